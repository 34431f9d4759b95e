import { expect, test } from 'vitest';
import { contiguousIds } from '../../../src/core/sync/sequence.js';
import { Synchronizer } from '../../../src/core/sync/synchronizer.js';
import { levelList, showLevels } from '../../support/levels.js';
import { Seeded, tally } from '../../support/seeded.js';
import { NaiveExchange } from './naive-exchange.js';

const RUNS = 60;
const TICKS = 250;

/** A synchronizer, an owner that fetches snapshots for it, and a bad network between them and the exchange. */
class Run {
  now = 0;
  isCalm = false;
  inFlight = [];
  streamLag = 0;
  streamDue = 0;
  diffEnds = new Set();
  isFetching = false;
  audits = [];
  /** What a subscriber to the top believes. */
  announcedTop = undefined;
  servedId = 0;

  constructor(seed, count) {
    this.seed = seed;
    this.count = count;
    this.random = new Seeded(seed);
    this.exchange = new NaiveExchange(this.random);
    this.sync = new Synchronizer(contiguousIds, this, seed % 4 === 0 ? 12 : undefined);
  }

  updated(topChanged) {
    this.count('update');
    expect(this.sync.book.updateId).toBeGreaterThan(this.servedId);
    this.servedId = this.sync.book.updateId;
    this.checkServed(topChanged);
  }

  stateChanged() {
    if (!this.sync.isVerified) {
      this.count('beyond the horizon');
      this.announcedTop = undefined;
    } else if (this.announcedTop === undefined) {
      this.checkServed(true);
    }
  }

  broke(cause) {
    expect(cause).toBe('gap');
    this.count('gap');
    this.announcedTop = undefined;
  }

  merged(audit, topChanged) {
    this.count(audit.compared > 0 ? 'audit' : 'audit of nothing');
    this.audits.push(audit);
    if (topChanged) this.checkServed(true);
  }

  checkServed(isTopAnnounced) {
    const { book } = this.sync;
    const truth = this.exchange.history[book.updateId];
    const top = [book.bestBid, book.bestAsk].map(showLevels);
    if (isTopAnnounced) this.announcedTop = top;
    const trueTop = [truth.bids, truth.asks].map((levels) => showLevels(levels.slice(0, 1)));
    const trueLevels = ['bids', 'asks'].map((name) => {
      const { horizon, sign } = book[name];
      const isInside = ([price]) =>
        horizon === null || sign * (price * 1e8 - Number(horizon / 10n ** 8n)) >= 0;
      return showLevels(truth[name].filter(isInside));
    });
    const levels = [book.bids.levels(), book.asks.levels()].map(showLevels);
    expect([top, this.announcedTop, levels].join('\n'), `seed ${this.seed}, id ${book.updateId}`).toBe(
      [trueTop, trueTop, trueLevels].join('\n'),
    );
  }

  fault(name, probability) {
    const strikes = !this.isCalm && this.random.chance(probability);
    if (strikes) this.count(name);
    return strikes;
  }

  tick() {
    this.now++;
    this.publishDiff();
    if (this.fault('disconnect', 0.005)) {
      this.sync.reset();
      this.announcedTop = undefined;
    }
    this.fetchIfNeeded();
    this.deliverUntil(this.now);
  }

  deliverUntil(time) {
    const due = this.inFlight.filter(({ at }) => at <= time).sort((a, b) => a.at - b.at);
    this.inFlight = this.inFlight.filter(({ at }) => at > time);
    for (const { deliver } of due) {
      deliver();
      if (this.sync.isVerified) this.checkServed(false);
    }
  }

  publishDiff() {
    const { random, exchange } = this;
    const firstId = exchange.id + 1 - (this.fault('overlap', 0.1) ? random.between(1, 8) : 0);
    exchange.advance(random.between(1, 6));
    this.diffEnds.add(exchange.id);
    const diff = exchange.diff(firstId, exchange.id);
    const sendAt = (at) => this.inFlight.push({ at, deliver: () => this.sync.pushDiff(diff) });

    if (random.chance(0.05)) this.streamLag = random.pick([0, 0, 2, 6]);
    this.streamDue = Math.max(this.streamDue, this.now + this.streamLag);
    if (this.fault('lost', 0.01)) return;
    sendAt(this.streamDue + (this.fault('late', 0.01) ? random.between(2, 5) : 0));
    if (this.fault('repeat', 0.1)) sendAt(this.streamDue + random.between(0, 10));
  }

