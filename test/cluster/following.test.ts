import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { OrderBook } from '../../src/core/book/order-book.js';
import { CountedTrades } from '../../src/core/market/counted-trades.js';
import { makeDiff, makeQuote, makeSnapshot, makeTrade } from '../support/levels.js';
import { makeEdge, makeIngest, served } from './harness.js';

const OWN_IDS = { ownIds: { updates: true, trades: true } };
const IDS_GO_BACK = { ownIds: { updates: false, trades: true }, idsMayGoBack: true };
const MAX_LAG_MS = 3000;

/** An ingest whose best bid has the quantity `qty`, which is also the exchange's time of that state. */
function makeSource(name, traits) {
  const ingest = makeIngest(name, { traits });
  const trades = new CountedTrades(ingest.entry);
  return {
    ...ingest,
    name,
    /** A new book, with no status before it unless `isAnnounced`. */
    start(id, qty, isAnnounced = true) {
      const book = new OrderBook({
        ...makeSnapshot(id, { bids: `10:${qty} 9:${id}`, asks: '11:1' }),
        time: qty,
      });
      if (isAnnounced) ingest.book.restore(book, qty);
      else ingest.book.replace(book, qty);
    },
    step(qty) {
      const id = ingest.book.sync.book.updateId + 1;
      ingest.book.sync.pushDiff({ ...makeDiff(id, id, { bids: `10:${qty} 9:${id}` }), time: qty });
    },
    trade(labels, time = 1) {
      for (const label of labels.split(' '))
        trades.push(makeTrade(0, { label, time, firstNumber: 0, lastNumber: 0 }));
    },
  };
}

function live(traits, ids) {
  const edge = makeEdge();
  const ingests = ids.map((id, i) => {
    const ingest = makeSource('ab'[i], traits);
    ingest.start(id, 1);
    return ingest;
  });
  edge.hear(...ingests);
  expect(edge.events.splice(0)).toEqual(['live']);
  const trades = [];
  edge.market.listen('onTrade', (_, { label }) => trades.push(label));
  edge.market.listen('onTradeGap', (_, missed) => trades.push({ missed }));
  /** Like `wait`, and `ingests` answer the edge's requests. */
  function run(ms, ...ingests) {
    for (let waited = 0; waited < ms; waited += 100) {
      edge.wait(100, ...ingests);
      for (const ingest of ingests) if (edge.wants().includes(ingest.name)) ingest.answer();
      edge.hear(...ingests);
    }
  }
  return [{ ...edge, trades, run }, ...ingests];
}

test("an edge learns a book's traits from a snapshot, and a change of them from the next heartbeat", () => {
  const sizes = { tickSize: '0.1', lotSize: null, contractSize: null };
  const instrument = { venue: 'v', exchangeSymbol: 'BTC/USD', base: 'BTC', quote: 'USD', ...sizes };
  const [edge, a] = [makeEdge(), makeSource('a', { ...OWN_IDS, instrument })];
  a.start(1, 1);
  a.sent.length = 0;
  a.answer();
  edge.hear(a);
  expect(edge.entry).toMatchObject({ ...OWN_IDS, instrument });

  const told = (now) => a.published.beat(now).instrument?.tickSize;
  expect([told(0), told(1000), told(6000)]).toEqual(['0.1', undefined, '0.1']);
  a.entry.instrument = { ...instrument, tickSize: '1' };
  expect(told(6001)).toBe('1');
});

test("the horizon of a window moves with the diffs, as the ingest's does", () => {
  const [edge, a] = [makeEdge(), makeSource('a', OWN_IDS)];
  a.book.replace(new OrderBook({ ...makeSnapshot(1, { bids: '10:1 9:1', asks: '20:1' }), window: 2 }), 0);
  const horizons = ['11:1', '11:0', '8:1', '12:1 13:1'].map((bids, i) => {
    a.diff(i + 2, i + 2, { bids });
    edge.hear(a);
    expect(served(edge)).toEqual(served(a));
    return served(edge).horizon.bid;
  });
  expect(horizons).toEqual(['10', null, '8', '12']);
});

describe('where each ingest counts its own ids', () => {
  test('follows one, though the ids of the other would fit, and asks that for nothing', () => {
    const [edge, a, b] = live(OWN_IDS, [5, 5]);
    b.step(2);
    b.step(3);
    a.step(3);
    b.book.pushQuote(makeQuote(7, '10:3', '11:1'), 0);
    edge.hear(b, a);
    edge.wait(10_000, a, b);
    expect([edge.events, edge.wants(), edge.entry.bbo.updateId]).toEqual([[6], [], 6]);
    expect(served(edge)).toEqual(served(a));
  });

  test.each([
    ['dies', 2000, () => []],
    ['stops', 100, (a) => (a.published.withdraw(), [{ sent: a.sent, beat() {} }])],
    ['loses its book', 100, (a) => (a.book.resync('disconnected'), [a])],
    ['has no more evidence', 2000, (a) => (a.loseEvidence(), [a])],
    ['vouches for a book that the other has moved on from', 1200, (a, b) => (b.step(5000), [a])],
  ])('changes over to lower ids when that one %s, and stays there', (_, ms, fail) => {
    const [edge, a, b] = live(OWN_IDS, [500, 5]);
    b.step(2);
    const others = fail(a, b);
    edge.run(ms, b, ...others);
    expect([edge.events.splice(0), served(edge)]).toEqual([['gap', 'live'], served(b)]);

    a.entry.confirmedAt = Infinity;
    a.start(600, 5000);
    edge.run(10_000, a, b);
    expect([edge.events, served(edge)]).toEqual([[], served(b)]);
  });

  test('does not change to one that is no better', () => {
    const [edge, a, b] = live(OWN_IDS, [500, 5]);
    b.loseEvidence();
    a.loseEvidence();
    edge.run(4000, a, b);
    expect([edge.events, edge.wants()]).toEqual([['stalled'], []]);
  });

  test('follows an ingest that was started again', () => {
    const [edge, a] = live(OWN_IDS, [500]);
    a.published.withdraw();
    const next = makeSource('c', OWN_IDS);
    next.start(1, 2);
    edge.hear(a, next);
    expect(served(edge)).toEqual(served(next));
  });

  test('takes the trades of one, with a gap at a loss or a change, and none twice', () => {
    const [edge, a, b] = live(OWN_IDS, [5, 5]);
    a.trade('p q p lost r s');
    b.trade('p q');
    a.sent.splice(2, 1);
    edge.hear(a, b);
    edge.run(2000, b);
    b.trade('older', 0);
    b.trade('r s t');
    a.trade('t late');
    edge.hear(b, a);
    expect(edge.trades).toEqual(['p', 'q', { missed: null }, 'r', 's', { missed: null }, 't']);
  });
});

