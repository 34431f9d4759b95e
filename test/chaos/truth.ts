// What each kind of value must be, worked out from the simulator's true book alone.
import { naiveQuote, toUnits, trimmed } from '../support/naive-depth.js';

const UNKNOWN_ID = 'nothing: the exchange has no such update';

/** The stdout line for the diff with event time `ts`, to the character. */
export function trueLine(market, { symbol, ts }) {
  const book = market.truthAtTime(ts, 1);
  if (!book) return UNKNOWN_ID;
  const price = ([best]) => {
    if (!best) return 'null';
    const [whole, fraction = ''] = best[0].split('.');
    return `${whole}.${fraction.padEnd(2, '0')}`;
  };
  return `{"symbol":"${symbol}","ask":${price(book.asks)},"bid":${price(book.bids)},"ts":${ts}}`;
}

export function trueTop(market, updateId) {
  const book = market.truthAt(updateId, 1);
  if (!book) return UNKNOWN_ID;
  const [bid = null, bidQty = null] = book.bids[0] ?? [];
  const [ask = null, askQty = null] = book.asks[0] ?? [];
  if (bid === null || ask === null) return { bid, bidQty, ask, askQty, spread: null, mid: null };
  const sum = toUnits(ask) + toUnits(bid);
  const mid = sum % 2n === 0n ? trimmed(sum / 2n) : withSeventeenthDecimal(trimmed(sum / 2n));
  return { bid, bidQty, ask, askQty, spread: trimmed(toUnits(ask) - toUnits(bid)), mid };
}

function withSeventeenthDecimal(decimal) {
  const [whole, fraction = ''] = decimal.split('.');
  return `${whole}.${fraction.padEnd(16, '0')}5`;
}

/** A complete quote is the whole book's. An incomplete one is the price of just the quantity that it names. */
export function trueQuote(market, { updateId, side, qty, complete }, size) {
  if (!market.truthAt(updateId, 1)) return UNKNOWN_ID;
  const within = (depth) => naiveQuote(market.truthAt(updateId, depth), side, complete ? size : { qty });
  // Most orders stay near the top, and reading whole books would hold up the simulator.
  const near = within(30);
  const truth = near.complete ? near : within();
  return complete ? truth : { ...truth, complete: !truth.complete };
}

/** The best levels of a feed's view, which ends early at a horizon that it does not name. */
export function trueView(market, { updateId, depth, bids, asks }) {
  const book = market.truthAt(updateId, depth);
  if (!book) return UNKNOWN_ID;
  return { bids: book.bids.slice(0, bids.length || 1), asks: book.asks.slice(0, asks.length || 1) };
}

/** Every level up to the horizon that a reply claims, and the best one whatever it claims. */
export function trueDepth(market, { updateId, horizon }, limit) {
  const book = market.truthAt(updateId, limit === 'all' ? undefined : limit);
  if (!book) return UNKNOWN_ID;
  const within = (levels, worst, sign) =>
    levels.filter(
      ([price], rank) => rank === 0 || worst === null || (toUnits(price) - toUnits(worst)) * sign >= 0n,
    );
  return { bids: within(book.bids, horizon.bid, 1n), asks: within(book.asks, horizon.ask, -1n) };
}
