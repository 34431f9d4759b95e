import { describe, expect, test } from 'vitest';
import { atStartOfMinute } from '../../ingest/rest-sync/harness.js';
import { startApp } from '../../support/app.js';
import { startExchange, startGateway, startServer } from '../../support/gateway.js';
import { scratchFile } from '../../support/scratch.js';

const TOKEN = 'admin-hush';
const bearer = (token) => ({ authorization: `Bearer ${token}` });
const asAdmin = (gateway, method, name, headers = {}) =>
  gateway.request(`/books/${encodeURIComponent(name)}`, {
    method,
    headers: { ...bearer(TOKEN), ...headers },
  });
const outcome = ({ status, body }) => `${status} ${body?.code ?? body?.symbol ?? ''}`.trim();

describe.each(['PUT', 'DELETE'])('%s /books/:symbol', (method) => {
  test('is forbidden where no admin token is set', async () => {
    expect(outcome(await asAdmin(await startApp(), method, 'BTCUSDT'))).toBe('403 ADMIN_DISABLED');
  });

  test('takes the admin token and no API key, and says so where the books are fixed', async () => {
    const app = await startApp({ adminToken: TOKEN, apiKeys: ['key'], rateLimit: 100 });
    for (const headers of [{}, bearer('key'), bearer(`${TOKEN}x`)]) {
      expect(outcome(await app.request('/books/BTCUSDT', { method, headers }))).toBe('401 UNAUTHORIZED');
    }
    const origin = 'https://elsewhere.example';
    expect(outcome(await asAdmin(app, method, 'BTCUSDT', { origin }))).toBe('403 ORIGIN_NOT_ALLOWED');
    const json = { 'content-type': 'application/json' };
    expect(outcome(await asAdmin(app, method, 'BTCUSDT', json))).toBe('409 BOOKS_ARE_FIXED');
  });
});

test('a book is added and removed, any number of times, and leaves no series behind', async () => {
  const exchange = await startExchange({ tickMs: 20 });
  const gateway = await startGateway(exchange, ['--symbols', 'BTCUSDT', '--admin-token', TOKEN]);
  await gateway.untilAllLive();
  exchange.faults.snapshots('hang', { symbol: 'ETHUSDT' });

  const twice = await Promise.all(['eth/usdt', 'spot:ETHUSDT'].map((name) => asAdmin(gateway, 'PUT', name)));
  expect(twice.map(outcome).sort()).toEqual(['200 ETHUSDT', '201 ETHUSDT']);
  await expect.poll(() => exchange.stats.injected.hang).toBe(1);
  expect((await gateway.request('/readyz')).status).toBe(200);

  for (let i = 0; i < 2; i++) expect(outcome(await asAdmin(gateway, 'DELETE', 'ETHUSDT'))).toBe('204');
  expect((await gateway.request('/books/ETHUSDT')).status).toBe(404);
  expect((await gateway.request('/metrics')).text).not.toContain('ETHUSDT');

  expect(outcome(await asAdmin(gateway, 'PUT', 'ETHUSDT'))).toBe('201 ETHUSDT');
  await gateway.untilAllLive();
  expect((await gateway.request('/books/ETHUSDT/top')).status).toBe(200);
  await asAdmin(gateway, 'DELETE', 'ETHUSDT');
  expect((await gateway.request('/books/ETHUSDT/top')).status).toBe(404);
  expect(JSON.stringify(gateway.logs())).not.toContain(TOKEN);
});

