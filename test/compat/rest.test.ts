import { describe, expect, test } from 'vitest';
import { startExchange } from '../ingest/rest-sync/harness.js';
import { startApp } from '../support/app.js';
import { elapse, poll } from '../support/clock.js';
import { runDepthgate } from '../support/process.js';
import { send, startRest, SYMBOLS } from './harness.js';
import { serveFrom } from './streams/harness.js';

const THREE = ['BTCUSDT', 'ETHUSDT', 'SOLUSDT'];
const asNumbers = (value) =>
  JSON.parse(JSON.stringify(value), (_, item) =>
    /^[\d.]+$/.test(item) && !Array.isArray(item) ? +item : item,
  );
const binanceError = (status, code, msg = /./) => ({
  status,
  body: { code, msg: expect.stringMatching(msg) },
});

describe.each(['spot', 'usdm', 'coinm'])('%s', (venue) => {
  const [, symbol] = SYMBOLS[venue];

  test('depth and quotes are true from the first request, in the shape that Binance gives', async () => {
    const { ask, json, direct, exchange, requestsTo } = await startRest({ venue });
    const path = `/depth?symbol=${symbol}&limit=20`;
    const { body, headers } = await ask(path);
    const { lastUpdateId, bids, asks } = body;
    expect({ bids, asks }).toEqual(exchange.market(symbol).truthAt(lastUpdateId, 20));
    expect(headers['cache-control']).toBe('no-store');
    expect(Object.keys(body)).toEqual(Object.keys(await direct(path)));

    const before = requestsTo('/depth');
    for (let i = 0; i < 5; i++) await ask(path);
    expect(requestsTo('/depth')).toBe(before);

    exchange.market(symbol).paused = true;
    await elapse(300);
    const [quote, theirs] = [
      await json(`/ticker/bookTicker?symbol=${symbol}`),
      await direct(`/ticker/bookTicker?symbol=${symbol}`),
    ];
    expect(Array.isArray(quote)).toBe(venue === 'coinm');
    const prices = asNumbers([theirs].flat()[0]);
    if (venue !== 'spot') prices.time = expect.any(Number);
    expect(asNumbers([quote].flat()[0])).toMatchObject(prices);
  });

  test('trades equal those of Binance, and come from memory after the first request', async () => {
    const { json, direct, exchange, faults, requestsTo } = await startRest({ venue });
    const path = `/trades?symbol=${symbol}&limit=1000`;
    const expectTrue = async () => {
      exchange.market(symbol).paused = true;
      await elapse(300);
      expect(asNumbers(await json(path))).toEqual(asNumbers(await direct(path)));
      exchange.market(symbol).paused = false;
    };
    await elapse(1000);
    await json(path);
    await elapse(2000);
    await expectTrue();
    expect(requestsTo('/trades')).toBe(2);

    faults.loseTrades({ symbol, count: 2 });
    await elapse(5000);
    await expectTrue();
    faults.stall({ symbol, stream: 'trade' });
    await elapse(11_000);
    await expectTrue();
  });

  test("exchangeInfo is Binance's whole reply, and the time is Binance's", async () => {
    const { json, direct, requestsTo } = await startRest({ venue, clockOffsetMs: 3_600_000 });
    const whole = await direct('/exchangeInfo');
    expect(await json('/exchangeInfo')).toEqual({ ...whole, serverTime: expect.any(Number) });
    const before = requestsTo('/exchangeInfo');
    await json('/exchangeInfo');
    expect(requestsTo('/exchangeInfo')).toBe(before);
    expect(Math.abs((await json('/time')).serverTime - Date.now() - 3_600_000)).toBeLessThan(200);
    expect(await json('/ping')).toEqual({});
  });
});

test('exchangeInfo takes names, is renewed, and outlasts a failure', async () => {
  const { ask, json, exchange, faults, gateway } = await startRest({ activity: 1 });
  const names = async (query) => (await json(`/exchangeInfo${query}`)).symbols.map(({ symbol }) => symbol);
  expect(await names('?symbols=["ETHUSDT"]&showPermissionSets=false')).toEqual(['ETHUSDT']);
  expect(await ask('/exchangeInfo?symbol=SOLUSDT')).toMatchObject(binanceError(400, -1121));
  exchange.list('SOLUSDT');
  await elapse(61_000);
  faults.status(500, { endpoint: 'exchangeInfo', count: Infinity });
  expect(await names('')).toEqual(['BTCUSDT', 'ETHUSDT']);
  faults.clear();
  await poll(() => names('')).toContain('SOLUSDT');
  expect((await send(`${gateway.base}/api/v1/depth?symbol=SOLUSDT`)).body.bids).toHaveLength(100);
});

