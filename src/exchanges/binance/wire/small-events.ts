// What a parsed `bookTicker` or `trade` event means. Each reader fills its target, or returns false.
import { isId, readBest } from '../../../core/book/read-levels.js';
import type { Quote } from '../../../core/market/quotes.js';
import type { Trade } from '../../../core/market/trades.js';

/** Futures send frames of other kinds too: of the insurance fund, of liquidations, and with no price. */
const TRADE_KINDS: unknown[] = [undefined, 'MARKET', 'RPI'];

/** Spot gives no time, which leaves it 0. */
export function readQuote({ u, E = 0, b, B, a, A }: Record<string, unknown>, quote: Quote): boolean {
  if (!isId(u) || !isId(E) || !readBest(b, B, quote.bestBid) || !readBest(a, A, quote.bestAsk)) return false;
  quote.updateId = u;
  quote.time = E;
  return true;
}

export function readTrade({ t, T, p, q, m, X }: Record<string, unknown>, trade: Trade): boolean {
  if (!isId(t) || !isId(T) || typeof m !== 'boolean' || !readBest(p, q, trade.level)) return false;
  trade.id = t;
  trade.time = T;
  // `m` says that the buyer was the maker.
  trade.isBuy = !m;
  trade.isVoid = !TRADE_KINDS.includes(X) || isBlank(trade);
  return true;
}

/** Whether its price or its quantity is 0. */
export function isBlank({ level }: Trade): boolean {
  return level.count === 0 || level.data[0] === 0;
}