test('a book that cannot be added is refused with the cause', async () => {
  const exchange = await startExchange();
  const args = ['--symbols', 'BTCUSDT', '--admin-token', TOKEN, '--max-books', '2'];
  const gateway = await startGateway(exchange, args);
  const put = (name) => asAdmin(gateway, 'PUT', name);
  await gateway.untilAllLive();

  expect((await put('ETHUSD')).body).toMatchObject({
    statusCode: 404,
    code: 'UNKNOWN_SYMBOL',
    message: 'On spot, the exchange does not list ETHUSD. Did you mean ETHUSDT?',
  });
  for (const name of ['local:MAIN', 'constructor:A', 'BTC$']) {
    expect(outcome(await put(name))).toBe('400 BAD_PARAMETER');
    expect(outcome(await asAdmin(gateway, 'DELETE', name))).toBe('400 BAD_PARAMETER');
  }
  exchange.list('NEWUSDT');
  exchange.market('NEWUSDT').status = 'BREAK';
  exchange.faults.status(500, { endpoint: 'exchangeInfo' });
  expect(outcome(await put('NEWUSDT'))).toBe('503 EXCHANGE_UNAVAILABLE');
  expect((await put('NEWUSDT')).body).toMatchObject({ status: 'unavailable', reason: 'not-trading' });
  expect(outcome(await put('ETHUSDT'))).toBe('409 TOO_MANY_BOOKS');
  expect(outcome(await put('BTCUSDT'))).toBe('200 BTCUSDT');
});

test('venues have their own addresses and weight series, and futures share one limit', async () => {
  const clockOffsetMs = atStartOfMinute();
  const [spot, usdm, coinm] = await Promise.all([
    startExchange(),
    startExchange({ venue: 'usdm', clockOffsetMs }),
    startExchange({ venue: 'coinm', symbols: ['BTCUSD_PERP'], clockOffsetMs }),
  ]);
  const urls = ({ restUrl, wsUrl }) => ({ restUrl, wsUrl });
  const venues = { usdm: urls(usdm), coinm: urls(coinm) };
  const settings = { symbols: ['spot:BTCUSDT', 'USDM:btc/usdt', 'BTCUSDT'], adminToken: TOKEN, venues };
  const gateway = await startGateway(spot, [
    '--config',
    scratchFile('settings.json', JSON.stringify(settings)),
  ]);
  await gateway.untilAllLive();
  expect((await gateway.json('/books')).books.map(({ symbol }) => symbol)).toEqual([
    'BTCUSDT',
    'usdm:BTCUSDT',
  ]);
  const { bid, updateId } = await gateway.json('/books/usdm:btcusdt/top');
  expect(bid).toBe(usdm.market('BTCUSDT').truthAt(updateId, 1).bids[0][0]);
  expect((await gateway.json('/books/spot:btcusdt')).symbol).toBe('BTCUSDT');

  expect(outcome(await asAdmin(gateway, 'PUT', 'coinm:BTCUSDT'))).toBe('404 UNKNOWN_SYMBOL');
  expect(await gateway.metric('rest_weight_limit{venue="coinm"}')).toBeUndefined();
  expect(outcome(await asAdmin(gateway, 'PUT', 'coinm:btcusd_perp'))).toBe('201 coinm:BTCUSD_PERP');
  await gateway.untilAllLive();
  const weight = (what, venue) => gateway.metric(`rest_weight_${what}{venue="${venue}"}`);
  expect([await weight('limit', 'spot'), await weight('limit', 'coinm')]).toEqual([6000, 2400]);
  expect(await weight('used', 'coinm')).toBeGreaterThanOrEqual(
    Math.min(usdm.stats.weightUsed, coinm.stats.weightUsed),
  );

  await asAdmin(gateway, 'DELETE', 'coinm:BTCUSD_PERP');
  expect((await gateway.request('/metrics')).text).not.toContain('coinm');
  await expect.poll(() => coinm.stats.connections).toEqual([]);
});

test('the demo keeps books of any venue, and takes more', async () => {
  const args = [
    '--demo',
    '--venue',
    'usdm',
    '--symbols',
    'BTCUSDT,coinm:BTCUSD_PERP',
    '--admin-token',
    TOKEN,
  ];
  const gateway = await startServer(args);
  for (const name of ['SOLUSDT', 'spot:BTCUSDT'])
    expect(outcome(await asAdmin(gateway, 'PUT', name))).toBe(`201 ${name}`);

  const printed = () => [...new Set(gateway.lines.map((line) => JSON.parse(line).symbol))].sort();
  await expect.poll(printed).toEqual(['BTCUSDT', 'SOLUSDT', 'coinm:BTCUSD_PERP', 'spot:BTCUSDT']);
  gateway.child.kill('SIGTERM');
  expect(await gateway.exited).toBe(0);
});