test('depth ends at the horizon, and is deepened for a client that reads deep', async () => {
  const { json, exchange, stats } = await startRest({ levels: 1500 });
  const limits = () => stats.requests.filter(({ symbol, limit }) => symbol === 'ETHUSDT' && limit > 5);
  await json('/depth?symbol=ETHUSDT');
  await elapse(1000);
  expect(limits()).toMatchObject([{ limit: 500 }]);
  const { lastUpdateId, bids, asks } = await json('/depth?symbol=ETHUSDT&limit=1200');
  expect({ bids, asks }).toEqual(exchange.market('ETHUSDT').truthAt(lastUpdateId, 1200));

  const shallow = await serveFrom(exchange, 'spot', ['--snapshot-depth', '100']);
  const { body } = await send(`${shallow.base}/api/v3/depth?symbol=BTCUSDT&limit=5000`);
  expect(body.bids.length).toBeLessThan(150);
  expect(body.bids).toEqual(exchange.market('BTCUSDT').truthAt(body.lastUpdateId, body.bids.length).bids);
});

test('every request waits for levels that are on their way, and none for levels that are not', async () => {
  const { json, faults } = await startRest({ levels: 1500, weightLimit: 6000, symbols: THREE });
  const deep = async (symbol) => (await json(`/depth?symbol=${symbol}&limit=1200`)).bids.length;
  for (const symbol of THREE) await json(`/depth?symbol=${symbol}`);
  faults.delaySnapshots(500, { symbol: 'ETHUSDT' });
  expect(await Promise.all([deep('ETHUSDT'), deep('ETHUSDT')])).toEqual([1200, 1200]);

  faults.spendWeight(3000);
  await json('/ticker/price');
  const askedAt = performance.now();
  expect(await deep('SOLUSDT')).toBeLessThan(600);
  expect(performance.now() - askedAt).toBeLessThan(100);
});

