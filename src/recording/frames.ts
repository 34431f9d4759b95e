// Frames for what came in none: trades from an exchange's history, and all of the matching engine's.
import type { Diff } from '../core/book/order-book.js';
import type { Trade } from '../core/market/trades.js';

export function diffFrame(s: string, { time: E, firstId: U, lastId: u, bids, asks }: Diff): Buffer {
  return frame(s, 'depth', { e: 'depthUpdate', E, s, U, u, b: bids.toText(), a: asks.toText() });
}

export function tradeFrame(s: string, { id: t, time: T, isBuy, level }: Trade): Buffer {
  const [p, q] = level.toText().at(0) ?? ['0', '0'];
  return frame(s, 'trade', { e: 'trade', E: T, s, t, p, q, T, m: !isBuy, M: true });
}

function frame(symbol: string, stream: string, data: object): Buffer {
  return Buffer.from(JSON.stringify({ stream: `${symbol.toLowerCase()}@${stream}`, data }));
}
