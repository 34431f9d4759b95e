import { expect, test } from 'vitest';
import { VERSION } from '../../../src/cli/version.js';
import { VenueCounts } from '../../../src/core/market/venue-counts.js';
import { METRICS } from '../../../src/outputs/metrics/metrics.js';
import { startApp } from '../../support/app.js';
import { startExchange, startGateway } from '../../support/gateway.js';

const seriesOf = (text) => text.match(/^depthgate_.*(?= )/gm);

test('the metrics of the real process count what happened', async () => {
  const exchange = await startExchange({ tickMs: 0 });
  const gateway = await startGateway(exchange);
  await gateway.untilAllLive();
  const feed = await gateway.feed('?symbols=ETHUSDT');
  exchange.tick();
  exchange.faults.diffs('lose', { symbol: 'BTCUSDT' });
  exchange.tick();
  exchange.tick();

  await expect.poll(() => gateway.metric('resyncs_total{symbol="BTCUSDT",reason="gap"}')).toBe(1);
  await gateway.untilAllLive();
  await expect.poll(async () => (await gateway.metric('feed_events_total')) - feed.events.length).toBe(0);
  const linesOf = (symbol) => gateway.lines.filter((line) => line.includes(symbol)).length;
  const expected = {
    'book_live{symbol="BTCUSDT"}': 1,
    'updates_total{symbol="BTCUSDT"}': linesOf('BTCUSDT'),
    'updates_total{symbol="ETHUSDT"}': 3,
    'resyncs_total{symbol="ETHUSDT",reason="gap"}': 0,
    'audit_mismatches_total{symbol="BTCUSDT"}': 0,
    upstream_connections: 1,
    ready: 1,
    [`build_info{version="${VERSION}"}`]: 1,
    'venue_connections{venue="spot"}': 1,
    'rest_weight_limit{venue="spot"}': 6000,
    feed_clients: 1,
    stdout_dropped_total: 0,
    log_dropped_total: 0,
  };
  for (const [series, value] of Object.entries(expected))
    expect(await gateway.metric(series), series).toBe(value);
  for (const series of ['update_duration_seconds_sum', 'event_lag_seconds_count']) {
    expect(await gateway.metric(series), series).toBeGreaterThan(0);
  }
});

test('histograms are cumulative and in seconds, and a clock that is behind counts as no lag', async () => {
  const app = await startApp();
  for (const lagMs of [-30_000, 10, 40, 100_000]) app.market.onTiming(0.02, lagMs);
  const bucket = (le) => app.metric(`event_lag_seconds_bucket{le="${le}"}`);

  expect(await Promise.all([0.005, 0.01, 0.025, 0.05, 60, '+Inf'].map(bucket))).toEqual([1, 2, 2, 3, 3, 4]);
  expect(await app.metric('event_lag_seconds_sum')).toBeCloseTo(100.05);
  expect(await app.metric('update_duration_seconds_bucket{le="0.000025"}')).toBe(4);
});

test('book_live is 0 while a book is down', async () => {
  const app = await startApp();
  app.goDown('BTCUSDT', 'gap');
  expect(await app.metric('book_live{symbol="BTCUSDT"}')).toBe(0);
});

test('books are counted by venue, status and reason, and an edge reports no connection to a venue', async () => {
  const app = await startApp({ symbols: ['BTCUSDT', 'okx:BTCUSDT', 'okx:ETHUSDT', 'okx:SOLUSDT'] });
  app.market.defaultVenue = 'spot';
  app.market.sources.push({ venue: 'spot', connected: false, connections: 1, review: () => undefined });
  for (const name of ['okx:BTCUSDT', 'okx:ETHUSDT']) app.goDown(name, 'stalled');
  app.goDown('okx:SOLUSDT', 'no-ingest');
  const { text } = await app.request('/metrics');

  expect(text.match(/(?<=^depthgate_)(ready |books\{|venue_connections|book_info.*SOL).*/gm)).toEqual([
    'ready 0',
    'books{venue="spot",status="live",reason=""} 1',
    'books{venue="okx",status="live",reason=""} 0',
    'books{venue="okx",status="syncing",reason="stalled"} 2',
    'books{venue="okx",status="unavailable",reason="no-ingest"} 1',
    'book_info{symbol="okx:SOLUSDT",venue="okx",reason="no-ingest"} 1',
  ]);
});

test("a venue's counts and clock offset are exported", async () => {
  const app = await startApp();
  const counts = new VenueCounts();
  counts.unreadableFrames = 3;
  counts.reconnects.stalled = 2;
  counts.refusals.trades = 1;
  app.market.sources.push({ venue: 'okx', counts, clockOffsetMs: -1500.2, review: () => undefined });
  const series = [
    'unreadable_frames_total{venue="okx"}',
    'reconnects_total{venue="okx",cause="stalled"}',
    'refusals_total{venue="okx",stream="trades"}',
    'refusals_total{venue="okx",stream="rest"}',
    'clock_offset_seconds{venue="okx"}',
  ];
  expect(await Promise.all(series.map(app.metric))).toEqual([3, 2, 1, 0, -1.5]);
});

test('unknown paths and symbols create no series', async () => {
  const app = await startApp();
  async function seriesAfterAskingFor(name) {
    for (const path of ['/', '/books/', '/docs/static/', '/books/%zz', '/books/BTCUSDT/'])
      await app.request(path + name);
    await app.request(`/books/${name}/top?${name}=1`);
    await (await app.feed(`?symbols=${name}`)).next({ code: 'unknown-symbol' });
    await app.request('/metrics');
    return seriesOf((await app.request('/metrics')).text);
  }

  const series = await seriesAfterAskingFor('FIRST');
  expect(await seriesAfterAskingFor('SECOND')).toEqual(series);
  expect(
    await app.metric('http_request_duration_seconds_count{route="/books/:symbol/top",status="404"}'),
  ).toBe(2);
});

test('a scrape has the names, types and labels that the docs are generated from', async () => {
  const gateway = await startGateway(await startExchange(), ['--compat']);
  await gateway.untilAllLive();
  await gateway.request('/compat/spot/api/v3/ping');
  const { text, headers } = await gateway.request('/metrics');
  const served = [...text.matchAll(/^# TYPE depthgate_(\w+) (\w+)\n(.*)/gm)].map(([, name, type, sample]) => {
    const labels = (sample.match(/\w+(?==")/g) ?? []).filter((label) => label !== 'le');
    return { name, type, labels };
  });

  expect(headers.get('content-type')).toBe('text/plain; version=0.0.4; charset=utf-8');
  expect(served).toEqual(METRICS.map(({ name, type, labels }) => ({ name, type, labels })));
});