test('a book that is not live gives an error, and never an old price', async () => {
  const { ask, faults } = await startRest();
  faults.refuseUpgrades(500, { count: Infinity });
  faults.dropConnections();
  await elapse(100);
  for (const path of ['/depth?symbol=BTCUSDT', '/ticker/bookTicker?symbols=["BTCUSDT"]'])
    expect(await ask(path)).toMatchObject(binanceError(503, -1001, /BTCUSDT is not live \(disconnected/));
});

describe('on demand', () => {
  const ADMIN = { method: 'PUT', headers: { authorization: 'Bearer token' } };

  test('a book is dropped when idle, but not one of the settings or of the admin', async () => {
    const symbols = ['BTCUSDT', 'ETHUSDT', 'SOLUSDT', 'XRPUSDT'];
    const { ask, own, books } = await startRest({
      symbols,
      args: ['--compat-idle', '5', '--admin-token', 'token'],
    });
    for (const symbol of symbols) await ask(`/depth?symbol=${symbol}`);
    await own('/books/SOLUSDT', ADMIN);
    for (let i = 0; i < 4; i++) await ask('/depth?symbol=XRPUSDT').then(() => elapse(2000));
    expect(await books()).toEqual(['BTCUSDT', 'SOLUSDT', 'XRPUSDT']);
    await own('/books/XRPUSDT', { ...ADMIN, method: 'DELETE' });
    expect((await ask('/depth?symbol=XRPUSDT')).status).toBe(200);
  });

  test('a book that does not start is waited for only briefly, and readiness ignores it', async () => {
    const { ask, own, faults } = await startRest();
    faults.snapshots('html', { symbol: 'ETHUSDT', count: Infinity });
    expect(await ask('/depth?symbol=ETHUSDT')).toMatchObject(binanceError(503, -1001, /ETHUSDT is not live/));
    expect((await own('/readyz')).status).toBe(200);
  });

  test('unknown symbols cost no weight each, and --max-books holds', async () => {
    const { ask, requestsTo } = await startRest({ args: ['--max-books', '1'] });
    const before = requestsTo('/exchangeInfo');
    for (const path of ['/depth?symbol=A', '/trades?symbol=B', '/klines?symbol=C&interval=1m'])
      expect(await ask(path)).toMatchObject(binanceError(400, -1121, /^Invalid symbol\.$/));
    expect(requestsTo('/exchangeInfo')).toBe(before + 1);
    expect(await ask('/depth?symbol=ETHUSDT')).toMatchObject(binanceError(503, -1001, /--max-books/));
  });

  test('a venue is contacted only once it is asked for', async () => {
    const [spot, usdm] = [await startExchange(), await startExchange({ venue: 'usdm' })];
    const venues = JSON.stringify({ usdm: { restUrl: usdm.restUrl, wsUrl: usdm.wsUrl } });
    const { url } = await serveFrom(spot, 'spot', ['--venues', venues]);
    await send(`${url}/compat/usdm/fapi/v1/ping`);
    await elapse(1000);
    expect([usdm.stats.requests, usdm.stats.connectionAttempts]).toEqual([[], 0]);
    expect((await send(`${url}/compat/usdm/fapi/v1/depth?symbol=BTCUSDT&limit=5`)).body.bids).toHaveLength(5);
  });
});

describe('refusals', () => {
  test('each is in the shape of Binance, says what to do, and goes no further', async () => {
    const { own, stats } = await startRest();
    const order = {
      method: 'POST',
      body: 'a=1',
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
    };
    const before = stats.requests.length;
    for (const [path, expected, init] of [
      ['spot/api/v3/order', [400, -1020, /Send them to https:\/\/api\.binance\.com/], order],
      ['spot/api/v3/klines?symbol=BTCUSDT&signature=1', [400, -1020, /no signed requests/]],
      ['spot/fapi/v2/account?signature=1', [400, -1020, /https:\/\/fapi\.binance\.com/]],
      ['spot/sapi/v1/system/status', [404, -1020, /Send it to https:\/\/api\.binance\.com/]],
      ['spot/fapi/v1/depth', [404, -1020, /base URL \/compat\/usdm/]],
      ['okx/api/v3/ping', [404, -1020, /one of spot, us, testnet, usdm, coinm/]],
      ['spot', [404, -1020]],
      ['spot/api/%zz', [400, -1000, /Percent-encode/]],
      ['spot/api/v3/depth', [400, -1102, /'symbol'/]],
      ['spot/api/v3/depth?symbol=BTCUSDT&limit=0', [400, -1100, /'limit'/]],
      ['spot/api/v3/depth?symbol=BTCUSDT&symbol=ETHUSDT', [400, -1100]],
      ['spot/api/v3/depth?symbol=BTCUSDT&deep=1', [400, -1103, /"deep"/]],
      ['spot/api/v3/avgPrice?symbol=A%20OR%201=1', [400, -1100]],
      ['spot/api/v3/klines?symbol=BTCUSDT&interval=2m', [400, -1120]],
      ['spot/api/v3/time', [400, -1100, /milliseconds/], { headers: { 'x-mbx-time-unit': 'MICROSECOND' } }],
      ['spot/api/v3/ping', [403, -1002, /--allowed-origins/], { headers: { origin: 'http://page.example' } }],
    ])
      expect(await own(`/compat/${path}`, init), path).toMatchObject(binanceError(...expected));
    expect(stats.requests).toHaveLength(before);
  });

  test('a key goes in the path, counts toward the rate limit, and is in no log, metric or error', async () => {
    const { own, gateway } = await startRest({ args: ['--api-keys', 'sesame/1', '--rate-limit', '6'] });
    const base = '/compat/spot/key/sesame%2F1';
    expect((await own(`${base}/api/v3/ping`)).status).toBe(200);
    const refused = [
      await own('/compat/spot/api/v3/ping'),
      await own('/compat/spot/key/sesame2/api/v3/ping'),
      await own(`${base}/api/v3/account`, { headers: { 'x-mbx-apikey': 'sesame3' } }),
      await own(`${base}/%zz`),
      await gateway.open('/key/sesame%2F1/nowhere'),
    ];
    expect(refused.map(({ status, body }) => [status, body.code])).toEqual([
      [401, -1002],
      [401, -1002],
      [404, -1020],
      [400, -1000],
      [404, -1020],
    ]);
    const burst = await Promise.all(Array.from({ length: 13 }, () => own(`${base}/api/v3/ping`)));
    expect(burst.findLast(({ status }) => status !== 200)).toMatchObject(binanceError(429, -1003));
    const { body: metrics } = await own('/metrics');
    expect(metrics).toContain('depthgate_compat_requests_total{venue="spot",from="memory"}');
    expect(JSON.stringify([refused, metrics, gateway.logs])).not.toContain('sesame');
  });

  test('without --compat, its paths name the flag, and an edge refuses it', async () => {
    const { request } = await startApp();
    const { status, text } = await request('/compat/spot/key/sesame/api/v3/ping');
    expect([status, text.includes('--compat'), text.includes('sesame')]).toEqual([404, true, false]);
    const edge = ['--role', 'edge', '--nats-url', 'nats://127.0.0.1:1', '--compat'];
    const loopback = ['--rest-url', 'http://127.0.0.1:1', '--ws-url', 'ws://127.0.0.1:1'];
    const { code, stderr } = await runDepthgate([...edge, ...loopback]);
    expect([code, stderr]).toEqual([2, expect.stringContaining('--compat cannot go with --role edge')]);
  });
});
