import { type Decimal, divideUp } from './decimal.js';
import type { Side } from './side.js';

export type Bucket = [price: Decimal, qty: Decimal];

/**
 * Sums a side into its best `limit` buckets, whose prices are multiples of `step`: bids round down and asks up.
 * A bucket's price is thus its far edge, and one past `worst` is left out, as only a part of it is known.
 * After each page of the side, it yields the buckets that are complete.
 */
export function* groupLevels(
  side: Side,
  step: Decimal,
  limit: number,
  worst: Decimal | null,
): Generator<Bucket[]> {
  const buckets: Bucket[] = [];
  let count = 0;
  for (const page of side.pages(Infinity, worst)) {
    for (let i = 0; i < page.count; i++) {
      const price = page.price(i);
      const edge = (side.name === 'bid' ? price / step : divideUp(price, step)) * step;
      const last = buckets.at(-1);
      if (last?.[0] === edge) last[1] += page.qty(i);
      else if (count++ === limit || (worst !== null && side.nearer(edge, worst) !== edge)) {
        yield buckets;
        return;
      } else buckets.push([edge, page.qty(i)]);
    }
    yield buckets.splice(0, buckets.length - 1);
  }
  yield buckets;
}
