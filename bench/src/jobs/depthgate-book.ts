import { COARSE_DECIMALS } from '../../../dist/core/book/decimal.js';
import type { LevelList } from '../../../dist/core/book/level-list.js';
import type { OrderBook } from '../../../dist/core/book/order-book.js';
import { type Sides, toNumbers } from '../traffic/wire.js';

const UNITS = 10 ** COARSE_DECIMALS;

/** The price of a book's best level, as the double that a peer would hold. */
export function priceOf(best: LevelList): number {
  return best.data[0] / UNITS;
}

/** Every level held, those past the horizon included, as peers know of no horizon. */
export function sidesOf({ bids, asks }: OrderBook): Sides {
  return {
    bids: toNumbers(bids.levels(Infinity, null).toText()),
    asks: toNumbers(asks.levels(Infinity, null).toText()),
  };
}
