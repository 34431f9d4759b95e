import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { expect, onTestFinished, test } from 'vitest';
import { Listing } from '../../src/compat/listing.js';
import { OnDemand } from '../../src/compat/on-demand.js';
import { elapse, poll, simulateClock } from '../support/clock.js';
import { startRest } from './harness.js';

test("like requests share one reply for a second, and carry none of the client's headers", async () => {
  const { ask, exchange, requestsTo } = await startRest();
  const seen = [];
  const note = ({ request, socket }) =>
    socket.localPort === exchange.port && seen.push(request.url, request.headers);
  subscribe('http.server.request.start', note);
  onTestFinished(() => void unsubscribe('http.server.request.start', note));
  const headers = { 'x-mbx-apikey': 'sesame', authorization: 'Bearer sesame' };

  const replies = await Promise.all([
    ask('/aggTrades?symbol=BTCUSDT&limit=5&key=sesame', { headers }),
    ask('/aggTrades?limit=5&symbol=BTCUSDT', { headers }),
  ]);
  replies.push(await ask('/aggTrades?symbol=BTCUSDT&limit=5'));
  expect(requestsTo('/aggTrades')).toBe(1);
  for (const reply of replies) expect(reply).toMatchObject({ status: 200, body: replies[0].body });
  expect(Object.keys(replies[0].headers).join()).not.toContain('x-mbx');
  expect(JSON.stringify(seen)).toMatch(/^(?!.*sesame).*aggTrades/);
  await elapse(1100);
  await ask('/aggTrades?symbol=BTCUSDT&limit=5');
  expect(requestsTo('/aggTrades')).toBe(2);
});

test.each([
  [
    'spot',
    [
      '/ticker/24hr',
      '/ticker/24hr?symbol=BTCUSDT',
      '/ticker/price',
      '/ticker/bookTicker',
      '/historicalTrades?symbol=BTCUSDT',
    ],
  ],
  [
    'usdm',
    [
      '/ticker/24hr',
      '/ticker/price?symbol=btcusdt&odd=1',
      '/premiumIndex',
      '/aggTrades?symbol=BTCUSDT',
      '/klines?symbol=BTCUSDT&interval=1m&endTime=5&limit=499',
    ],
  ],
])('on %s, each request is counted at what Binance charges', async (venue, paths) => {
  const { ask, own, stats } = await startRest({ venue, args: ['--max-lag', '0'] });
  await elapse(1000);
  const before = stats.weightUsed;
  for (const path of paths) expect((await ask(path)).status, path).toBe(200);
  const { body } = await own('/metrics');
  expect(body).toContain(`depthgate_compat_weight_total{venue="${venue}"} ${stats.weightUsed - before}\n`);
});

test('a flood of requests causes no 429, and leaves the weight that a book needs', async () => {
  const { ask, stats, faults, gateway } = await startRest({
    weightLimit: 600,
    args: ['--snapshot-depth', '100'],
  });
  const flood = (from) =>
    Promise.all(
      Array.from({ length: 40 }, (_, i) => ask(`/historicalTrades?symbol=BTCUSDT&fromId=${from + i}`)),
    );
  const replies = await flood(0);
  expect(replies.filter(({ status }) => status === 200)).toHaveLength(9);
  const refusal = replies.find(({ status }) => status !== 200);
  expect(refusal).toMatchObject({
    status: 503,
    body: { code: -1001, msg: expect.stringContaining('weight') },
  });
  expect(Number(refusal.headers['retry-after'])).toBeGreaterThan(40);

  const snapshots = stats.snapshots.BTCUSDT;
  faults.diffs('lose');
  await poll(() => stats.snapshots.BTCUSDT, { timeout: 2000 }).toBeGreaterThan(snapshots);
  await gateway.untilLive('BTCUSDT');
  expect(stats.status429).toBe(0);
});

test('a flood of new books leaves the weight that a kept one needs', async () => {
  const coins = Array.from({ length: 30 }, (_, i) => `COIN${i}USDT`);
  const { ask, stats, faults, gateway } = await startRest({
    symbols: ['BTCUSDT', ...coins],
    weightLimit: 200,
    levels: 20,
    args: ['--snapshot-depth', '100', '--max-lag', '0'],
  });
  const { status, body } = await ask(`/ticker/bookTicker?symbols=${JSON.stringify(coins)}`);
  expect([status, body.msg]).toEqual([503, expect.stringContaining('rate-limited')]);

  const snapshots = stats.snapshots.BTCUSDT;
  faults.diffs('lose', { symbol: 'BTCUSDT' });
  await poll(() => stats.snapshots.BTCUSDT, { timeout: 2000 }).toBeGreaterThan(snapshots);
  await gateway.untilLive('BTCUSDT');
  expect(stats.status429).toBe(0);
});

test("Binance's verdict on a request is passed on, but its 429 is not, and is obeyed", async () => {
  const { ask, faults, requestsTo } = await startRest();
  expect(await ask('/ticker/price?symbol=NOPE')).toMatchObject({ status: 400, body: { code: -1121 } });
  faults.status(429, { endpoint: '24hr', retryAfterSeconds: 20 });
  expect(await ask('/ticker/24hr')).toMatchObject({ status: 503, body: { code: -1001 } });
  expect(await ask('/ticker/price')).toMatchObject({ status: 503, headers: { 'retry-after': '20' } });
  expect(requestsTo('/ticker/price')).toBe(1);
});

test("a contract that has left the books' listing is refused without a request", async () => {
  const listed = new Set(['BTCUSD_261225']);
  let fetches = 0;
  const source = {
    listing: { find: (symbol) => listed.has(symbol), take: (poll) => poll },
    api: {
      get: async () => (fetches++, { body: { symbols: [{ symbol: 'BTCUSD_261225', status: 'TRADING' }] } }),
      inSteps: async () => [],
    },
  };
  const listing = new Listing(source, { listingTellsTime: true }, { run: (_, send) => send() });
  await listing.require('BTCUSD_261225');
  listed.clear();
  await expect(listing.require('BTCUSD_261225')).rejects.toThrow('Invalid symbol.');
  expect(fetches).toBe(1);
});

test('what is opened on demand is bounded, and is closed once it is neither held nor used', async () => {
  simulateClock();
  const closed = [];
  const things = new OnDemand({
    what: 'things',
    max: 2,
    idleMs: 2000,
    open: (key) => key,
    close: (key) => closed.push(key),
  });
  onTestFinished(() => things.close());
  const [first, second] = [things.hold('a'), things.hold('a')];
  things.use('b');
  expect(() => things.use('c')).toThrow('follows 2 things on demand');
  first.release();
  first.release();
  await elapse(3000);
  expect(closed).toEqual(['b']);
  second.release();
  await elapse(1000);
  expect(closed).toEqual(['b']);
  await elapse(2000);
  expect(closed).toEqual(['b', 'a']);
});
