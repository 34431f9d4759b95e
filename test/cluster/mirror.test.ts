import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { FILL_MS } from '../../src/cluster/holder.js';
import { SILENCE_MS } from '../../src/cluster/messages.js';
import { KEEP_MS } from '../../src/cluster/recent-diffs.js';
import { chainedIds } from '../../src/core/sync/sequence.js';
import { makeEdge, makeIngest, served } from './harness.js';

const BOOK = { bids: '10:1 9:1 8:1 7:1', asks: '11:1 12:1 13:1 14:1' };
const withBid = (qty) => ({ ...BOOK, bids: `10:${qty} 9:1 8:1 7:1` });
/** Each diff sets the best bid's quantity to its own id. */
const step = (ingest, ...ids) => ids.forEach((id) => ingest.diff(id, id, { bids: `10:${id}` }));

function live(names, { depth = Infinity, ...options } = {}) {
  const edge = makeEdge();
  const ingests = names.map((name) => makeIngest(name, options));
  for (const ingest of ingests) ingest.snapshot(1, { ...BOOK, depth });
  edge.hear(...ingests);
  expect(edge.events.splice(0)).toEqual(['live']);
  return [edge, ...ingests];
}

describe('with one ingest', () => {
  test('serves what the ingest serves after any diffs, refreshes, repairs and resyncs', () => {
    const level = fc.tuple(fc.integer({ min: 1, max: 9 }), fc.nat(2));
    const action = fc.oneof(
      { weight: 6, arbitrary: fc.record({ changes: fc.array(level), isOmitted: fc.nat(9).map((n) => !n) }) },
      { weight: 2, arbitrary: fc.record({ depth: fc.integer({ min: 1, max: 10 }) }) },
      { weight: 1, arbitrary: fc.constant({}) },
    );
    const property = fc.property(fc.array(action, { size: 'medium' }), (actions) => {
      const [edge, ingest] = [makeEdge(), makeIngest('a', { maxPayload: 850 })];
      const truth = new Map();
      let id = 1;
      for (const { changes, isOmitted, depth } of actions) {
        if (changes) {
          for (const [price, qty] of changes) truth.set(price, qty);
          ingest.diff(++id, id, { bids: isOmitted ? [] : changes });
        } else if (depth) {
          const bids = [...truth].filter(([, qty]) => qty > 0).sort(([a], [b]) => b - a);
          ingest.snapshot(id, { bids, asks: BOOK.asks, depth });
        } else ingest.book.resync('stalled');
        edge.hear(ingest);
        expect(served(edge)).toEqual(served(ingest));
      }
      expect(edge.entry.auditMismatches).toBe(0);
    });
    fc.assert(property, { seed: 7, numRuns: 100 });
  });

  test('announces a repaired top, and counts no mismatch of its own', () => {
    const [edge, a] = live(['a']);
    const tops = [];
    edge.market.listen('onTop', (_, book) => tops.push(book.bestBid.qtyText(0)));
    a.snapshot(1, withBid(5));
    edge.hear(a);
    expect([tops, a.entry.auditMismatches, edge.entry.auditMismatches]).toEqual([['5'], 1, 0]);
  });

  test('takes a lost diff for a gap, and returns with a snapshot', () => {
    const [edge, a] = live(['a']);
    step(a, 2, 3);
    a.sent.shift();
    edge.hear(a);
    expect([edge.events, edge.wants()]).toEqual([['gap'], ['a']]);
    a.answer();
    edge.hear(a);
    expect(served(edge)).toEqual(served(a));
  });

  test('learns from a heartbeat that it lost the last diff', () => {
    const [edge, a] = live(['a']);
    step(a, 2);
    a.sent.pop();
    edge.wait(100, a);
    expect(edge.events).toEqual(['gap']);
  });

  test('asks again for a refresh that lost a part', () => {
    const [edge, a] = live(['a'], { maxPayload: 780 });
    a.snapshot(1, withBid(5));
    expect(Math.max(...a.sent.map((part) => part.length))).toBeLessThanOrEqual(780);
    expect(a.sent).toHaveLength(4);
    a.sent.splice(1, 1);
    edge.wait(100, a);
    expect([served(edge).bids, edge.wants()]).toEqual([BOOK.bids, ['a']]);
  });

  test('is never sent the diff that crossed the book', () => {
    const [edge, a] = live(['a']);
    a.diff(2, 2, { bids: '12:1' });
    expect(a.sent.map((text) => JSON.parse(text).type)).toEqual(['status']);
    edge.hear(a);
    expect(edge.events).toEqual(['crossed']);
  });

  test('keeps a quiet book live, until the ingest falls silent', () => {
    const [edge, a] = live(['a']);
    edge.wait(60_000, a);
    expect(edge.events).toEqual([]);
    edge.wait(SILENCE_MS + 200);
    expect(edge.events).toEqual(['stalled', 'no-ingest']);
  });

  test("counts the age of the ingest's evidence, unless the ingest vouches for a quiet book", () => {
    const [edge, a] = live(['a']);
    a.loseEvidence({ isQuiet: true });
    edge.wait(10_000, a);
    expect([edge.events, edge.entry.confirmedAgeMs(performance.now())]).toEqual([[], 10_000]);
    a.loseEvidence();
    edge.wait(2600, a);
    expect(edge.events).toEqual([]);
    edge.wait(300, a);
    expect(edge.events).toEqual(['stalled']);
  });

  test('serves nothing that waited on the way, and returns with no snapshot', () => {
    const [edge, a] = live(['a']);
    for (let id = 2; id <= 41; id++) {
      step(a, id);
      a.beat();
      edge.wait(100);
      if (id === 20) edge.hear({ sent: a.sent.splice(0, 2) });
    }
    expect(edge.events.splice(0)).toEqual([2, 'lagging']);
    edge.hear(a);
    expect(edge.events[0]).toBe('live');
    expect(edge.events[1]).toBeGreaterThan(20);
    expect(served(edge)).toEqual(served(a));
  });

  test("goes live at the newest state of an ingest's resync, and has a line for each diff", () => {
    const [edge, a] = live(['a']);
    a.book.resync('gap');
    step(a, 3, 4, 5);
    a.snapshot(2, withBid(2));
    edge.hear(a);
    expect(edge.events).toEqual(['gap', 3, 4, 5, 'live']);
  });

  test('has no book while the ingest doubts its own, and the newest one after', () => {
    const [edge, a] = live(['a']);
    a.book.setStale({ reason: 'lagging' });
    step(a, 2, 3);
    expect(a.sent.map((text) => JSON.parse(text))).toMatchObject([{ type: 'status', updateId: null }]);
    a.book.setStale(undefined);
    edge.hear(a);
    expect([edge.events, served(edge)]).toEqual([['lagging', 'live'], served(a)]);
  });

  test('follows an exchange whose ids started over', () => {
    const [edge, a] = live(['a']);
    step(a, 2, 3);
    a.book.resync('gap');
    a.diff(1, 1, {});
    while (!a.entry.live) a.snapshot(1, BOOK);
    edge.wait(KEEP_MS + 100, a);
    a.answer();
    edge.hear(a);
    expect(served(edge)).toMatchObject({ updateId: 1 });
  });
});

