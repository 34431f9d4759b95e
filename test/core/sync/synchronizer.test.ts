import { describe, expect, test } from 'vitest';
import { MAX_JOURNAL_LEVELS } from '../../../src/core/sync/journal.js';
import { chainedIds, contiguousIds } from '../../../src/core/sync/sequence.js';
import {
  MAX_DIFFS_AWAITING,
  MAX_DIFFS_BEHIND,
  MAX_DIFFS_QUEUED,
  Synchronizer,
} from '../../../src/core/sync/synchronizer.js';
import { makeDiff, makeSnapshot, showLevels } from '../../support/levels.js';

const BOOK = { bids: '10:1 9:1 8:1 7:1 6:1 5:1', asks: '11:1 12:1' };

/** `events` holds the id of each update served, `up` and `down` for each change of state, and each break. */
function setUp(rule = contiguousIds) {
  const events = [];
  const audits = [];
  let isUp = false;
  const sync = new Synchronizer(rule, {
    updated: () => events.push(sync.book.updateId),
    stateChanged() {
      if (sync.isVerified !== isUp) events.push(sync.isVerified ? 'up' : 'down');
      isUp = sync.isVerified;
    },
    broke(cause) {
      isUp = false;
      events.push(cause);
    },
    merged: (audit, topChanged) => audits.push({ ...audit, topChanged }),
  });
  const diff = (firstId, lastId, levels) => sync.pushDiff(makeDiff(firstId, lastId, levels));
  return {
    sync,
    events,
    audits,
    diff,
    diffs(from, count) {
      for (let id = from; id < from + count; id++) diff(id, id);
    },
    snapshot: (id, levels, ticket = sync.expectSnapshot()) =>
      sync.pushSnapshot(ticket, makeSnapshot(id, { ...BOOK, ...levels })),
    bids: () => showLevels(sync.book.bids.levels()),
  };
}

function setUpLive(levels) {
  const rig = setUp();
  rig.snapshot(100, levels);
  rig.events.length = 0;
  return rig;
}

describe('the sequence', () => {
  // `5-9` is a diff, and `S7` a snapshot with that id.
  test.each([
    ['a quiet symbol goes live on its snapshot alone', 'S100', 'up'],
    ['nothing is served before a snapshot', '1-2 3-4', ''],
    ['the first diff may start just after the snapshot', '101-105 S100', 'up 105'],
    ['the snapshot may fall inside a buffered diff', '98-105 106-107 S100', 'up 105 107'],
    ['buffered diffs that end at or before the snapshot are dropped', '90-95 96-100 101-101 S100', 'up 101'],
    ['a snapshot one id too old is refused', '102-105 S100 S101', 'too-old up 105'],
    ['a snapshot may be ahead of the stream', '90-91 S100 92-100 101-102', 'up 102'],
    ['a repeat is no gap', 'S100 101-102 101-102 103-103', 'up 102 103'],
    ['an overlap is no gap', 'S100 101-105 103-108', 'up 105 108'],
    ['an old diff is no gap', 'S100 101-105 50-60 106-106', 'up 105 106'],
    ['repeats in the buffer are applied once', '101-102 101-102 102-104 S100', 'up 102 104'],
    ['one missing id is a gap', 'S100 101-102 104-105 106-106', 'up 102 gap'],
    ['a stale snapshot of a quiet symbol is found out by its first diff', 'S100 150-151', 'up gap'],
    ['the diff that showed a gap is kept for the next snapshot', 'S100 104-105 S103', 'up gap up 105'],
    ['a late diff does not mend a gap', 'S100 103-104 101-102 105-105', 'up gap'],
    ['a snapshot cannot bridge a hole in the buffer', '101-102 105-106 S100 S104', 'too-old up 106'],
    ['ids beyond 2^32 work', 'S50093239218 50093239208-50093239224', 'up 50093239224'],
    ['a book does not go back in time after a reset', 'S100 101-105 reset S104 S105', 'up 105 too-old'],
    ['or behind diffs that it never got', 'S100 reset 111-115 reset S110', 'up too-old'],
    ['however often REST says so', 'S100 reset S5 S5 S5 S5 S5', 'up too-old too-old too-old too-old too-old'],
    ['unless its stream has gone back too', 'S100 reset 4-5 S5 S5 S5 S5 6-7', 'up too-old too-old too-old 7'],
  ])('%s', (_, script, expected) => {
    const { sync, events, diff, snapshot } = setUp();
    for (const step of script.split(' ')) {
      if (step === 'reset') sync.reset();
      else if (!step.startsWith('S')) diff(...step.split('-').map(Number));
      else if (snapshot(Number(step.slice(1))) === 'too-old') events.push('too-old');
    }
    expect(events.join(' ')).toBe(expected);
  });

  test('an overlapping diff is applied whole, and a skipped one not at all', () => {
    const { diff, bids } = setUpLive({ bids: '10:1' });
    diff(95, 101, { bids: '10:2 9:2' });
    diff(101, 101, { bids: '10:3' });
    expect(bids()).toBe('10:2 9:2');
  });

  test('a snapshot that answers an earlier attempt is ignored', () => {
    const { sync, diff, snapshot } = setUpLive();
    const ticket = sync.expectSnapshot();
    diff(110, 111);
    expect([snapshot(111, {}, ticket), sync.book]).toEqual(['superseded', undefined]);
  });

  test('a level that is missing from the snapshot after a gap is gone', () => {
    const { diff, snapshot, bids } = setUpLive();
    diff(110, 111);
    snapshot(111, { bids: '9:1' });
    expect(bids()).toBe('9:1');
  });
});

