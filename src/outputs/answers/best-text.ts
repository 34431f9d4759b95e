import type { z } from 'zod';
import type { LevelList } from '../../core/book/level-list.js';
import type { Side } from '../../core/book/side.js';
import { split } from '../../core/book/split.js';
import type { MarketBook } from '../../core/market/market-book.js';
import { describeMixedPairs, describeMixedUnits } from '../../core/market/pair.js';
import { notLiveView } from '../../core/market/views.js';
import type * as schemas from '../http/schemas.js';
import type { Pieces } from './price-texts.js';
import type { bestQuery } from './query-schemas.js';
import { HttpError } from './refusals.js';

type Order = z.infer<typeof bestQuery>['order'];
type Best = z.infer<typeof schemas.bestReply>;

export function requireAlike(entries: MarketBook[], order: Order): void {
  const pairs = describeMixedPairs(entries);
  if (pairs) throw badSymbols(`must be books of one pair, but ${pairs}`);
  const units = order && describeMixedUnits(entries);
  if (units) throw badSymbols(`must count in one unit to share an order, but ${units}`);
}

function badSymbols(rule: string): HttpError {
  return new HttpError({ statusCode: 400, code: 'BAD_PARAMETER', message: `symbols ${rule}` });
}

export function* bestText(entries: MarketBook[], order: Order, keep: (side: Side) => Side): Pieces {
  const live = entries.flatMap(({ name, live: book }) => (book ? [{ name, book }] : []));
  const best: Best = {
    bid: bestOf(new Map(live.map(({ name, book }) => [name, book.bestBid])), 1),
    ask: bestOf(new Map(live.map(({ name, book }) => [name, book.bestAsk])), -1),
    notLive: notLiveView(entries),
  };
  if (order) {
    const isBuy = order.side === 'buy';
    const sides = new Map(live.map(({ name, book }) => [name, keep(isBuy ? book.asks : book.bids)]));
    best.fill = yield* split(isBuy ? 'ask' : 'bid', sides, order.qty);
  }
  yield JSON.stringify(best);
}

/** `sign` is that of a better price. Of equal prices, the first wins. */
function bestOf(tops: Map<string, LevelList>, sign: 1 | -1): Best['bid'] {
  const best = [...tops]
    .filter(([, top]) => top.count > 0)
    .sort(([, a], [, b]) => sign * b.comparePrice(0, a, 0))
    .at(0);
  if (!best) return null;
  const [symbol, top] = best;
  return { symbol, price: top.priceText(0), qty: top.qtyText(0) };
}