describe('with two ingests', () => {
  test('serves each diff once, and goes on when the one ahead dies', () => {
    const [edge, a, b] = live(['a', 'b']);
    step(a, 2, 3);
    step(b, 2);
    edge.hear(a, b);
    step(b, 3, 4);
    edge.wait(2 * SILENCE_MS, b);
    expect(edge.events).toEqual([2, 3, 4]);
  });

  test("lets the one behind fill a hole in the other's diffs", () => {
    const [edge, a, b] = live(['a', 'b']);
    a.book.resync('disconnected');
    a.snapshot(3, withBid(3));
    step(a, 4, 5);
    edge.wait(FILL_MS / 2, a, b);
    step(b, 2, 3);
    edge.hear(b);
    expect([edge.events, edge.wants()]).toEqual([[2, 3, 4, 5], ['a']]);
  });

  test('stops waiting for one that does not fill the hole', () => {
    const [edge, a, b] = live(['a', 'b']);
    step(a, 2, 3);
    a.sent.shift();
    edge.wait(FILL_MS + 200, a, b);
    expect(edge.events).toEqual(['gap']);
  });

  test('does not return from a gap to one that is stuck before it, though that answers first', () => {
    const [edge, stuck, b] = live(['stuck', 'b']);
    step(b, 2, 3);
    b.sent.shift();
    edge.wait(FILL_MS + 200, stuck, b);
    stuck.answer();
    b.answer();
    edge.hear(stuck, b);
    expect(served(edge)).toEqual(served(b));
    expect(edge.events).toEqual(['gap', 'live']);
  });

  test('leaves one that is stuck for one that reconnected at a new price, though no diff follows', () => {
    const [edge, stuck, b] = live(['stuck', 'b']);
    b.book.resync('disconnected');
    b.snapshot(9, withBid(9));
    edge.wait(FILL_MS + 200, stuck, b);
    expect(edge.events).toEqual(['gap']);
    stuck.answer();
    b.answer();
    edge.hear(stuck, b);
    edge.wait(20_000, stuck, b);
    expect([edge.events, served(edge)]).toEqual([['gap', 'live'], served(b)]);
  });

  test('does not start on one that is stuck, once it has heard the other', () => {
    const [, stuck, b] = live(['stuck', 'b']);
    step(b, 2);
    b.sent.length = 0;
    const edge = makeEdge();
    edge.wait(100, stuck, b);
    stuck.answer();
    edge.hear(stuck);
    expect(edge.events).toEqual([]);
  });

  test('does not go back to the id of one that trails', () => {
    const [edge, a, b] = live(['a', 'b']);
    b.book.resync('gap');
    a.book.resync('gap');
    a.snapshot(9, withBid(9));
    a.book.resync('gap');
    edge.hear(b, a);
    b.snapshot(7, withBid(7));
    step(b, 8);
    edge.hear(b);
    expect(edge.entry).toMatchObject({ live: undefined, updateId: 9 });
    step(b, 9);
    b.answer();
    edge.hear(b);
    expect(served(edge)).toEqual(served(b));
  });

  test('keeps the farther horizon, also from one that trails', () => {
    const [edge, a, b] = live(['a', 'b'], { depth: 2 });
    step(a, 2);
    b.snapshot(1, { ...BOOK, depth: 4 });
    a.snapshot(2, { ...withBid(2), depth: 2 });
    edge.hear(a, b);
    a.book.resync('gap');
    a.snapshot(2, { ...withBid(2), depth: 1 });
    a.diff(3, 3, { asks: '11:0 12:0' });
    edge.hear(a);
    expect(a.entry.problem.reason).toBe('beyond-horizon');
    expect(edge.events).toEqual([2, 3]);
    expect(served(edge)).toMatchObject({ bids: withBid(2).bids, horizon: { bid: '7', ask: '14' } });
  });

  /** Both missed that the second bid changed with id 2, and `a` has since found out, `depth` levels deep. */
  function repairedOnOne(depth) {
    const [a, b] = ['a', 'b'].map((name) => makeIngest(name));
    for (const ingest of [a, b]) {
      ingest.snapshot(1, BOOK);
      step(ingest, 2);
    }
    a.snapshot(2, { ...BOOK, bids: '10:2 9:5 8:1 7:1', depth });
    a.sent.length = b.sent.length = 0;
    for (const ingest of [a, b]) {
      ingest.beat();
      ingest.answer();
    }
    return [makeEdge(), a, b];
  }

  test.each(['first', 'last'])('keeps the repair of the one that answers %s', (turn) => {
    const [edge, a, b] = repairedOnOne(Infinity);
    edge.hear(...(turn === 'first' ? [a, b] : [b, a]));
    expect([served(edge), edge.wants()]).toEqual([served(a), []]);
    expect(served(a)).not.toEqual(served(b));
  });

  test('has no price rather than that of the one it overruled, until they agree', () => {
    const [edge, a, b] = repairedOnOne(2);
    function askAgain() {
      edge.wait(100, b);
      expect(edge.wants()).toEqual(['b']);
      b.answer();
      edge.hear(b);
    }
    edge.hear(a, b);
    b.diff(3, 3, { asks: '11:0 12:0' });
    askAgain();
    expect(served(edge)).toEqual({ reason: 'beyond-horizon' });

    b.diff(4, 4, { bids: '9:3' });
    askAgain();
    expect([served(edge), edge.wants()]).toEqual([served(b), []]);
  });

  test('keeps a quiet futures book live through an ingest whose snapshot has another id', () => {
    const [edge, a, b] = live(['a', 'b'], { rule: chainedIds });
    b.book.resync('disconnected');
    b.snapshot(50, BOOK);
    edge.wait(1000, a, b);
    edge.wait(2 * KEEP_MS, b);
    b.diff(60, 70, { bids: '10:2' }, 1);
    edge.hear(b);
    expect(edge.events).toEqual([70]);
  });

  test.each([500, 2900])(
    'does not keep the old id of a busy book %i ms on, though the levels are the same',
    (ms) => {
      const [edge, a, b] = live(['a', 'b']);
      b.book.resync('disconnected');
      step(a, 2);
      edge.wait(100, a, b);
      edge.wait(ms, b);
      b.snapshot(50, withBid(2));
      edge.wait(FILL_MS + 300, b);
      b.answer();
      edge.hear(b);
      expect(served(edge)).toEqual(served(b));
    },
  );

  test('gives the reason with most hope when neither has the book', () => {
    const [edge, a, b] = live(['a', 'b']);
    a.book.setObstacle({ reason: 'restricted-location' });
    a.book.resync('restricted-location');
    b.book.resync('stalled');
    edge.hear(a, b);
    expect(edge.events).toEqual(['stalled']);
  });
});
