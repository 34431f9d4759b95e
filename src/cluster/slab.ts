import { type LevelList, STRIDE } from '../book/level-list.js';

const SLAB_DOUBLES = 2 ** 15;

let slab = new Float64Array(0);
let used = 0;

/**
 * A copy that shares its memory with the copies made around the same time, as memory of its own costs more than
 * reading the diff did. A slab is freed with its last copy, so this is for copies that are kept equally long.
 */
export function copyToSlab(levels: LevelList): LevelList {
  const length = levels.count * STRIDE;
  if (used + length > slab.length) {
    slab = new Float64Array(Math.max(length, SLAB_DOUBLES));
    used = 0;
  }
  return levels.clone(slab.subarray(used, (used += length)));
}
