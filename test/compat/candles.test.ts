import { describe, expect, test } from 'vitest';
import { Chart } from '../../src/compat/candles/chart.js';
import { atStartOfMinute } from '../ingest/rest-sync/harness.js';
import { elapse, poll } from '../support/clock.js';
import { startRest, SYMBOLS } from './harness.js';
import { until } from './streams/harness.js';

/** Some seconds before a minute ends, with its candles seeded. */
async function startCandles({ venue = 'spot', symbol = 'BTCUSDT', secondsLeft = 8, ...options } = {}) {
  const clockOffsetMs = atStartOfMinute() + 59_000 - 1000 * secondsLeft;
  const started = await startRest({ venue, clockOffsetMs, ...options });
  const { json, direct, exchange, requestsTo } = started;
  const market = exchange.market(symbol);
  let directs = 0;
  const path = (query = '&limit=20') => `/klines?symbol=${symbol}&interval=1m${query}`;
  await json(path());
  return {
    ...started,
    market,
    path,
    fetches: () => requestsTo('/klines') - directs,
    async expectEqual(query) {
      directs++;
      expect(await json(path(query)), query).toEqual(await direct(path(query)));
    },
    /** Stops the trading, and lets the stream catch up. */
    async settle() {
      market.paused = true;
      await elapse(2200);
    },
  };
}

test.each(['spot', 'usdm', 'coinm'])(
  'on %s, one request and the stream keep them equal to Binance',
  async (venue) => {
    const { settle, expectEqual, fetches } = await startCandles({ venue, symbol: SYMBOLS[venue][1] });
    await elapse(11_000);
    await settle();
    await expectEqual('&limit=99');
    expect(fetches()).toBe(1);
    // On futures, more candles cost more weight, so they are fetched only now.
    await expectEqual('');
    expect(fetches()).toBe(venue === 'spot' ? 1 : 2);
  },
);

test('memory answers the spans that it covers, and the others are forwarded', async () => {
  const { json, path, settle, expectEqual, fetches } = await startCandles({ secondsLeft: 50 });
  const [[now]] = await json(path('&limit=1'));
  const ago = (minutes) => now - minutes * 60_000;
  await settle();
  for (const query of [
    '&limit=1000',
    `&startTime=${ago(30) + 1}`,
    `&startTime=${ago(30)}&limit=5`,
    `&endTime=${ago(30)}&limit=5`,
    `&startTime=${ago(30)}&endTime=${ago(20)}`,
    `&startTime=${ago(-5)}`,
  ])
    await expectEqual(query);
  expect(fetches()).toBe(1);
  await expectEqual(`&endTime=${ago(998)}&limit=5`);
  await expectEqual(`&startTime=${ago(2000)}&limit=5`);
  expect(fetches()).toBe(3);
});

test('spans that Binance reads in its own way are forwarded', async () => {
  const DAY_MS = 86_400_000;
  const sources = async (venue, queries) => {
    const { ask, requestsTo } = await startRest({ venue });
    const path = `/klines?symbol=${SYMBOLS[venue][1]}&interval=1d`;
    await ask(path);
    const counts = [];
    for (const query of queries(Date.now()))
      counts.push(await ask(path + query).then(() => requestsTo('/klines')));
    return counts;
  };
  const inMicroseconds = (now) => [
    `&startTime=${(now - DAY_MS) * 1000}`,
    `&endTime=${(now - DAY_MS) * 1000}`,
  ];
  expect(await sources('spot', inMicroseconds)).toEqual([2, 3]);
  const past200Days = (now) => [
    `&startTime=${now - 190 * DAY_MS}`,
    `&startTime=${now - 210 * DAY_MS}`,
    `&endTime=${now - 190 * DAY_MS}&limit=20`,
  ];
  expect(await sources('coinm', past200Days)).toEqual([1, 2, 3]);
});

test.each(['1w', '1M'])('those of %s follow the stream into the next month and week', async (interval) => {
  // A Monday.
  const clockOffsetMs = Date.UTC(2027, 1, 1) - 5000 - Date.now();
  const { json, direct, exchange, requestsTo } = await startRest({ clockOffsetMs });
  const path = `/klines?symbol=BTCUSDT&interval=${interval}&limit=1000`;
  await json(path);
  await elapse(8000);
  exchange.market('BTCUSDT').paused = true;
  await elapse(2200);
  const rows = await json(path);
  expect([requestsTo('/klines'), rows.at(-1)[0]]).toEqual([1, Date.UTC(2027, 1, 1)]);
  expect(rows).toEqual(await direct(path));
});

test.each([
  ['a lost close', ({ faults }) => faults.loseEvents('kline', { count: 5 })],
  [
    'a dropped connection',
    ({ faults }) => (faults.refuseUpgrades(500, { count: 4 }), faults.dropConnections()),
  ],
  ['a stream that silently stops', ({ faults }) => faults.stall({ stream: 'kline' })],
  ['a stream that trails', ({ faults }) => faults.lag(8000, { on: 'all' })],
])('they are repaired after %s', async (_name, strike) => {
  const started = await startCandles();
  await elapse(2000);
  strike(started);
  await elapse(12_000);
  await started.settle();
  await started.expectEqual();
});

