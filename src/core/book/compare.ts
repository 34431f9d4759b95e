import type { Decimal } from './decimal.js';
import { LevelList } from './level-list.js';

/**
 * The changes that turn `before` into `after`, both best first on a side of the given `sign`. A level that
 * is gone has quantity 0.
 */
export function changesBetween(before: LevelList, after: LevelList, sign: 1 | -1): LevelList {
  const changes = new LevelList();
  let b = 0;
  let a = 0;
  while (b < before.count || a < after.count) {
    const order = b === before.count ? -1 : a === after.count ? 1 : sign * before.comparePrice(b, after, a);
    if (order > 0) changes.pushRemoval(before, b);
    else if (order < 0 || !before.sameQty(b, after, a)) changes.insert(changes.count, after, a);
    if (order >= 0) b++;
    if (order <= 0) a++;
  }
  return changes;
}

/** A copy of those `changes` that are no worse than `horizon`, or of all if there is none. */
export function changesUpTo(changes: LevelList, horizon: Decimal | null, sign: 1 | -1): LevelList {
  const edge = new LevelList(1);
  if (horizon !== null) edge.push(horizon, 0n);
  const within = new LevelList(changes.count);
  for (let i = 0; i < changes.count; i++) {
    if (horizon === null || sign * changes.comparePrice(i, edge, 0) >= 0)
      within.insert(within.count, changes, i);
  }
  return within;
}
