// The events of a book's streams, in Binance's shapes. Prices are digits, so they are written as text directly.
import type { LevelList } from '../../core/book/level-list.js';
import type { OrderBook } from '../../core/book/order-book.js';
import type { Top } from '../../core/market/quotes.js';
import type { Trade } from '../../core/market/trades.js';
import { firstOrZeros, levelsJson } from '../../core/market/views.js';
import type { BinanceVenue } from '../../exchanges/binance/venues.js';
import { familyOf, pairOf } from '../family.js';

export interface Events {
  /** The changes that took `book` from `previousId` to where it stands. */
  diff(book: OrderBook, previousId: number, bids: LevelList, asks: LevelList): string;
  partial(book: OrderBook, previousId: number, levels: number): string;
  bookTicker(top: Top): string;
  trade(trade: Trade): string;
}

export function eventsOf(venue: BinanceVenue, symbol: string): Events {
  const family = familyOf(venue);
  return family === 'spot' ? spotEvents(symbol) : futuresEvents(symbol, family === 'coinm');
}

function spotEvents(symbol: string): Events {
  const s = `"s":${JSON.stringify(symbol)}`;
  return {
    diff: ({ time, updateId }, previousId, bids, asks) =>
      `{"e":"depthUpdate","E":${time},${s},"U":${previousId + 1},"u":${updateId},${sides(bids, asks)}}`,
    partial: ({ updateId, bids, asks }, _previousId, levels) =>
      `{"lastUpdateId":${updateId},"bids":${levelsJson(bids.levels(levels))},"asks":${levelsJson(asks.levels(levels))}}`,
    bookTicker: (top) => `{"u":${top.updateId},${s},${best(top)}}`,
    trade: ({ id, time, level, isBuy }) =>
      `{"e":"trade","E":${time},${s},"t":${id},${first(level, 'p', 'q')},"T":${time},"m":${!isBuy},"M":true}`,
  };
}

function futuresEvents(symbol: string, isCoinM: boolean): Events {
  const s = `"s":${JSON.stringify(symbol)}`;
  const ps = `"ps":${JSON.stringify(pairOf(symbol))}`;
  const st = `"st":${isCoinM ? 2 : 1}`;
  // Binance's procedure wants a first diff with `U` at or below the snapshot's id, and our snapshots stand at `pu`.
  const diff: Events['diff'] = ({ time, transactionTime, updateId }, previousId, bids, asks) =>
    `{"e":"depthUpdate","E":${time},"T":${transactionTime},${s},${ps},"U":${previousId},"u":${updateId},"pu":${previousId},${sides(bids, asks)},${st}}`;
  return {
    diff,
    partial: (book, previousId, levels) =>
      diff(book, previousId, book.bids.levels(levels), book.asks.levels(levels)),
    bookTicker: (top) =>
      `{"e":"bookTicker","u":${top.updateId},${s},${ps},${best(top)},"T":${top.time},"E":${top.time},${st}}`,
    trade: ({ id, time, level, isBuy, isVoid }) =>
      `{"e":"trade","E":${time},"T":${time},${s},"t":${id},${first(level, 'p', 'q')},"X":"${isVoid ? 'NA' : 'MARKET'}","m":${!isBuy},${st}}`,
  };
}

function sides(bids: LevelList, asks: LevelList): string {
  return `"b":${levelsJson(bids)},"a":${levelsJson(asks)}`;
}

function best({ bestBid, bestAsk }: Top): string {
  return `${first(bestBid, 'b', 'B')},${first(bestAsk, 'a', 'A')}`;
}

function first(levels: LevelList, priceKey: string, qtyKey: string): string {
  const [price, qty] = firstOrZeros(levels);
  return `"${priceKey}":"${price}","${qtyKey}":"${qty}"`;
}
