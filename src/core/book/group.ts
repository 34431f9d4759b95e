import { type Decimal, divideUp } from './decimal.js';
import type { Side } from './side.js';
import { type Level, walk } from './walk.js';

/**
 * Sums a side into its best `limit` buckets, whose prices are multiples of `step`: bids round down and asks up.
 * A bucket's price is thus its far edge, and one past `worst` is left out, as only a part of it is known.
 */
export function groupLevels(side: Side, step: Decimal, limit: number, worst: Decimal | null): Level[] {
  const buckets: Level[] = [];
  for (const [price, qty] of walk(side, worst)) {
    const edge = (side.name === 'bid' ? price / step : divideUp(price, step)) * step;
    const last = buckets.at(-1);
    if (last?.[0] === edge) last[1] += qty;
    else if (buckets.length === limit || (worst !== null && side.nearer(edge, worst) !== edge)) break;
    else buckets.push([edge, qty]);
  }
  return buckets;
}
