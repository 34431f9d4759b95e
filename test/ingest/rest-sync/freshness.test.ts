import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { BinanceInquiries } from '../../../src/exchanges/binance/rest.js';
import { RestClient } from '../../../src/ingest/transport/rest-client.js';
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

/** Books at Binance's pace and limits, which have been live for long enough to show whether they are busy. */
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

describe.each(['spot', 'usdm'])('on %s, a busy book is never served 3 s behind', (venue) => {
  const brokenRest = {
    works: () => undefined,
    hangs: (faults) => (faults.snapshots('hang', FOR_EVER), NO_QUOTES(faults)),
    'answers 503': (faults) => faults.status(503, FOR_EVER),
    'answers 403': (faults) => faults.status(403, FOR_EVER),
  };
  const brokenStreams = {
    'goes dead': (faults) => faults.deadSocket(),
    'stops but answers pings': (faults) => faults.stall(),
    'stops for this book alone': (faults) => faults.stall({ symbol: BTC }),
  };
  const cases = Object.keys(brokenStreams).flatMap((a) => Object.keys(brokenRest).map((b) => [a, b]));

  test.each(cases)('when its connection %s and REST %s', async (stream, rest) => {
    const { client, faults, stats, oldestServed } = await start({ venue });
    brokenRest[rest](faults);
    brokenStreams[stream](faults);

    expect(await oldestServed(MAX_LAG_MS)).toBeLessThan(MAX_LAG_MS);
    expect([client.states(BTC)[1], stats.connectionAttempts]).toEqual(['stalled', 2]);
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
    const { exchange, client, faults, pause, oldestServed } = await start({ venue }, { staleAfterMs: 500 });
    pause();
    const market = exchange.market(BTC);
    const [price] = market.truthAt(market.updateId).bids[20];
    const changes = setInterval(() => market.set('bid', price, String(market.updateId)), 100);
    await elapse(1000);
    strike(faults);

    // An edge goes by this time alone if its ingest then dies.
    const entry = client.book(BTC);
    await elapse(
      2500,
      () => entry.live && expect(entry.confirmedAt).toBeLessThanOrEqual(market.passedAt(entry.updateId)),
    );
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

  test.each([
    ['its connection', {}],
    ['its stream alone', { symbol: BTC }],
  ])('when %s stops but answers pings, and REST freezes at the same state', async (_name, target) => {
    const { client, faults, oldestServed } = await start({ venue });
    faults.stall(target);
    faults.freezeRest();

    expect(await oldestServed(8000)).toBeLessThan(MAX_LAG_MS);
    faults.clear();
    await client.untilUpdates(BTC, 3);
    client.expectTrue(BTC);
  });

  test('when its stream was acknowledged and never sent a thing', async () => {
    const { client, faults, oldestServed } = await start({ venue, symbols: [BTC, ETH] }, { symbols: [ETH] });
    faults.stall({ symbol: BTC });
    client.source.add(BTC);

    expect(await oldestServed(8000, [BTC])).toBeLessThan(MAX_LAG_MS);
    expect(client.states(BTC)).toEqual(['live']);
  });
});

describe.each(['spot', 'usdm'])('on %s, a first snapshot that no diff speaks for is not served', (venue) => {
  test.each([
    ['from a REST that lags', false, (faults) => faults.lagRest(4000)],
    ['if it is an old one of a quiet market', true, (faults) => faults.snapshots('stale', { symbol: BTC })],
  ])('%s', async (_name, isQuiet, strike) => {
    const { exchange, client, faults, oldestServed } = await start({ venue }, { symbols: [ETH] });
    exchange.market(BTC).shift(3);
    await elapse(200);
    exchange.market(BTC).paused = isQuiet;
    await elapse(4000);
    faults.stall({ symbol: BTC });
    strike(faults);
    client.source.add(BTC);

    expect(await oldestServed(8000, [BTC])).toBeLessThan(MAX_LAG_MS);
    await client.until(BTC, 'live');
  });

  test.each([
    ['at launch', ({ source }) => (source.remove(BTC), source.add(BTC))],
    ['after a resync', (_client, faults) => faults.dropConnections()],
  ])('from a REST that lags while the best prices stand still, %s', async (_name, restart) => {
    const { exchange, client, faults, pause, oldestServed } = await start({ venue });
    pause();
    const market = exchange.market(BTC);
    const [price] = market.truthAt(market.updateId).bids[20];
    const changes = setInterval(() => market.set('bid', price, String(market.updateId)), 100);
    await elapse(1000);
    faults.lagRest(4000);
    await elapse(4500);
    const stalls = setInterval(() => faults.stall(), 5);
    restart(client, faults);

    const oldest = await oldestServed(8000, [BTC]).finally(() => [changes, stalls].forEach(clearInterval));
    expect(oldest).toBeLessThan(MAX_LAG_MS);
  });
});

describe.each(['spot', 'usdm'])('on %s, a new book that seldom ticks', (venue) => {
  /** Follows BTCUSDT, on an exchange that sends a diff only when told. */
  async function add(others) {
    const symbols = manySymbols(others);
    const started = await start({ venue, quiet: true, symbols: [BTC, ...symbols] }, { symbols });
    started.client.source.add(BTC);
    return started;
  }

  test('stays live among many if its last diff came while its snapshot was on the way', async () => {
    const snapshot = RestClient.prototype.snapshot;
    const { client, moveBid } = await add(61);
    const slow = vi.spyOn(RestClient.prototype, 'snapshot').mockImplementationOnce(async function (...args) {
      const result = await snapshot.apply(this, args);
      await new Promise((resolve) => setTimeout(resolve, 100));
      moveBid(BTC);
      await new Promise((resolve) => setTimeout(resolve, 100));
      return result;
    });
    onTestFinished(() => slow.mockRestore());
    await client.until(BTC, 'live');
    await elapse(8000);
    expect(client.states(BTC)).toEqual(['live']);
  });

  test('costs no connection if its second snapshot is ahead by a diff that is on the way', async () => {
    const { exchange, client, stats } = await add(1);
    await poll(() => depthRequests(exchange, BTC)).toHaveLength(1);
    await elapse(100);
    exchange.market(BTC).shift(-3);
    await poll(() => depthRequests(exchange, BTC)).toHaveLength(2);
    await elapse(200);
    exchange.tick();
    await client.until(BTC, 'live');
    expect(stats.connectionAttempts).toBe(1);
  });
});

test.each([3000, 10_000])(
  'a quiet book that the quotes leave out starts on one connection, at a limit of %i ms',
  async (maxLagMs) => {
    const quotes = vi.spyOn(BinanceInquiries.prototype, 'quotes').mockResolvedValue(new Map());
    onTestFinished(() => quotes.mockRestore());
    const { stats } = await startLive({ quiet: true }, { maxLagMs });
    expect(stats.connectionAttempts).toBe(1);
  },
);

test('a stream that is 2 s late from the first is known to be, so 2 s more take it past the limit', async () => {
  const { exchange, client, faults, oldestServed } = await start({ symbols: [BTC, ETH] }, { symbols: [] });
  faults.lag(2000, { on: 'future' });
  client.source.add(BTC);
  await client.untilUpdates(BTC, 30);
  faults.lag(0, { on: 'future' });
  exchange.faults.throttle(0.8);
  const before = client.states(BTC).length;

  expect(await oldestServed(12_000, [BTC])).toBeLessThan(MAX_LAG_MS);
  expect(client.states(BTC).slice(before - 1)).toEqual(['live', 'lagging', 'live']);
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

test('40 busy books that stop together under still best prices are never served 3 s behind', async () => {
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
    ['spot', 2, 600],
    ['spot', 1000, 600],
    ['usdm', 300, 240],
  ])('on %s among %i, for a tenth of the weight at most', async (venue, count, tenth) => {
    const symbols = manySymbols(count);
    const started = await start({ venue, symbols, levels: 10, quiet: true });
    const { client, faults, stats, moveBid, oldestServed, alarmed } = started;
    const last = symbols.at(-1);
    expect(await weightIn(20_000, stats)).toBeLessThan(tenth / 3);
    faults.stall({ symbol: last });
    moveBid(last);

    expect(await oldestServed(QUIET_LIMIT_MS, [last])).toBeLessThan(10_000);
    expect([alarmed(), client.states(last).slice(-2)]).toEqual([[last], ['stalled', 'live']]);
    client.expectTrue(last);
  });

  test.each([
    ['by its quote', undefined, 0],
    ['by snapshots, where the upstream has no quotes', NO_QUOTES, 0],
    ['while audits fetch the true book', undefined, 2000],
  ])('%s, beside twelve that tick every 24 s', async (_name, prepare, auditIntervalMs) => {
    const symbols = manySymbols(13);
    const started = await start({ symbols, quiet: true, prepare }, { auditIntervalMs });
    const { client, faults, moveBid, oldestServed, alarmed } = started;
    let turn = 0;
    const others = setInterval(() => moveBid(symbols[1 + (turn++ % 12)]), 2000);
    await elapse(10_000);
    faults.stall({ symbol: symbols[0] });
    moveBid(symbols[0]);

    expect(await oldestServed(30_000).finally(() => clearInterval(others))).toBeLessThan(QUIET_LIMIT_MS);
    expect([alarmed(), client.state(symbols[0])]).toEqual([[symbols[0]], 'live']);
  });

  test('and is not live while REST cannot tell', async () => {
    const { client, faults, stats, moveBid, oldestServed } = await start({ quiet: true });
    faults.status(503, FOR_EVER);
    faults.stall({ symbol: BTC });
    moveBid(BTC);
    expect(await oldestServed(QUIET_LIMIT_MS)).toBeLessThan(QUIET_LIMIT_MS);
    expect([client.state(BTC), client.state(ETH), stats.connectionAttempts]).toEqual([
      'stalled',
      'stalled',
      1,
    ]);

    moveBid(ETH);
    await client.until(ETH, 'live');
    expect([...client.book(ETH).resyncs]).toEqual([]);
    faults.clear();
    await client.until(BTC, 'live');
    client.expectTrue(BTC);
  });
});

test('a quiet book that lost its last diff, deep down, is found by its id', async () => {
  const { exchange, client, faults } = await start({ quiet: true });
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

  await poll(() => client.book(BTC).auditMismatches, { timeout: 10_000 }).toBe(1);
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
])('a busy book does not return from %s on the word of a REST that lags', async (_name, strike) => {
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

test('a stopped book is not served for long if the connection that revived it is lost', async () => {
  const { client, faults, oldestServed } = await start();
  faults.latePongs(30_000);
  faults.stall({ symbol: BTC });
  await poll(() => client.states(BTC)).toEqual(['live', 'stalled', 'live']);
  faults.refuseUpgrades(503, FOR_EVER);
  faults.dropConnections({ connection: 2 });

  expect(await oldestServed(5000)).toBeLessThan(MAX_LAG_MS);
  expect([client.state(BTC), client.states(ETH)]).toEqual(['stalled', ['live']]);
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
    expect([alarmed(), stats.connectionAttempts]).toEqual([[], 2]);
    expect(await weightIn(60_000, stats)).toBeLessThan(venue === 'spot' ? 600 : 240);
  });

  test.each([
    ['spot', 600],
    ['usdm', 240],
  ])('on %s books that each tick for 1 s in 5, for a tenth of the weight', async (venue, tenth) => {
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
    expect(weight).toBeLessThan(tenth / 2);
    expect([alarmed(), stats.connectionAttempts]).toEqual([[], 2]);
  });

  test.each([
    ["the exchange's", (faults, ms) => faults.stepClock(ms)],
    ['both', (_faults, ms) => vi.setSystemTime(Date.now() + ms)],
    ['our own', (faults, ms) => (faults.stepClock(-ms), vi.setSystemTime(Date.now() + ms))],
  ])('when %s clock steps, under busy books and quiet ones', async (_name, step) => {
    const { exchange, faults, stats, pause, moveBid, alarmed, oldestServed } = await start();
    const stepBothWays = async (after) => {
      for (const ms of [-3_600_000, 2500, -2500, 30_000, -8000]) {
        step(faults, ms);
        await after();
      }
    };
    await stepBothWays(() => elapse(4000));
    pause();
    await elapse(10_000);
    await stepBothWays(async () => {
      await elapse(12_000);
      moveBid(BTC);
      await elapse(3000);
    });
    exchange.market(BTC).paused = exchange.market(ETH).paused = false;
    await elapse(5000);
    expect([alarmed(), stats.connectionAttempts]).toEqual([[], 2]);

    faults.throttle(0.25);
    expect(await oldestServed(6000)).toBeLessThan(MAX_LAG_MS);
  });

  test('when the clock is set back under many quiet books that tick in turn', async () => {
    const symbols = manySymbols(45);
    const { faults, moveBid, alarmed } = await start({ symbols, quiet: true });
    for (let turn = 0; turn < 90; turn++) {
      if (turn === 20) faults.stepClock(-5000);
      moveBid(symbols[turn % 45]);
      await elapse(350);
    }
    expect(alarmed()).toEqual([]);
  });

  test.each([900, 1200])('when a busy book goes quiet while snapshots take %i ms', async (ms) => {
    const { faults, pause, alarmed } = await start();
    faults.delaySnapshots(ms, FOR_EVER);
    pause();
    await elapse(10_000);
    expect(alarmed()).toEqual([]);
  });

  test('on a busy book while REST is banned', async () => {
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
    await client.until(BTC, 'stalled');

    await client.untilUpdates(BTC, 3);
    expect(client.book(BTC).updateId).toBeLessThanOrEqual(exchange.market(BTC).updateId);
    client.expectTrue(BTC);
    expect(depthRequests(exchange, ETH)).toHaveLength(1);
  });
});
