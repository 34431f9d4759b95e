import fc from 'fast-check';
import { expect, test } from 'vitest';
import { limitsFor } from '../../src/core/sync/freshness.js';
import { SenderClock } from '../../src/core/sync/sender-clock.js';
import { Evidence } from '../../src/exchanges/link/evidence.js';
import { LineEvidence } from '../../src/exchanges/link/line-evidence.js';
import { OrderBook } from '../../src/core/book/order-book.js';
import { makeDiff, makeSnapshot } from '../support/levels.js';

const STEP_MS = 50;
const MAX_LAG_MS = 3000;
const QUIET_CHECK_MS = 4000;
const snapshotAt = (id) => makeSnapshot(id, { bids: `10:${id}`, asks: '11:1' });

/**
 * One book, whose every change moves its top, under the rule on a simulated clock. Each phase says how often the
 * exchange changes it, and what the stream and REST do. A book that is not live gets a new connection after a while.
 */
function simulate(phases, clockOffsetMs) {
  const limits = limitsFor(MAX_LAG_MS, 100);
  const evidence = new Evidence({ limits, clock: new SenderClock(), batchMs: 100, sharesIds: false });
  const { freshness } = evidence;
  /** When the exchange left each id. */
  const leftAt = [];
  const samples = [];
  let [now, id, isLive, downAt, busySince, hasHole] = [0, 1, true, 0, Infinity, false];
  let [inLine, replies, book] = [[], [], undefined];
  function connect() {
    [inLine, replies, hasHole] = [[], [], false];
    book = new OrderBook(snapshotAt(id));
    evidence.follow(new LineEvidence(limits));
    evidence.line.takeAnswer(now);
    evidence.start(snapshotAt(id), book, now, now);
    evidence.waiveSecondLook(false);
    downAt = now;
  }
  connect();

  for (const { ms, gapMs, stream, restMs, stepMs } of phases) {
    clockOffsetMs += stepMs;
    const startedAt = now;
    busySince = gapMs <= 300 ? Math.min(busySince, now) : Infinity;
    const send = (message) => {
      const delayMs = stream === 'slow' ? (now - startedAt) * 3 : stream === 'dead' ? Infinity : 0;
      inLine.push({ ...message, dueAt: Math.max(now + delayMs, inLine.at(-1)?.dueAt ?? 0) });
    };
    while (now < startedAt + ms) {
      now += STEP_MS;
      if (now % gapMs === 0) {
        leftAt[id++] = { at: now, wasBusy: now - busySince > 3000 && book.updateId === id - 1 };
        hasHole ||= stream === 'stalled';
        if (!hasHole)
          send({ diff: { ...makeDiff(id, id, { bids: `10:${id}` }), time: now + clockOffsetMs } });
      }
      if (now % 900 === 0) send({ pingedAt: now });
      while (inLine[0]?.dueAt <= now) {
        const { diff, pingedAt } = inLine.shift();
        if (diff) evidence.line.takeDiff(evidence.takeDiff(diff, book, now), now);
        else evidence.line.takeAnswer(pingedAt);
        if (diff) book.apply(diff);
      }
      const owesSecondLook = evidence.owesSecondLook && now >= evidence.distrustedUntil;
      const isDue = now >= freshness.dueAt(QUIET_CHECK_MS) && now - evidence.probedAt >= limits.silenceMs;
      if (owesSecondLook || isDue) {
        evidence.startProbe(now);
        replies.push({ snapshot: snapshotAt(id), askedAt: now, dueAt: now + restMs });
      }
      for (const reply of replies.filter(({ dueAt }) => dueAt === now))
        evidence.takeSnapshot(reply.snapshot, book, reply.askedAt, now);

      isLive = freshness.holds(now, isLive);
      if (isLive) downAt = now;
      else if (now - downAt > 1000 && restMs < Infinity) connect();
      const { at = now, wasBusy = false } = leftAt[book.updateId] ?? {};
      samples.push({ now, isLive, ageMs: now - at, wasBusy });
    }
  }
  return samples;
}

const phasesOf = (faults) =>
  fc.array(
    fc.record({
      ms: fc.integer({ min: 1, max: 200 }).map((steps) => steps * 100),
      gapMs: fc.constantFrom(100, 100, 300, 1000, 6000, Infinity),
      stream: fc.constant('well'),
      restMs: fc.constantFrom(0, 100, 600, 900),
      stepMs: fc.constant(0),
      ...faults,
    }),
    { minLength: 1, maxLength: 8 },
  );
const anyOffset = fc.integer({ min: 1e7, max: 1e12 });

test('whatever the stream and REST do, a busy book is not live 3 s behind, nor any book 15 s', () => {
  const phases = phasesOf({
    stream: fc.constantFrom('well', 'well', 'slow', 'stalled', 'dead'),
    restMs: fc.constantFrom(0, 100, 2000, 8000, Infinity),
  });
  let oldestBusy = 0;
  const property = fc.property(phases, anyOffset, (...args) => {
    const served = simulate(...args).filter(({ isLive }) => isLive);
    expect(served.find(({ ageMs, wasBusy }) => ageMs >= (wasBusy ? MAX_LAG_MS : 15_000))).toBeUndefined();
    for (const { ageMs, wasBusy } of served) if (wasBusy) oldestBusy = Math.max(oldestBusy, ageMs);
  });
  fc.assert(property, { seed: 13, numRuns: 300 });
  expect(oldestBusy).toBeGreaterThan(2000);
});

test('at any pace, and under any clock, a book whose stream and REST work stays live', () => {
  const phases = phasesOf({ stepMs: fc.constantFrom(0, 0, 0, 30_000, 500, -500, -30_000, -1e6) });
  const property = fc.property(phases, anyOffset, (...args) => {
    expect(simulate(...args).find(({ isLive }) => !isLive)).toBeUndefined();
  });
  fc.assert(property, { seed: 13, numRuns: 300 });
});

test("a sender's clock that runs slow is not taken for a growing delay", () => {
  const clock = new SenderClock();
  let lateness = 0;
  for (let now = 0; now < 86_400_000; now += 60_000) lateness = now - clock.read(now * (1 - 1e-4), now);
  expect(lateness).toBeLessThan(1);
});
