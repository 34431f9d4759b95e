import { expect, test } from 'vitest';
import { chainedIds } from '../../../src/core/sync/sequence.js';

test.each([
  ['ends before it', [80, 90, 99], 'skip', 'skip'],
  ['ends at it', [80, 90, 100], 'apply', 'skip'],
  ['spans it', [80, 90, 110], 'apply', 'apply'],
  ['follows it', [100, 105, 110], 'apply', 'apply'],
  ['leaves it in a hole', [95, 105, 110], 'apply', 'gap'],
  ['follows a later one', [101, 105, 110], 'gap', 'gap'],
  ['names none before it', [-1, 101, 110], 'gap', 'gap'],
  ['names none before it, and spans it', [-1, 90, 110], 'apply', 'gap'],
])('at futures id 100, a diff that %s', (_, [previousId, firstId, lastId], afterSnapshot, afterDiff) => {
  const verdicts = [true, false].map((isSnapshot) =>
    chainedIds.judge(100, { previousId, firstId, lastId }, isSnapshot),
  );
  expect(verdicts).toEqual([afterSnapshot, afterDiff]);
});
