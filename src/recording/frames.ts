// Frames for what came in none: trades from an exchange's history, and all of the matching engine's.
// Venues whose messages mean nothing apart from their connection are written in the same way.
import type { Diff } from '../core/book/order-book.js';
import type { Top } from '../core/market/quotes.js';
import type { Trade } from '../core/market/trades.js';
import { firstOrZeros } from '../core/market/views.js';

export function diffFrame(
  s: string,
  { time: E, firstId: U, lastId: u, previousId: pu, bids, asks }: Diff,
): Buffer {
  return frame(s, 'depth', { e: 'depthUpdate', E, s, U, u, pu, b: bids.toText(), a: asks.toText() });
}

export function quoteFrame(s: string, { updateId: u, time: E, bestBid, bestAsk }: Top): Buffer {
  const [[b, B], [a, A]] = [bestBid, bestAsk].map(firstOrZeros);
  return frame(s, 'bookTicker', { e: 'bookTicker', E, s, u, b, B, a, A });
}

export function tradeFrame(s: string, { id: t, label: i, time: T, isBuy, level }: Trade): Buffer {
  const [p, q] = firstOrZeros(level);
  return frame(s, 'trade', { e: 'trade', E: T, s, t, i, p, q, T, m: !isBuy, M: true });
}

function frame(symbol: string, stream: string, data: object): Buffer {
  return Buffer.from(JSON.stringify({ stream: `${symbol.toLowerCase()}@${stream}`, data }));
}
