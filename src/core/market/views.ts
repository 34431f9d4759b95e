import { DECIMALS, type Decimal, formatDecimal, formatUnits, isEveryday } from '../book/decimal.js';
import type { LevelList } from '../book/level-list.js';
import type { OrderBook } from '../book/order-book.js';
import type { MarketBook } from './market-book.js';
import type { Top } from './quotes.js';
import type { Reason } from './status.js';
import type { Trade } from './trades.js';

// The JSON that REST and the feed share. Prices are digits and need no escaping, so the busy replies are
// written as text directly.

export function horizonView({ bids, asks }: Pick<OrderBook, 'bids' | 'asks'>): {
  bid: string | null;
  ask: string | null;
} {
  const text = (price: Decimal | null): string | null => (price === null ? null : formatDecimal(price));
  return { bid: text(bids.horizon), ask: text(asks.horizon) };
}

/** Those of `entries` that a reply about several books has to leave out. */
export function notLiveView(entries: MarketBook[]): { symbol: string; reason: Reason }[] {
  return entries.flatMap(({ name, problem }) => (problem ? [{ symbol: name, reason: problem.reason }] : []));
}

/** The members of the top-of-book object, without its braces. */
export function topMembers(name: string, { bestBid, bestAsk, updateId, time }: Top): string {
  const bid = bestBid.count
    ? `"${bestBid.priceText(0)}","bidQty":"${bestBid.qtyText(0)}"`
    : 'null,"bidQty":null';
  const ask = bestAsk.count
    ? `"${bestAsk.priceText(0)}","askQty":"${bestAsk.qtyText(0)}"`
    : 'null,"askQty":null';
  const spread = bestBid.count && bestAsk.count ? spreadAndMid(bestBid, bestAsk) : 'null,"mid":null';
  return `"symbol":${JSON.stringify(name)},"bid":${bid},"ask":${ask},"spread":${spread},"updateId":${updateId},"ts":${time}`;
}

/** The members of a trade's object, without its braces. */
export function tradeMembers({ id, label, level, isBuy, time }: Trade): string {
  const idJson = label === undefined ? `"${id}"` : JSON.stringify(label);
  return `"id":${idJson},"price":"${level.priceText(0)}","qty":"${level.qtyText(0)}","side":"${isBuy ? 'buy' : 'sell'}","ts":${time}`;
}

function spreadAndMid(bestBid: LevelList, bestAsk: LevelList): string {
  // Most tops need no bigint.
  const spread = bestAsk.data[0] - bestBid.data[0];
  if (spread >= 0 && spread % 2 === 0 && isEveryday(bestBid.data, 0) && isEveryday(bestAsk.data, 0))
    return `"${formatUnits(spread)}","mid":"${formatUnits(bestBid.data[0] + spread / 2)}"`;
  const [bid, ask] = [bestBid.price(0), bestAsk.price(0)];
  // Half of a sum is five times the sum, one decimal further down.
  return `"${formatDecimal(ask - bid)}","mid":"${formatDecimal((bid + ask) * 5n, DECIMALS + 1)}"`;
}

/** The levels from `from` up to `to`, as far as there are any. */
export function levelsJson(levels: LevelList, from: number = 0, to: number = levels.count): string {
  const first = Math.max(from, 0);
  const end = Math.min(to, levels.count);
  let json = '';
  for (let i = first; i < end; i++) {
    json += `${i === first ? '' : ','}["${levels.priceText(i)}","${levels.qtyText(i)}"]`;
  }
  return `[${json}]`;
}

/** The price and quantity of the first level. Binance writes zeros where there is none. */
export function firstOrZeros(levels: LevelList): [price: string, qty: string] {
  return levels.count > 0 ? [levels.priceText(0), levels.qtyText(0)] : ['0', '0'];
}
