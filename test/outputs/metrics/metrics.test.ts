import { expect, test } from 'vitest';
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