test('a stopped stream is noticed within a candle, and without Binance there is an error, not an old price', async () => {
  const { ask, path, faults } = await startCandles({ secondsLeft: 50 });
  await elapse(2000);
  faults.stall({ stream: 'kline' });
  faults.status(500, { endpoint: 'klines', count: Infinity });
  await elapse(5000);
  expect(await ask(path())).toMatchObject({ status: 503, body: { code: -1001 } });
});

test('a quiet symbol costs no requests while its book shows no trade, and gets its empty candles', async () => {
  const { settle, expectEqual, fetches, json, path } = await startCandles({ secondsLeft: 25 });
  await elapse(1000);
  await settle();
  await elapse(12_000);
  await expectEqual();
  expect(fetches()).toBe(1);
  await elapse(10_000);
  await expectEqual();
  expect((await json(path())).at(-1)[8]).toBe(0);
});

test('a bot that asks for 320 series at once gets them all, for the weight that it would spend itself', async () => {
  const pairs = Array.from({ length: 80 }, (_, i) => `COIN${i}USDT`);
  const { gateway, own } = await startRest({
    ...{ venue: 'usdm', symbols: ['BTCUSDT', ...pairs], weightLimit: 2400, levels: 20, activity: 1 },
    ...{ restMs: 600, minRestMs: 600, tickMs: 1000 },
  });
  const paths = pairs.flatMap((pair) =>
    ['1m', '3m', '5m', '15m'].map((interval) => `/klines?symbol=${pair}&interval=${interval}&limit=200`),
  );
  const replies = await until(
    Promise.all(paths.map((path) => gateway.request(`${gateway.base}/fapi/v1${path}`))),
  );
  expect(replies.map(({ body }) => body.length ?? body.msg)).toEqual(paths.map(() => 200));
  // The listing and Binance's time take a little too.
  expect((await own('/metrics')).body).toMatch(/compat_weight_total{venue="usdm"} 64\d\n/);
});

test("a closed candle that the stream got wrong is replaced by REST's within a minute", async () => {
  const { json, path, exchange, faults, ask, fetches } = await startCandles({ secondsLeft: 3 });
  await elapse(6000);
  const closed = async () => (await json(path('&limit=2')))[0];
  const streamed = await closed();
  // From now on, REST counts one more trade in that candle.
  const { chart } = exchange.market('BTCUSDT');
  const candles = chart.candles.bind(chart);
  chart.candles = (...args) =>
    candles(...args).map((bar) => (bar.openTime === streamed[0] ? { ...bar, trades: bar.trades + 1 } : bar));

  await elapse(43_000);
  faults.status(500, { endpoint: 'klines' });
  expect(await ask(path('&limit=2'))).toMatchObject({ status: 200, body: [streamed, expect.anything()] });
  await elapse(10_100);
  expect(await closed()).toEqual(streamed.with(8, streamed[8] + 1));
  await closed();
  expect(fetches()).toBe(3);
});

test('an idle series is dropped, with its stream', async () => {
  const { stats } = await startCandles({ activity: 1, args: ['--compat-idle', '1'] });
  await poll(() => stats.subscribersOf('btcusdt@kline_1m')).toBe(1);
  await poll(() => stats.subscribersOf('btcusdt@kline_1m')).toBe(0);
});

describe('a chart', () => {
  const candle = (at, trades, isClosed = false) => ({
    openTime: at * 10,
    closeTime: at * 10 + 9,
    trades,
    isClosed,
  });
  const tradesOf = (chart) => chart.within({ limit: 1 }).map(({ trades }) => trades);

  test('keeps what the stream said while an older reply was under way', () => {
    const chart = new Chart();
    for (const event of [candle(1, 7, true), candle(2, 1)]) chart.takeEvent(event);
    chart.takeReply([candle(0, 3, true), candle(1, 5)], 10);
    expect([tradesOf(chart), chart.hasGap]).toEqual([[3, 7, 1], false]);
  });

  test('keeps a confirmed candle, even if the stream counted more trades', () => {
    const chart = new Chart();
    chart.takeEvent(candle(0, 4, true));
    chart.takeReply([{ ...candle(0, 3, true), isConfirmed: true }, candle(1, 5)], 10);
    expect(tradesOf(chart)).toEqual([3, 5]);
  });

  test('takes no event that is older than the reply', () => {
    const chart = new Chart();
    chart.takeReply([candle(0, 3, true), candle(1, 5)], 10);
    for (const event of [candle(0, 2), candle(1, 4)]) chart.takeEvent(event);
    expect(tradesOf(chart)).toEqual([3, 5]);
  });

  test.each([
    ['was not seen to close', [candle(1, 1)]],
    ['is not the one before', [candle(0, 3, true), candle(2, 1)]],
  ])('has a gap if the last candle %s', (_name, events) => {
    const chart = new Chart();
    chart.takeReply([candle(0, 3)], 10);
    for (const event of events) chart.takeEvent(event);
    expect([tradesOf(chart), chart.hasGap]).toEqual([[3], true]);
  });
});
