import { vi } from 'vitest';
import { readMessage } from '../../src/cluster/messages.js';
import { Mirror } from '../../src/cluster/mirror.js';
import { PublishedBook } from '../../src/cluster/published-book.js';
import { Market } from '../../src/core/market/market.js';
import { SyncedBook } from '../../src/core/market/synced-book.js';
import { horizonView } from '../../src/core/market/views.js';
import { limitsFor } from '../../src/core/freshness/limits.js';
import { contiguousIds } from '../../src/core/sync/sequence.js';
import { simulateClock } from '../support/clock.js';
import { makeDiff, makeSnapshot, showLevels } from '../support/levels.js';

/** One book of an ingest. What it publishes waits in `sent` until a test delivers or loses it. */
export function makeIngest(id, { rule = contiguousIds, maxPayload = 2 ** 20, traits = {} } = {}) {
  simulateClock();
  const market = new Market();
  const entry = market.add('BTCUSDT');
  Object.assign(entry, { confirmedAt: Infinity }, traits);
  const sent = [];
  const wire = { isConnected: true, roundTripMs: 0, maxPayload, publish: (_, payload) => sent.push(payload) };
  const published = new PublishedBook(entry, 'spot:BTCUSDT', id, wire);
  entry.taps = [published];
  market.listen('onStatus', () => published.publishStatus());
  const book = new SyncedBook(entry, rule);
  return {
    entry,
    book,
    published,
    sent,
    snapshot: (updateId, sides) =>
      book.pushSnapshot(book.sync.expectSnapshot(), makeSnapshot(updateId, sides)),
    diff: (firstId, lastId, sides, previousId?) =>
      book.sync.pushDiff({ ...makeDiff(firstId, lastId, sides), previousId }),
    beat: () => published.publishStatus(),
    answer: () => sent.push(...published.snapshot()),
    /** From now on, nothing shows that its book is current. */
    loseEvidence: ({ isQuiet = false } = {}) =>
      Object.assign(entry, { confirmedAt: performance.now(), isQuiet }),
  };
}

/** One book of an edge, on a clock that only `wait` moves. `events` are the ids and statuses that outputs heard. */
export function makeEdge() {
  simulateClock();
  const market = new Market();
  const mirror = new Mirror(market.add('BTCUSDT'), limitsFor(3000));
  const events = [];
  market.listen('onUpdate', (_, book) => events.push(book.updateId));
  market.listen('onStatus', ({ problem }) => events.push(problem?.reason ?? 'live'));

  function hear(...ingests) {
    const now = performance.now();
    for (const message of ingests.flatMap(({ sent }) => sent.splice(0)).map(readMessage)) {
      if (message.type === 'status') mirror.onState(message.ingest, message, now, message.sentAt);
      else if (message.type === 'quote') mirror.onQuote(message, now);
      else if (message.type.endsWith('trade')) mirror.mirroredTrades.push(message, now);
      else mirror.onLevels(message, now);
    }
  }
  /** Lets time pass, in which `ingests` keep up their heartbeats. */
  function wait(ms, ...ingests) {
    for (let waited = 0; waited < ms; waited += 100) {
      for (const ingest of ingests) ingest.beat();
      hear(...ingests);
      mirror.tick(performance.now(), { reason: 'no-ingest' });
      vi.advanceTimersByTime(100);
    }
  }
  const wants = () =>
    [...mirror.holders.values()].filter(({ hasNews }) => hasNews).map(({ ingest }) => ingest);
  return { market, entry: mirror.entry, events, hear, wait, wants };
}

/** All that can be served of a book. */
export function served({ entry: { live, problem } }) {
  if (!live) return problem;
  const [bids, asks] = [live.bids, live.asks].map((side) => showLevels(side.levels(Infinity, null)));
  return { updateId: live.updateId, ts: live.time, horizon: horizonView(live), bids, asks };
}
