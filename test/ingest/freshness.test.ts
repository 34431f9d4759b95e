// The promise of freshness, which is the same on every exchange.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { elapse, poll, simulateClock } from '../support/clock.js';
import { startExchange } from '../support/gateway.js';
import { connect } from './in-band-sync/harness.js';

const VENUES = ['spot', 'okx', 'bybit', 'coinbase', 'kraken'];
const MAX_LAG_MS = 3000;
const FAR = { roundTripMs: 300, restMs: 1000, oldSnapshots: true };

/** Books of which the first and every tenth tick steadily, and the others in bursts. */
async function start(venue, count, shape = {}, options = {}) {
  simulateClock();
  const symbols = Array.from({ length: count }, (_, i) => `C${i}USDT`);
  const cheap = { levels: 20, activity: 1, tickMs: 200, history: 2000 };
  const exchange = await startExchange({ venue, symbols, bursty: true, ...cheap, ...shape });
  const client = connect(venue, exchange, symbols, { snapshotDepth: 100, ...options });
  onTestFinished(() => expect(exchange.stats.violations).toEqual({}));
  return {
    exchange,
    client,
    symbols,
    faults: exchange.faults,
    /** The books that have gone down since they were first live. */
    interrupted: () => symbols.filter((name) => client.states[name].slice(0, -1).includes('live')),
    connections: () => exchange.stats.connectionAttempts - exchange.stats.listingConnections,
    /** Lets time pass, and returns the longest that the exchange had been past the book while it was served. */
    async oldestServed(symbol, ms) {
      const market = exchange.market(symbol);
      let oldest = 0;
      await elapse(ms, () => {
        const { live } = client.book(symbol);
        const id = live && (venue === 'spot' ? live : market.truthAtTime(live.time, 1)).updateId;
        if (live) oldest = Math.max(oldest, performance.now() - market.passedAt(id));
      });
      return oldest;
    },
  };
}

describe.each(VENUES)('on %s', (venue) => {
  test('among 400 books on a far link, a stopped stream is caught in time, and costs the others nothing', async () => {
    const { exchange, client, faults, interrupted, connections, oldestServed } = await start(venue, 400, FAR);
    await client.untilAllLive();
    // The most probes wait now, as the books have yet to show how long they can pause.
    await elapse(10_000);
    const before = connections();

    exchange.market('C200USDT').deepOnly = true;
    await elapse(1000);
    faults.stall({ symbol: 'C200USDT', stream: 'depth', until: 'resubscribe' });
    const steadyMs = await oldestServed('C200USDT', 5000);
    expect(steadyMs).toBeGreaterThan(700);
    expect(steadyMs).toBeLessThan(MAX_LAG_MS);

    // Coinbase has no call for all quotes, so its bound grows with the number of quiet books.
    if (venue !== 'coinbase') {
      const quiet = exchange.market('C201USDT');
      quiet.paused = true;
      await elapse(1000);
      faults.stall({ symbol: 'C201USDT', until: 'resubscribe' });
      quiet.shift(-3);
      expect(await oldestServed('C201USDT', 17_000)).toBeLessThan(15_000);
    }

    await client.untilAllLive();
    expect(interrupted().filter((name) => !/C20[01]U/.test(name))).toEqual([]);
    expect(connections()).toBe(before);
  });

  test('a stopped connection takes all its books down, and is replaced', async () => {
    const { client, faults, symbols, interrupted, connections, oldestServed } = await start(venue, 25, FAR);
    await client.untilAllLive();
    await elapse(8000);
    faults.stall();

    expect(await oldestServed('C20USDT', 6000)).toBeLessThan(MAX_LAG_MS);
    await client.untilAllLive();
    expect([interrupted(), connections()]).toEqual([symbols, 2]);
  });

  test('a steady round trip of half --max-lag changes no status', async () => {
    const shape = { roundTripMs: MAX_LAG_MS / 2, oldSnapshots: true };
    const { exchange, client, interrupted, connections } = await start(venue, 20, shape);
    await client.untilAllLive();
    await elapse(80_000);
    exchange.market('C0USDT').paused = true;
    await elapse(10_000);

    expect([interrupted(), connections()]).toEqual([[], 1]);
    expect(client.source.probeCounts.current).toBeGreaterThan(0);
  });

  test('books are down within 30 s if no market data comes and no request is answered', async () => {
    const { client, faults, symbols, interrupted } = await start(venue, 5, { tickMs: 0 });
    await client.untilAllLive();
    await elapse(20_000);
    faults.status(503, { count: Infinity });
    faults.snapshots('hang', { count: Infinity });
    await elapse(30_000);

    expect([interrupted(), client.market.books.filter(({ live }) => live)]).toEqual([symbols, []]);
    faults.clear();
    await client.untilAllLive();
  });

  test('books that all fall silent together stay live while they wait for their probes', async () => {
    const { exchange, client, symbols, interrupted, connections } = await start(venue, 25, { bursty: false });
    await client.untilAllLive();
    await elapse(8000);
    const before = client.source.probeCounts.current;
    for (const symbol of symbols) exchange.market(symbol).paused = true;
    await elapse(6000);
    expect(client.source.probeCounts.current - before).toBeLessThanOrEqual(2 * 6);
    await elapse(60_000);

    expect(client.source.probeCounts.current - before).toBeGreaterThanOrEqual(25);
    expect([interrupted(), connections()]).toEqual([[], 1]);
    expect(Object.values(client.trades).flat()).not.toContain('gap');
  });

  test('a steady book whose stream stopped before a pause of the process is not served after it', async () => {
    const { client, faults, oldestServed } = await start(venue, 11, FAR);
    await client.untilAllLive();
    await elapse(8000);
    faults.stall({ symbol: 'C0USDT', until: 'resubscribe' });
    await elapse(500);
    vi.advanceTimersByTime(4000);
    client.market.review(performance.now());

    expect(await oldestServed('C0USDT', 5000)).toBeLessThan(MAX_LAG_MS);
    await client.untilAllLive();
  });

  test('a connection that is replaced although it works costs no status and no trade', async () => {
    const { client, interrupted, connections } = await start(venue, 20, FAR, { connectionMaxAgeMs: 8000 });
    await poll(connections).toBe(4);

    expect(interrupted()).toEqual([]);
    expect(Object.values(client.trades).flat().length).toBeGreaterThan(10);
    expect(Object.values(client.trades).flat()).not.toContain('gap');
  });
});