describe('a crossed book', () => {
  test('is thrown away before it is served', () => {
    const { sync, events, diff } = setUpLive();
    diff(101, 101, { bids: '11:1' });
    expect([events, sync.book, sync.isVerified]).toEqual([['crossed'], undefined, false]);
  });

  test('is judged only once the whole diff is in', () => {
    const { events, diff } = setUpLive();
    diff(101, 101, { bids: '11:1', asks: '11:0' });
    expect(events).toEqual([101]);
  });

  test('ends the catching up with buffered diffs', () => {
    const { events, diff, snapshot } = setUp();
    diff(101, 101, { bids: '11:1' });
    diff(102, 102, { bids: '11:0' });
    snapshot(100);
    expect(events).toEqual(['up', 'crossed']);
  });

  test('in a snapshot is refused, and leaves the running book alone', () => {
    const { sync, events, snapshot } = setUpLive();
    expect([snapshot(100, { bids: '12:1' }), sync.isVerified, events]).toEqual(['crossed', true, []]);
  });
});

describe('the horizon', () => {
  test('is near once half of the verified levels are gone, while the book stays live', () => {
    const { sync, diff } = setUpLive({ depth: 4 });
    diff(101, 101, { bids: '10:0 9:0' });
    expect(sync.nearHorizon).toBe(false);
    diff(102, 102, { bids: '8:0' });
    expect([sync.nearHorizon, sync.isVerified]).toEqual([true, true]);
  });

  test('is never near on a side that is known whole', () => {
    const { sync, events, diff } = setUpLive();
    diff(101, 101, { asks: '11:0 12:0' });
    expect([sync.nearHorizon, events]).toEqual([false, [101]]);
  });

  test('takes a book down that passes it, which keeps applying diffs until the market returns', () => {
    const { events, diff, bids } = setUpLive({ depth: 3 });
    diff(101, 101, { bids: '10:0 9:0 8:0 6:2' });
    diff(102, 102, { asks: '11:5' });
    diff(103, 103, { bids: '8:3' });
    expect([events, bids()]).toEqual([['down', 'up', 103], '8:3']);
  });

  test('is moved out by a snapshot, which brings such a book back', () => {
    const { events, diff, snapshot, bids } = setUpLive({ depth: 3 });
    diff(101, 101, { bids: '10:0 9:0 8:0' });
    snapshot(101, { bids: '7:1 6:1 5:1', depth: 3 });
    expect([events, bids()]).toEqual([['down', 'up'], '7:1 6:1 5:1']);
  });
});

