import type { Decimal } from './decimal.js';
import type { Side } from './side.js';

const FIRST_READ = 64;
const GROWTH = 8;

export type Level = [price: Decimal, qty: Decimal];

/** A side's levels from the best to `worst`. A caller that stops early does not pay for the depth of the side. */
export function* walk(side: Side, worst: Decimal | null): Generator<Level> {
  for (let next = 0, limit = FIRST_READ; ; limit *= GROWTH) {
    const levels = side.levels(limit, worst);
    for (; next < levels.count; next++) yield [levels.price(next), levels.qty(next)];
    if (levels.count < limit) return;
  }
}