test('a failing REST costs an overdue bursty book, and not its connection', async () => {
  const { exchange, client, faults, interrupted, connections } = await start('spot', 2, { bursty: false });
  await client.untilAllLive();
  const [bursty, other] = ['C0USDT', 'C1USDT'].map((symbol) => exchange.market(symbol));
  const pause = async (market, ms) => {
    market.paused = true;
    await elapse(ms);
    market.paused = false;
    await elapse(6000);
  };
  await pause(bursty, 1200);
  await pause(other, 8000);
  faults.status(503, { count: Infinity });
  bursty.paused = other.paused = true;
  await elapse(8000);

  expect(client.book('C0USDT').problem?.reason).toBe('stalled');
  expect([client.states.C1USDT, connections()]).toEqual([expect.not.arrayContaining(['stalled']), 1]);
  expect(interrupted()).toEqual(['C0USDT']);
});

test('a connection that stops just before a handover is caught through the books that have moved on', async () => {
  simulateClock();
  const symbols = Array.from({ length: 8 }, (_, i) => `C${i}USDT`);
  const exchange = await startExchange({ symbols, levels: 20, activity: 5, history: 5000 });
  // These fill the URL, so a new connection gets the last four books a moment after the first.
  const unlisted = Array.from({ length: 130 }, (_, i) => `UNLISTED${i}`.padEnd(50, 'X'));
  const names = symbols.toSpliced(4, 0, ...unlisted);
  const client = connect('spot', exchange, names, { snapshotDepth: 100, connectionMaxAgeMs: 3000 });
  await elapse(5400);
  exchange.faults.stall();

  await elapse(5000, () => {
    const { live } = client.book('C7USDT');
    if (live)
      expect(performance.now() - exchange.market('C7USDT').passedAt(live.updateId)).toBeLessThan(MAX_LAG_MS);
  });
});

test("on Coinbase, a flow of probes does not keep a new book's requests waiting", async () => {
  const { exchange, client } = await start('coinbase', 3, { tickMs: 0 }, { staleAfterMs: 500 });
  await client.untilAllLive();
  await elapse(3000);
  exchange.list('NEWUSDT');
  await elapse(4000);
  // Removing one book and adding another takes four requests at once.
  client.source.remove('C0USDT');
  client.source.add('NEWUSDT');

  await poll(() => client.book('NEWUSDT').status, { timeout: 6000 }).toBe('live');
});

test('on Coinbase, a quiet book whose top moves unseen is caught within 5 s for each quiet book', async () => {
  const { exchange, client, faults, symbols, oldestServed } = await start('coinbase', 4);
  await client.untilAllLive();
  for (const symbol of symbols.slice(1)) exchange.market(symbol).paused = true;
  await elapse(20_000);
  faults.stall({ symbol: 'C2USDT', until: 'resubscribe' });
  exchange.market('C2USDT').shift(-3);

  expect(await oldestServed('C2USDT', 20_000)).toBeLessThan(3 * 5000 + 500);
  expect(client.source.probeCounts.behind).toBe(1);
});

test.each([500, 2000, 4100])(
  "a pause of the process %i ms into the start keeps within Coinbase's limit on requests",
  async (atMs) => {
    const { client } = await start('coinbase', 200, { roundTripMs: 100 });
    await elapse(atMs);
    // No socket is read in this time, so what was on its way reaches the exchange together with what follows.
    vi.advanceTimersByTime(2000);

    await client.untilAllLive();
  },
);
