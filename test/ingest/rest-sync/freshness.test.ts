import { describe, expect, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { elapse, poll } from '../../support/clock.js';
import { behindLateLink } from '../../support/late-link.js';
import {
  BTC,
  depthRequests,
  diffFrame,
  ETH,
  follow,
  manySymbols,
  startExchange,
  startLive,
} from './harness.js';

const MAX_LAG_MS = 3000;
const QUIET_LIMIT_MS = 15_000;
const FOR_EVER = { count: Infinity };
const NO_QUOTES = (faults) => faults.status(404, { ...FOR_EVER, endpoint: 'bookTicker' });

/** Books at Binance's pace and limits, which have been live for long enough to show whether they are steady. */
async function start({ venue = 'spot', prepare, ...exchangeOptions } = {}, options = {}) {
  const weightLimit = venue === 'spot' ? 6000 : 2400;
  const started = await startLive(
    { venue, tickMs: 100, levels: 50, weightLimit, ...exchangeOptions },
    { venueName: venue, snapshotDepth: 100, ...options },
  );
  const { exchange, client } = started;
  prepare?.(exchange.faults);
  await elapse(5000);
  const symbols = client.market.books.map(({ name }) => name);
  return {
    ...started,
    symbols,
    /** Lets time pass, and returns the longest that the exchange had been past a book that was served. */
    async oldestServed(ms, watched = symbols) {
      let oldest = 0;
      await elapse(ms, () => {
        for (const symbol of watched) {
          const { live } = client.book(symbol);
          if (live)
            oldest = Math.max(oldest, performance.now() - exchange.market(symbol).passedAt(live.updateId));
        }
      });
      return oldest;
    },
    pause(paused = symbols) {
      for (const symbol of paused) exchange.market(symbol).paused = true;
    },
    moveBid(symbol) {
      exchange.market(symbol).shift(-3);
      exchange.tick();
    },
    alarmed: () => symbols.filter((symbol) => client.states(symbol).slice(-2).join() !== 'live'),
  };
}

async function weightIn(ms, stats) {
  const before = stats.weightUsed;
  await elapse(ms);
  return stats.weightUsed - before;
}

describe.each(['spot', 'usdm'])('on %s, a steady book is never served 3 s behind', (venue) => {
  const brokenRest = {
    works: () => undefined,
    hangs: (faults) => (faults.snapshots('hang', FOR_EVER), NO_QUOTES(faults)),
    'answers 503': (faults) => faults.status(503, FOR_EVER),
    'answers 403': (faults) => faults.status(403, FOR_EVER),
  };
  const brokenStreams = {
    'goes dead': (faults) => faults.deadSocket(),
    'stops but answers pings': (faults) => faults.stall(),
    'stops for this book alone': (faults) => faults.stall({ symbol: BTC, until: 'resubscribe' }),
  };
  const cases = Object.keys(brokenStreams).flatMap((a) => Object.keys(brokenRest).map((b) => [a, b]));

  test.each(cases)('when its connection %s and REST %s', async (stream, rest) => {
    const { client, faults, stats, oldestServed } = await start({ venue });
    brokenRest[rest](faults);
    brokenStreams[stream](faults);

    expect(await oldestServed(MAX_LAG_MS)).toBeLessThan(MAX_LAG_MS);
    expect([client.states(BTC)[1], stats.connectionAttempts]).toEqual([
      'stalled',
      stream.includes('alone') ? 1 : 2,
    ]);
    expect(await oldestServed(5000)).toBeLessThan(MAX_LAG_MS);
    if (stream.includes('alone')) expect(client.states(ETH)).toEqual(['live']);
    if (rest === 'works') expect(client.states(BTC)).toEqual(['live', 'stalled', 'live']);
    faults.clear();
    await client.untilUpdates(BTC, 3);
    client.expectTrue(BTC);
  });

  test.each([
    ['with its pongs', {}, 0],
    ['while pongs stay prompt', { promptPongs: true }, 0],
    ['under a clock that is 30 s off', {}, 30_000],
  ])('when everything comes at a quarter of the pace, %s', async (_name, how, clockOffsetMs) => {
    const { client, faults, stats, oldestServed } = await start({ venue, clockOffsetMs });
    faults.throttle(0.25, how);

    expect(await oldestServed(12_000)).toBeLessThan(MAX_LAG_MS);
    expect(client.states(BTC)).toEqual(['live', 'lagging', 'live']);
    expect(stats.connections.map(({ id }) => id)).toEqual([2]);
  });

  test('when every connection is late from its start', async () => {
    const { client, faults, oldestServed } = await start({ venue });
    faults.lag(4000, { on: 'all' });

    expect(await oldestServed(30_000)).toBeLessThan(MAX_LAG_MS);
    faults.clear();
    await client.untilUpdates(BTC, 3);
  });

  test.each([
    [4000, () => undefined],
    [8000, () => undefined],
    [4000, (faults) => faults.dropConnections()],
  ])('when REST and every connection are both %i ms late (%#)', async (ms, then) => {
    const { client, faults, oldestServed } = await start({ venue });
    faults.lag(ms, { on: 'all' });
    faults.lagRest(ms);
    then(faults);

    expect(await oldestServed(30_000)).toBeLessThan(MAX_LAG_MS);
    faults.clear();
    await client.untilUpdates(BTC, 3);
  });

  test.each([
    ['stops', (faults) => faults.stall()],
    ['stops and snapshots are slow', (faults) => (faults.stall(), faults.delaySnapshots(2000, FOR_EVER))],
    [
      'stops and snapshots fail',
      (faults) => (faults.stall(), faults.status(503, { ...FOR_EVER, endpoint: 'depth' })),
    ],
    ['trickles', (faults) => faults.throttle(0.2, { promptPongs: true })],
    ['drips', (faults) => faults.throttle(0.08, { promptPongs: true })],
  ])('when the best prices stand still, while its stream %s', async (_name, strike) => {
    const { exchange, faults, pause, oldestServed } = await start({ venue }, { staleAfterMs: 500 });
    pause();
    const market = exchange.market(BTC);
    const [price] = market.truthAt(market.updateId).bids[20];
    const changes = setInterval(() => market.set('bid', price, String(market.updateId)), 100);
    await elapse(1000);
    strike(faults);

    expect(await oldestServed(8000).finally(() => clearInterval(changes))).toBeLessThan(MAX_LAG_MS);
  });

  test.each([500, 950, 1000, 1900])(
    'when its stream stops, and a REST that lags %i ms passes through its state',
    async (ms) => {
      const { faults, oldestServed } = await start({ venue });
      faults.lagRest(ms);
      faults.stall();

      expect(await oldestServed(6000)).toBeLessThan(MAX_LAG_MS);
    },
  );

  test('when its stream stops, and REST refuses just after a late quote has agreed', async () => {
    const { faults, pause, oldestServed } = await start({ venue, activity: 3 }, { staleAfterMs: 500 });
    faults.lagRest(700);
    faults.stall();
    pause([ETH]);
    await elapse(850);
    faults.status(451);

    expect(await oldestServed(5000, [BTC])).toBeLessThan(MAX_LAG_MS);
  });

  test('when its stream was acknowledged and never sent a thing', async () => {
    const { client, faults, oldestServed } = await start({ venue, symbols: [BTC, ETH] }, { symbols: [ETH] });
    faults.stall({ symbol: BTC });
    client.source.add(BTC);

    expect(await oldestServed(8000, [BTC])).toBeLessThan(MAX_LAG_MS);
    expect([client.states(BTC)[1], client.states(ETH)]).toEqual(['stalled', ['live']]);
  });
});

describe.each(['spot', 'usdm'])('on %s, a new book without a diff', (venue) => {
  test('is probed, which finds a first snapshot that was out of date', async () => {
    const { exchange, client, faults } = await start({ venue }, { symbols: [ETH] });
    const market = exchange.market(BTC);
    market.shift(3);
    await elapse(200);
    market.paused = true;
    await elapse(4000);
    faults.snapshots('stale', { symbol: BTC });
    client.source.add(BTC);

    await poll(() => client.states(BTC), { timeout: MAX_LAG_MS }).toContain('stalled');
    await client.until(BTC, 'live');
    expect(market.passedAt(client.book(BTC).updateId)).toBe(Infinity);
  });

  test('costs no outage if the probe is ahead by a diff that is on the way', async () => {
    const { exchange, client, stats } = await start({ venue, quiet: true }, { symbols: [ETH] });
    client.source.add(BTC);
    await poll(() => depthRequests(exchange, BTC)).toHaveLength(1);
    await elapse(900);
    exchange.market(BTC).shift(-3);
    await poll(() => depthRequests(exchange, BTC)).toHaveLength(2);
    await elapse(200);
    exchange.tick();
    await elapse(5000);
    expect([client.states(BTC), stats.connectionAttempts]).toEqual([['live'], 1]);
    expect(client.source.probeCounts.behind).toBe(1);
  });
});

test('a stream that is 2 s late from the first is known to be, so 2 s more take it past the limit', async () => {
  const { exchange, client, faults, oldestServed } = await start({ symbols: [BTC, ETH] }, { symbols: [] });
  faults.lag(2000, { on: 'future' });
  client.source.add(BTC);
  await client.untilUpdates(BTC, 30);
  faults.lag(0, { on: 'future' });
  exchange.faults.throttle(0.8);
  const before = client.states(BTC).length;

  expect(await oldestServed(12_000, [BTC])).toBeLessThan(MAX_LAG_MS);
  expect([client.states(BTC)[before], client.state(BTC)]).toEqual(['lagging', 'live']);
});

describe('from launch', () => {
  async function launch(link, prepare) {
    const exchange = await startExchange({ tickMs: 100, levels: 50, history: 20_000 });
    prepare?.(exchange.faults);
    return follow(await behindLateLink(exchange, link), { symbols: [BTC], snapshotDepth: 100 });
  }

  test.each([3200, 4500, 8000])('a link that is %i ms late is not served until it mends', async (ms) => {
    const link = { ms };
    const client = await launch(link);
    await elapse(30_000);
    expect(client.states(BTC)).not.toContain('live');
    expect(client.state(BTC)).toBe('lagging');
    link.ms = 0;
    await client.until(BTC, 'live');
  });

  test.each([
    ['a round trip of 300 ms', 300, 0],
    ['a round trip of 1 s', 1000, 0],
    ['pongs that are 5 s late', 0, 5000],
    ['pongs that never come', 0, 1e6],
  ])('there is no alarm over %s', async (_name, ms, pongMs) => {
    const client = await launch({ ms }, (faults) => faults.latePongs(pongMs));
    await elapse(15_000);
    expect(client.states(BTC)).toEqual(['live']);
  });

  test('a slow start is not held against a book', async () => {
    const link = { ms: 1200 };
    const client = await launch(link);
    await client.until(BTC, 'live');
    link.ms = 0;
    await elapse(5000);
    expect(performance.now() - client.book(BTC).confirmedAt).toBeLessThan(300);
    expect(client.states(BTC)).toEqual(['live']);
  });
});

test('40 steady books that stop together under still best prices are never served 3 s behind', async () => {
  const { exchange, faults, symbols, pause, oldestServed } = await start({
    symbols: manySymbols(40),
    activity: 3,
  });
  pause();
  const changes = symbols.map((symbol) => {
    const market = exchange.market(symbol);
    const [price] = market.truthAt(market.updateId).bids[20];
    return setInterval(() => market.set('bid', price, String(market.updateId)), 200);
  });
  await elapse(1000);
  faults.refuseUpgrades(503, FOR_EVER);
  faults.stall();

  expect(await oldestServed(6000).finally(() => changes.forEach(clearInterval))).toBeLessThan(MAX_LAG_MS);
});

test('--max-lag sets the limit, and 0 lifts it', async () => {
  const strict = await start({}, { maxLagMs: 1000 });
  strict.faults.stall();
  expect(await strict.oldestServed(3000)).toBeLessThan(1000);

  const lax = await start({}, { maxLagMs: 0 });
  lax.faults.throttle(0.25);
  expect(await lax.oldestServed(30_000)).toBeGreaterThan(20_000);
  expect(lax.alarmed()).toEqual([]);
});

describe('a quiet book whose top moves unseen is caught within 15 s', () => {
  test.each([
    ['spot', 2],
    ['spot', 1000],
    ['usdm', 300],
  ])('on %s among %i, and only that book goes down', async (venue, count) => {
    const symbols = manySymbols(count);
    const started = await start({ venue, symbols, levels: 10, quiet: true });
    const { client, faults, stats, moveBid, oldestServed, alarmed } = started;
    const last = symbols.at(-1);
    const neighbour = setInterval(() => moveBid(symbols.at(-2)), 200);
    faults.stall({ symbol: last, until: 'resubscribe' });
    moveBid(last);

    const oldest = await oldestServed(QUIET_LIMIT_MS, [last]).finally(() => clearInterval(neighbour));
    expect(oldest).toBeLessThan(12_000);
    expect([alarmed(), client.states(last).slice(-2)]).toEqual([[last], ['stalled', 'live']]);
    expect(stats.connectionAttempts).toBe(1);
    client.expectTrue(last);
  });

  test('with all books of its connection, if that brings nothing else', async () => {
    const { client, faults, stats, moveBid, oldestServed } = await start({ quiet: true });
    faults.stall();
    moveBid(BTC);

    expect(await oldestServed(QUIET_LIMIT_MS)).toBeLessThan(12_000);
    expect([client.states(BTC), client.states(ETH)]).toEqual(Array(2).fill(['live', 'stalled', 'live']));
    expect(stats.connections.map(({ id }) => id)).toEqual([2]);
  });

  test('and is not live while REST fails too, though a diff still brings a book back', async () => {
    const { client, faults, moveBid, oldestServed } = await start({ quiet: true });
    faults.status(503, FOR_EVER);
    faults.stall({ symbol: BTC });
    moveBid(BTC);
    expect(await oldestServed(QUIET_LIMIT_MS)).toBeLessThan(QUIET_LIMIT_MS);
    expect([client.state(BTC), client.state(ETH)]).toEqual(['stalled', 'stalled']);

    moveBid(ETH);
    await client.until(ETH, 'live');
    expect([...client.book(ETH).resyncs]).toEqual([]);
    faults.clear();
    await client.until(BTC, 'live');
    client.expectTrue(BTC);
  });
});

test('a quiet book that lost its last diff, deep down, is found by its next audit', async () => {
  const { exchange, client, faults } = await start({ quiet: true }, { auditIntervalMs: 10_000 });
  faults.diffs('lose', { symbol: BTC });
  exchange.market(BTC).set('bid', '1', '5');
  exchange.tick();

  await poll(() => client.book(BTC).updateId, { timeout: 20_000 }).toBe(exchange.market(BTC).updateId);
  expect(client.states(BTC)).toEqual(['live', 'stalled', 'live']);
});

test('a quiet book whose top was left out of a diff is repaired, with no audit due', async () => {
  const { exchange, client, faults } = await start({ quiet: true });
  const market = exchange.market(BTC);
  client.excuseWrongTops();
  faults.diffs('omit', { symbol: BTC });
  market.set('bid', market.truthAt(market.updateId, 1).bids[0][0], '123');
  exchange.tick();

  await poll(() => client.book(BTC).auditMismatches, { timeout: QUIET_LIMIT_MS }).toBe(1);
  client.expectTrue(BTC);
});

test.each([
  ['a quiet market', { quiet: true }],
  ['a busy one', {}],
])(
  'a dead socket under %s is replaced, though a frozen REST agrees with the books',
  async (_name, market) => {
    const { client, faults, stats, moveBid } = await start(market);
    faults.deadSocket();
    faults.freezeRest();
    await elapse(100);
    moveBid(BTC);

    await elapse(MAX_LAG_MS - 100);
    expect([client.states(BTC)[1], stats.connectionAttempts]).toEqual(['stalled', 2]);
    faults.clear();
    await client.until(BTC, 'live');
    client.expectTrue(BTC);
  },
);

test.each([
  ['an outage', (faults) => (faults.refuseUpgrades(503, { count: 5 }), faults.dropConnections())],
  [
    'a gap and a stall',
    async (faults) => (faults.diffs('lose', { symbol: BTC }), await elapse(300), faults.stall()),
  ],
  ['a gap in a backlog', (faults) => (faults.throttle(0.5, { promptPongs: true }), faults.diffs('lose'))],
])('a steady book does not return from %s on the word of a REST that lags', async (_name, strike) => {
  const { client, faults, oldestServed } = await start();
  faults.lagRest(2000);
  await strike(faults);

  expect(await oldestServed(25_000)).toBeLessThan(MAX_LAG_MS);
  await client.untilUpdates(BTC, 3);
});

test('a step of the clock during an outage does not keep a book down', async () => {
  const { client, faults, oldestServed } = await start();
  faults.refuseUpgrades(503, { count: 6 });
  faults.dropConnections();
  faults.stepClock(-5000);

  expect(await oldestServed(40_000)).toBeLessThan(MAX_LAG_MS);
  const events = client.states(BTC).length;
  await client.untilUpdates(BTC, 100);
  expect(client.states(BTC)).toHaveLength(events);
});

test.each([-2000, -5000, -60_000])(
  'a step of the clock by %i ms under quiet books costs one short outage at most',
  async (ms) => {
    const symbols = manySymbols(45);
    const { client, faults, moveBid } = await start({ symbols, quiet: true });
    let downMs = 0;
    for (let turn = 0; turn < 135; turn++) {
      if (turn === 20) faults.stepClock(ms);
      moveBid(symbols[turn % 45]);
      await elapse(1500, () => void (downMs += client.book(symbols[0]).live ? 0 : 10));
    }
    expect(downMs).toBeLessThan(5000);
    expect(client.states(symbols[0]).length).toBeLessThanOrEqual(5);
  },
);

test('pings do not pile up in a network that holds them', async () => {
  const { faults } = await start({ quiet: true });
  const ping = vi.spyOn(WebSocket.prototype, 'ping');
  faults.refuseUpgrades(503, FOR_EVER);
  faults.latePongs(30_000);
  await elapse(8000);

  expect(ping.mock.contexts.filter(({ url }) => url)).toHaveLength(2);
});

test('a dead socket that cannot be replaced is given up', async () => {
  const { client, faults } = await start({ quiet: true });
  faults.refuseUpgrades(503, FOR_EVER);
  faults.deadSocket();

  await client.until(BTC, 'disconnected');
  expect(client.logged(/no answer to a ping/)).toHaveLength(1);
});

test('a stream that stays silent after a new subscription costs ever fewer snapshots, and no connection', async () => {
  const { exchange, client, faults, stats, oldestServed } = await start();
  faults.stall({ symbol: BTC });

  expect(await oldestServed(120_000)).toBeLessThan(MAX_LAG_MS);
  expect(depthRequests(exchange, BTC).filter(({ limit }) => limit > 5).length).toBeLessThan(15);
  expect([client.states(ETH), stats.connectionAttempts]).toEqual([['live'], 1]);
});

describe('there is no false alarm', () => {
  test.each([
    ['spot', 2, undefined],
    ['spot', 60, undefined],
    ['spot', 60, NO_QUOTES],
    ['usdm', 60, undefined],
  ])('when %s goes quiet on %i books (%#)', async (venue, count, prepare) => {
    const symbols = manySymbols(count);
    const { stats, pause, alarmed } = await start({ venue, symbols, activity: 3, prepare });
    pause();
    await elapse(60_000);
    expect([alarmed(), stats.connectionAttempts]).toEqual([[], 1]);
    await elapse(30_000);
    expect(await weightIn(60_000, stats)).toBeLessThan(200);
  });

  test.each([
    ['spot', 300],
    ['usdm', 150],
  ])('on %s books that each tick for 1 s in 5, for little weight', async (venue, most) => {
    const { exchange, stats, symbols, alarmed } = await start({
      venue,
      symbols: manySymbols(50),
      levels: 20,
      activity: 3,
    });
    let turn = 0;
    const bursts = setInterval(() => {
      turn++;
      for (const [i, symbol] of symbols.entries()) exchange.market(symbol).paused = (turn + i) % 50 >= 10;
    }, 100);
    await elapse(5000);
    const before = stats.requests.length;
    await elapse(30_000).finally(() => clearInterval(bursts));

    const weight = stats.requests.slice(before).reduce((sum, request) => sum + request.weight, 0);
    expect(weight).toBeLessThan(most);
    expect([alarmed(), stats.connectionAttempts]).toEqual([[], 1]);
  });

  test.each([
    ["the exchange's", (faults, ms) => faults.stepClock(ms)],
    ['both', (_faults, ms) => vi.setSystemTime(Date.now() + ms)],
    ['our own', (faults, ms) => (faults.stepClock(-ms), vi.setSystemTime(Date.now() + ms))],
  ])('when %s clock steps under steady books', async (_name, step) => {
    const { faults, stats, alarmed, oldestServed } = await start();
    for (const ms of [-3_600_000, 2500, -2500, 30_000, -8000]) {
      step(faults, ms);
      await elapse(4000);
    }
    expect([alarmed(), stats.connectionAttempts]).toEqual([[], 1]);

    faults.throttle(0.25);
    expect(await oldestServed(6000)).toBeLessThan(MAX_LAG_MS);
  });

  test('when the quotes fail', async () => {
    const { faults, moveBid, alarmed } = await start({ quiet: true });
    const ticks = setInterval(() => moveBid(BTC), 400);
    faults.status(503, FOR_EVER);
    await elapse(60_000).finally(() => clearInterval(ticks));
    expect(alarmed()).toEqual([]);
  });

  test.each([900, 1200])('when a steady book goes quiet while snapshots take %i ms', async (ms) => {
    const { faults, pause, alarmed } = await start();
    faults.delaySnapshots(ms, FOR_EVER);
    pause();
    await elapse(10_000);
    expect(alarmed()).toEqual([]);
  });

  test('on a steady book while REST is banned', async () => {
    const { faults, stats, alarmed } = await start();
    faults.status(418, { retryAfterSeconds: 120 });
    await elapse(90_000);
    expect([alarmed(), stats.status418]).toEqual([[], 1]);
  });

  test('when pongs are late while data flows', async () => {
    const { faults, stats, moveBid, alarmed } = await start({ quiet: true });
    faults.latePongs(30_000);
    for (let i = 0; i < 20; i++) {
      moveBid(BTC);
      await elapse(1500);
    }
    expect([alarmed(), stats.connectionAttempts]).toEqual([[], 1]);
  });

  test('when a market on the slowest stream goes quiet', async () => {
    const { pause, alarmed } = await start({}, { updateSpeed: '1000ms' });
    await elapse(10_000);
    pause();
    await elapse(30_000);
    expect(alarmed()).toEqual([]);
  });

  test('on the slowest stream, which costs no checks', async () => {
    const { stats, alarmed } = await start({}, { updateSpeed: '1000ms' });
    const before = stats.requests.length;
    await elapse(20_000);
    expect([alarmed(), stats.requests.slice(before)]).toEqual([[], []]);
  });
});

describe('nothing goes backwards', () => {
  test.each([0, 2000])(
    'when REST keeps answering from before a diff (audits: %i ms)',
    async (auditIntervalMs) => {
      const { exchange, client, faults, moveBid } = await start({ quiet: true }, { auditIntervalMs });
      faults.freezeRest();
      await elapse(100);
      moveBid(BTC);
      const { updateId } = exchange.market(BTC);
      await client.untilUpdates(BTC, 1);
      const expectNoOlder = () => expect(client.book(BTC).updateId).toBe(updateId);

      await elapse(40_000, expectNoOlder);
      faults.dropConnections();
      await elapse(90_000, expectNoOlder);
      expect(client.state(BTC)).toBe('snapshot-failed');
      faults.clear();
      await client.until(BTC, 'live');
    },
  );

  test('after a slow snapshot: the book is live at the newest state, and each diff has its line', async () => {
    const { exchange, client, faults } = await start();
    const served = [];
    const note = ({ name, live }) =>
      name === BTC && live && served.push(exchange.market(BTC).updateId - live.updateId);
    faults.delaySnapshots(3050, { symbol: BTC });
    faults.diffs('lose', { symbol: BTC });
    await client.until(BTC, 'gap');
    for (const event of ['onStatus', 'onTop']) client.market.listen(event, note);
    const lines = client.ids(BTC).length;

    await client.until(BTC, 'live');
    expect(served).toEqual([0]);
    expect(client.ids(BTC).length - lines).toBeGreaterThanOrEqual(29);
    expect(client.states(BTC)).toEqual(['live', 'gap', 'live']);
  });

  test('unless the stream shows that the ids have started over', async () => {
    const { exchange, client, faults } = await start({}, { isMisled: true });
    faults.raw(diffFrame(BTC, 1, 2 ** 50));
    await poll(() => client.states(BTC), { timeout: 1500 }).toEqual(['live', 'gap', 'live']);

    await client.untilUpdates(BTC, 3);
    expect(client.book(BTC).updateId).toBeLessThanOrEqual(exchange.market(BTC).updateId);
    client.expectTrue(BTC);
    expect(depthRequests(exchange, ETH)).toHaveLength(1);
  });
});
