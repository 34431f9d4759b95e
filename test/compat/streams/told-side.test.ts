import { expect, it } from 'vitest';
import { MAX_FILL_LEVELS, ToldSide } from '../../../src/compat/streams/told-side.js';
import { LevelList } from '../../../src/core/book/level-list.js';
import { Side } from '../../../src/core/book/side.js';
import { ladder } from '../../support/app.js';

function listOf(levels) {
  const list = new LevelList();
  for (const [price, qty] of levels) list.pushText(price, qty);
  return list;
}

function bidsOf(count, isCutOff = true) {
  const side = new Side('bid');
  side.load(listOf(ladder(5000, -1, count)), isCutOff);
  return side;
}

it.each([true, false])('tells what a deeper side uncovers a page at a time (cut off: %s)', (isCutOff) => {
  const told = new ToldSide(bidsOf(100));
  const deeper = bidsOf(100 + MAX_FILL_LEVELS + 7, isCutOff);
  expect(told.follow(deeper)).toBe(true);
  const pages = [1, 2, 3].map(() => told.tell(deeper, new LevelList()).toText());
  expect(pages).toEqual([ladder(4900, -1, MAX_FILL_LEVELS), ladder(4900 - MAX_FILL_LEVELS, -1, 7), []]);
});

it('tells no change past the horizon, and notices one that comes nearer', () => {
  const side = bidsOf(100);
  const told = new ToldSide(side);
  expect(told.tell(side, listOf(ladder(4902, -1, 4))).toText()).toEqual(ladder(4902, -1, 2));
  expect(told.follow(bidsOf(99))).toBe(false);
});
