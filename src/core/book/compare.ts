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
