import { expect, test } from 'vitest';
import { changesBetween } from '../../../src/core/book/compare.js';
import { DepthWindow } from '../../../src/core/book/depth-window.js';
import { Side } from '../../../src/core/book/side.js';
import { levelList, showLevels } from '../../support/levels.js';
import { Seeded, tally } from '../../support/seeded.js';

test.for(['bid', 'ask'])('a window on the %ss changes as a comparison of all its levels would', (name) => {
  const random = new Seeded(1);
  const cases = tally();
  // The wide prices differ only in what a double cannot hold.
  const anyPrice = (isWide) => (isWide ? '92233720368.123456' : '') + random.between(10, 39);
  for (let run = 0; run < 200; run++) {
    const isWide = random.chance(0.3);
    const depth = random.pick([1, 5, 20]);
    const side = new Side(name);
    const anyDiff = (removals) =>
      levelList(
        Array.from({ length: random.between(0, 12) }, () => [
          anyPrice(isWide),
          random.chance(removals) ? 0 : random.between(1, 2),
        ]),
      );
    side.apply(anyDiff(0));
    if (random.chance(0.5)) side.setHorizon(levelList([[anyPrice(isWide), 1]]).price(0));
    const window = new DepthWindow(side, depth);
    for (let step = 0; step < 30; step++) {
      const before = side.levels(depth);
      for (let diffs = random.between(1, 3); diffs > 0; diffs--) {
        const diff = anyDiff(random.pick([0.1, 0.5, 1]));
        side.apply(diff);
        window.note(diff);
      }
      const after = side.levels(depth);
      const changes = changesBetween(before, after, side.sign);
      expect([window.catchUp(), showLevels(window.changes), showLevels(window.levels)]).toEqual([
        changes.count,
        showLevels(changes),
        showLevels(after),
      ]);
      cases.count(after.count === 0 ? 'empty' : after.count === depth ? 'full' : 'short');
    }
  }
  expect(cases.rarerThan(100, ['empty', 'full', 'short'])).toEqual([]);
});