  fetchIfNeeded() {
    const { random, exchange, sync } = this;
    const isNeeded = !sync.book || sync.nearHorizon || this.fault('audit due', 0.05);
    if (this.isFetching || sync.hasEarlySnapshot || !isNeeded) return;
    const ticket = sync.expectSnapshot();
    const staleness = this.fault('stale snapshot', 0.3) ? random.between(1, 40) : 0;
    const id = exchange.id - staleness;
    const snapshot = exchange.snapshot(id, this.isCalm ? 1000 : random.pick([1, 2, 5, 15, 1000]));
    const deliver = () => {
      this.isFetching = false;
      const role = sync.book ? 'background' : 'first';
      const outcome = sync.pushSnapshot(ticket, snapshot);
      this.count(`${role} snapshot ${outcome}`);
      if (outcome !== 'accepted') return;
      if (!this.diffEnds.has(id)) this.count(`${role} snapshot inside a diff`);
      if (snapshot.bidsCutOff) this.count(`${role} snapshot cut off`);
      if (sync.hasEarlySnapshot) this.count('early snapshot');
    };
    this.isFetching = true;
    this.inFlight.push({ at: this.now + random.between(0, 8), deliver });
  }

  /** Ends the faults, and lets everything on its way arrive. */
  settle() {
    this.isCalm = true;
    for (let i = 0; i < 20; i++) this.tick();
    for (let i = 0; i < 5; i++) {
      this.deliverUntil(Infinity);
      this.fetchIfNeeded();
    }
    this.deliverUntil(Infinity);
  }
}

test('whatever is served equals the true book at its update id, and the book always comes back', () => {
  const { count, rarerThan } = tally();
  for (let seed = 0; seed < RUNS; seed++) {
    const run = new Run(seed, count);
    for (let i = 0; i < TICKS; i++) run.tick();
    run.settle();
    expect([seed, run.sync.isVerified, run.sync.book.updateId]).toEqual([seed, true, run.exchange.id]);
    expect(run.audits.filter((audit) => audit.mismatches > 0)).toEqual([]);
  }

  const outcomes = ['accepted', 'too-old', 'inside a diff', 'cut off'];
  expect(rarerThan(5000, ['update'])).toEqual([]);
  expect(
    rarerThan(20, [
      ...['lost', 'repeat', 'overlap', 'late', 'disconnect', 'gap', 'beyond the horizon', 'audit'],
      ...['stale snapshot', 'early snapshot', 'first snapshot superseded'],
      ...outcomes.flatMap((outcome) => [`first snapshot ${outcome}`, `background snapshot ${outcome}`]),
    ]),
  ).toEqual([]);
});

test('an error planted in any verified level is found and repaired by a snapshot from inside a diff', () => {
  for (let seed = 0; seed < RUNS; seed++) {
    const run = new Run(seed, () => undefined);
    const { sync, exchange, random } = run;
    for (let i = 0; i < 30; i++) run.tick();
    run.settle();
    const ticket = sync.expectSnapshot();
    const { id } = exchange;
    exchange.advance(4);
    sync.pushDiff(exchange.diff(id + 1, id + 4));

    const side = random.pick([sync.book.bids, sync.book.asks].filter((one) => one.levels().count > 0));
    const [price] = random.pick(side.levels().toText());
    const behind = String(price - side.sign / 2);
    const errors = [`${price}:0`, `${price}:777`];
    if (side.horizon === null) errors.push(`${behind}:1`);
    side.apply(levelList(random.pick(errors)));
    sync.pushSnapshot(ticket, exchange.snapshot(id + 2, 1000));

    expect(run.audits.at(-1)).toMatchObject({ mismatches: 1, example: { side: side.name } });
    run.checkServed(false);
  }
});
