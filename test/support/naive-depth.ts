// Slow and plain versions of what the gateway works out from levels. They share no code with it.
import { crc32 } from 'node:zlib';

const ONE = 10n ** 16n;
const EIGHTH_PLACE = 10n ** 8n;
const sum = (values) => values.reduce((total, value) => total + value, 0n);

/** The fraction `top / bottom` as a decimal. */
function decimal(top, bottom, places, rounding) {
  const scaled = top * 10n ** BigInt(places);
  const units = scaled / bottom + (rounding === 'up' && scaled % bottom > 0n ? 1n : 0n);
  const digits = String(units).padStart(places + 1, '0');
  const fraction = digits.slice(-places).replace(/0+$/, '');
  return digits.slice(0, -places) + (fraction && `.${fraction}`);
}

export function toUnits(text) {
  const [whole, fraction = ''] = text.split('.');
  return BigInt(whole + fraction.padEnd(16, '0'));
}

export const trimmed = (units) => decimal(units, ONE, 16);

/** `size` is `{qty}` or `{notional}`. */
export function naiveQuote(book, side, size) {
  const levels = (side === 'buy' ? book.asks : book.bids).map((level) => level.map(toUnits));
  const wanted = size.qty ? toUnits(size.qty) : toUnits(size.notional) * ONE;
  const measure = ([price, qty]) => (size.qty ? qty : price * qty);
  const fills = [];
  let used = 0n;
  for (const [price, qty] of levels) {
    const filled = sum(fills.map((fill) => fill[1]));
    const step = size.qty || qty % EIGHTH_PLACE || filled % EIGHTH_PLACE ? 1n : EIGHTH_PLACE;
    const room = ((wanted - used) / measure([price, step])) * step;
    if (room > 0n) fills.push([price, room < qty ? room : qty]);
    if (room < qty) break;
    used += measure([price, qty]);
  }
  const qty = sum(fills.map((fill) => fill[1]));
  const cost = sum(fills.map((fill) => fill[0] * fill[1]));
  const best = fills[0]?.[0];
  const loss = sum(fills.map(([price, taken]) => (price > best ? price - best : best - price) * taken));
  const places = fills.some(([price]) => price % EIGHTH_PLACE) ? 20 : 12;
  return {
    qty: trimmed(qty),
    notional: decimal(cost, ONE * ONE, 32),
    avgPrice: qty ? decimal(cost, qty * ONE, places, side === 'buy' ? 'up' : 'down') : null,
    worstPrice: qty ? trimmed(fills.at(-1)[0]) : null,
    slippageBps: qty ? decimal(loss * 10_000n, best * qty, 4, 'up') : null,
    complete: sum(levels.map(measure)) >= wanted,
  };
}

export function naiveGroup(levels, side, group) {
  const step = toUnits(group);
  const buckets = new Map();
  for (const [price, qty] of levels.map((level) => level.map(toUnits))) {
    const over = price % step;
    const bucket = price - over + (side === 'asks' && over > 0n ? step : 0n);
    buckets.set(bucket, (buckets.get(bucket) ?? 0n) + qty);
  }
  return [...buckets].map((bucket) => bucket.map(trimmed));
}

/** The view after an event of the `book` channel. Throws if the event does not follow from `view`. */
export function applyBookEvent(view, event) {
  const isDelta = event.type === 'delta';
  if (isDelta && !(view?.updateId === event.prevUpdateId && event.updateId > event.prevUpdateId)) {
    throw new Error(`it follows ${event.prevUpdateId}, and the last event was at ${view?.updateId}`);
  }
  const side = (name, sign) =>
    [...new Map([...(isDelta ? view[name] : []), ...event[name]])]
      .filter(([, qty]) => qty !== '0')
      .sort(([a], [b]) => (toUnits(a) > toUnits(b) ? -sign : sign));
  const [bids, asks] = [side('bids', 1), side('asks', -1)];
  const text = [...bids.slice(0, 10), ...asks.slice(0, 10)]
    .map(([price, qty]) => `${price}:${qty}`)
    .join(',');
  if (crc32(text) !== event.checksum) throw new Error('the checksum is wrong');
  return { ...event, bids, asks };
}
