import { type LevelList, QTY } from './level-list.js';

/** Update ids and times. Beyond 2^53 `JSON.parse` has already rounded them, so they are refused. */
export function isId(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

/** Fills `list` from `[["price", "qty"], …]`. False if any part of it is something else. */
export function readLevels(value: unknown, list: LevelList): boolean {
  if (!Array.isArray(value)) return false;
  list.reset(value.length);
  for (const level of value as unknown[]) {
    if (!Array.isArray(level)) return false;
    const price: unknown = level[0];
    const qty: unknown = level[1];
    if (typeof price !== 'string' || typeof qty !== 'string' || !list.pushText(price, qty)) return false;
  }
  return true;
}

/** The last level becomes the horizon, which means nothing unless the levels are in order. */
export function isBestFirst(levels: LevelList, sign: 1 | -1): boolean {
  for (let i = 1; i < levels.count; i++) {
    if (sign * levels.comparePrice(i - 1, levels, i) <= 0) return false;
  }
  return true;
}

/** Makes `list` one level, or none if the quantity is 0. False if either is not a decimal. */
export function readBest(price: unknown, qty: unknown, list: LevelList): boolean {
  list.reset(1);
  if (typeof price !== 'string' || typeof qty !== 'string' || !list.pushText(price, qty)) return false;
  if (list.data[QTY] === 0) list.count = 0;
  return true;
}