describe("where the exchange's ids can go back", () => {
  test('merges two ingests once they have shown the same diff, so that the death of one goes unnoticed', () => {
    const [edge, a, b] = live(IDS_GO_BACK, [5, 5]);
    b.step(2);
    a.step(2);
    edge.run(200, b, a);
    b.step(3);
    edge.run(2000, b);
    b.start(1, 4, false);
    edge.hear(b);
    expect([edge.events, served(edge)]).toEqual([[6, 7], served(b)]);
  });

  test.each([
    [1, true],
    [1, false],
    [900, false],
  ])('follows a new book at the id %i at once (announced: %s)', (id, isAnnounced) => {
    const [edge, a] = live(IDS_GO_BACK, [500]);
    a.book.pushQuote(makeQuote(500, '10:1', '11:1'), 0);
    const statuses = isAnnounced ? ['disconnected', 'live'] : [];
    a.start(id, 2, isAnnounced);
    a.step(3);
    edge.hear(a);
    expect([edge.events, served(edge)]).toEqual([[...statuses, id + 1], served(a)]);
    expect(edge.entry.bbo.updateId).toBe(id + 1);
  });

  test('does not take the diffs of a new book for those of the old, when its snapshot is lost', () => {
    const [edge, a] = live(IDS_GO_BACK, [5]);
    a.start(4, 2, false);
    a.step(3);
    a.sent.length = 0;
    a.step(4);
    edge.run(100, a);
    expect([edge.events, served(edge)]).toEqual([['gap', 'live'], served(a)]);
  });

  test('leaves one that has missed the new start within --max-lag, though it vouches for its book', () => {
    const [edge, stuck, b] = live(IDS_GO_BACK, [500, 500]);
    b.start(1, 5000);
    edge.run(MAX_LAG_MS / 2, stuck, b);
    expect([edge.events, served(edge)]).toEqual([['gap', 'live'], served(b)]);
  });
});

test.each([
  ['own ids', OWN_IDS],
  ['ids that go back', IDS_GO_BACK],
])('with %s, any losses, delays and new books leave only states that an ingest had', (_, traits) => {
  const who = fc.nat(1);
  const action = fc.oneof(
    { weight: 5, arbitrary: fc.constant({ act: 'step' }) },
    { weight: 2, arbitrary: fc.record({ act: fc.constant('restart'), id: fc.integer({ min: 1, max: 5 }) }) },
    {
      weight: 8,
      arbitrary: fc.record({ act: fc.constantFrom('hear', 'hear', 'lose', 'beat', 'answer'), who }),
    },
    { weight: 2, arbitrary: fc.record({ act: fc.constant('wait'), ms: fc.constantFrom(100, 1000) }) },
  );
  const property = fc.property(fc.array(action, { maxLength: 80, size: 'max' }), (actions) => {
    const [edge, ...ingests] = live(traits, traits === OWN_IDS ? [3, 4] : [3, 3]);
    const show = (book) => JSON.stringify(served(book));
    const states = new Set(ingests.map(show));
    const check = () => edge.entry.live && expect(states).toContain(show(edge));
    edge.market.listen('onUpdate', check);
    edge.market.listen('onStatus', check);
    edge.market.listen('onAudit', check);
    let time = 1;
    for (const { act, who, id, ms } of actions) {
      const ingest = ingests[who];
      time++;
      if (act === 'step') for (const each of ingests) each.step(time);
      else if (act === 'restart') {
        for (const [i, each] of ingests.entries()) {
          each.start(id + (traits === OWN_IDS ? i : 0), time, time % 2 === 0);
          // A level that no diff touches tells the books of two starts apart.
          const next = each.entry.updateId + 1;
          states.add(show(each));
          each.book.sync.pushDiff({ ...makeDiff(next, next, { asks: `${100 + time}:1` }), time });
        }
      } else if (act === 'hear') edge.hear({ sent: ingest.sent.splice(0, 3) });
      else if (act === 'lose') ingest.sent.shift();
      else if (act === 'wait') edge.wait(ms);
      else ingest[act]();
      for (const each of ingests) states.add(show(each));
      check();
    }
    edge.run(500, ...ingests);
    expect(ingests.map(served)).toContainEqual(served(edge));
  });
  fc.assert(property, { seed: 16, numRuns: 100 });
});