describe('a background snapshot', () => {
  test('is merged at its own id, with no pause, no repeated update and no false alarm', () => {
    const { sync, events, audits, diff, snapshot, bids } = setUpLive({ depth: 3 });
    const ticket = sync.expectSnapshot();
    diff(101, 105, { bids: '10:3' });
    diff(106, 106, { bids: '7:0' });
    snapshot(103, { bids: '10:2 9:1 8:1 7:1 6:1' }, ticket);
    expect([events, bids()]).toEqual([[105, 106], '10:3 9:1 8:1 6:1']);
    expect(audits).toEqual([{ updateId: 106, compared: 5, mismatches: 0, topChanged: false }]);
  });

  test('that is ahead of the stream waits for it', () => {
    const { sync, events, audits, diff, snapshot, bids } = setUpLive({ bids: '10:1' });
    snapshot(104, { bids: '10:4' });
    diff(101, 102, { bids: '10:2' });
    expect([sync.hasEarlySnapshot, bids()]).toEqual([true, '10:2']);
    diff(103, 105, { bids: '10:5' });
    expect([sync.hasEarlySnapshot, bids(), events]).toEqual([false, '10:5', [102, 105]]);
    expect(audits).toMatchObject([{ updateId: 105, mismatches: 0 }]);
  });

  test.each([0, 1])('from before the request is refused, with %i diffs since', (since) => {
    const { sync, audits, diff, diffs, snapshot } = setUpLive();
    diff(101, 102);
    const ticket = sync.expectSnapshot();
    diffs(103, since);
    expect([snapshot(101, {}, ticket), sync.isVerified, audits]).toEqual(['too-old', true, []]);
  });

  test('that is shallow keeps the deeper horizon', () => {
    const { snapshot, bids } = setUpLive({ depth: 5 });
    snapshot(100, { depth: 3 });
    expect(bids()).toBe('10:1 9:1 8:1 7:1 6:1');
  });

  test.each([
    ['a wrong quantity', '10:2 9:1 8:1', { price: '10', qty: '2' }, true],
    ['a level that should be gone', '10:1 8:1 7:1', { price: '9', qty: '0' }, false],
    ['a missing level', '10:1 9.5:4 9:1', { price: '9.5', qty: '4' }, false],
  ])('repairs %s, and keeps nothing of the book that was wrong', (_, truth, example, topChanged) => {
    const { events, audits, snapshot, bids } = setUpLive();
    snapshot(100, { bids: truth, depth: 3 });
    expect(audits).toMatchObject([{ mismatches: 1, example: { side: 'bid', ...example }, topChanged }]);
    expect([bids(), events]).toEqual([truth, []]);
  });
});

describe('the buffer of diffs', () => {
  test.each([
    ['before a snapshot is asked for', MAX_DIFFS_QUEUED, false],
    ['while one is on its way', MAX_DIFFS_AWAITING, true],
  ])('keeps only the newest %s', (_, bound, isAsked) => {
    const { sync, diffs, snapshot } = setUp();
    if (isAsked) sync.expectSnapshot();
    diffs(1, bound + 1);
    expect([snapshot(0), snapshot(1), sync.book.updateId]).toEqual(['too-old', 'accepted', bound + 1]);
  });

  test('is bounded in levels too', () => {
    const { diff, snapshot } = setUp();
    const bids = Array(MAX_JOURNAL_LEVELS / 2).fill([1, 1]);
    for (const id of [1, 2, 3]) diff(id, id, { bids });
    expect([snapshot(0), snapshot(1)]).toEqual(['too-old', 'accepted']);
  });
});

describe('an id that the stream never reaches', () => {
  const FAR = 10 ** 12;

  test.each([
    ['a running book', (rig) => (rig.snapshot(100), rig.diff(101, FAR))],
    ['a first snapshot', (rig) => rig.snapshot(FAR)],
    ['the buffer', (rig) => rig.diff(FAR, FAR)],
  ])('does not freeze the book from within %s', (_, poison) => {
    const rig = setUp();
    poison(rig);
    rig.diffs(1000, MAX_DIFFS_BEHIND + 1);
    expect(rig.sync.book).toBeUndefined();
    const lastId = 1000 + MAX_DIFFS_BEHIND;
    for (let attempt = 0; attempt < 4 && !rig.sync.book; attempt++) rig.snapshot(lastId);
    expect(rig.sync.book?.updateId).toBe(lastId);
  });

  test('does not keep a background snapshot waiting for ever', () => {
    const { sync, audits, diffs, snapshot } = setUpLive();
    snapshot(FAR);
    diffs(101, MAX_DIFFS_BEHIND + 1);
    expect([sync.hasEarlySnapshot, sync.isVerified, audits]).toEqual([false, true, []]);
  });

  test('is not suspected of a stream that merely repeats every diff', () => {
    const { sync, diff } = setUpLive();
    for (let i = 0; i < 4 * MAX_DIFFS_BEHIND; i++) diff(101 + (i >> 1), 101 + (i >> 1));
    expect(sync.isVerified).toBe(true);
  });
});

test('ids that have started over are not held against a futures book that passes its horizon', () => {
  const { sync, snapshot } = setUp(chainedIds);
  snapshot(1000);
  sync.reset();
  sync.pushDiff({ ...makeDiff(8, 9, {}), previousId: 7 });
  const outcomes = Array.from({ length: 4 }, () => snapshot(10, { depth: 2 }));
  expect(outcomes).toEqual(['too-old', 'too-old', 'too-old', 'accepted']);
  sync.pushDiff({ ...makeDiff(11, 12, { bids: '10:0 9:0' }), previousId: 10 });
  expect(sync.isVerified).toBe(false);
  expect([snapshot(20), sync.isVerified]).toEqual(['accepted', true]);
});
