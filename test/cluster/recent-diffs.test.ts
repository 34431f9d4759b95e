import { expect, test } from 'vitest';
import { KEEP_MS, MAX_DIFFS, MAX_LEVELS, RecentDiffs } from '../../src/cluster/recent-diffs.js';
import { contiguousIds } from '../../src/core/sync/sequence.js';
import { makeDiff, showLevels } from '../support/levels.js';
import { Seeded, tally } from '../support/seeded.js';

const show = (diff) =>
  diff && `${diff.firstId} ${diff.lastId} ${diff.time} ${showLevels(diff.bids)} / ${showLevels(diff.asks)}`;
const levels = (count, qty) => Array.from({ length: count }, (_, i) => [i + 1, qty]);

test('gives back the diffs that a plain list would, as it fills, drains and moves', () => {
  const random = new Seeded(1);
  const { count, rarerThan } = tally();
  const recent = new RecentDiffs();
  let kept = [];
  for (let id = 10, now = 0; id < 3000; id++) {
    now += random.chance(0.01) ? random.between(1000, 6000) : random.between(0, 200);
    recent.expire(now);
    kept = kept.filter(({ at }) => now - at <= KEEP_MS);
    const size = () => random.between(0, random.chance(0.02) ? 200 : 4);
    const sides = { bids: levels(size(), id), asks: levels(size(), `${id}.5`) };
    const diff = { ...makeDiff(id - random.between(0, 2), id, sides), time: 7 * id };
    if (random.chance(0.9)) {
      recent.add(diff, now);
      kept.push({ diff, at: now });
    }
    const from = id - random.between(0, 50);
    const expected = kept.findLast((each) => contiguousIds.judge(from, each.diff, false) === 'apply')?.diff;
    count(expected ? 'found' : 'missing');
    expect(show(recent.after(from))).toBe(show(expected));
    expect(recent.hasBeyond(from)).toBe(kept.some((each) => each.diff.lastId > from));
  }
  expect(rarerThan(500, ['found', 'missing'])).toEqual([]);
});

test.each([
  [1, MAX_DIFFS],
  [MAX_LEVELS / 10, 10],
  [MAX_LEVELS + 1, 1],
])('of diffs with %i levels, keeps the last %i', (size, room) => {
  const recent = new RecentDiffs();
  const diff = makeDiff(0, 0, { bids: levels(size, 1) });
  for (let id = 1; id <= room + 2; id++) recent.add({ ...diff, firstId: id, lastId: id }, 0);
  expect([recent.after(1), recent.after(2)?.bids.count]).toEqual([undefined, size]);
});
