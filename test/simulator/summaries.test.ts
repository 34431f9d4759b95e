import { describe, expect, it } from 'vitest';
import { connect, start, tick } from './harness.js';

const MINUTE = 60_000;
const VENUES = [
  { venue: 'spot', symbol: 'BTCUSDT', api: '/api/v3', path: '' },
  { venue: 'usdm', symbol: 'BTCUSDT', api: '/fapi/v1', path: '/market' },
  { venue: 'coinm', symbol: 'BTCUSD_PERP', api: '/dapi/v1', path: '' },
];
const [SPOT, USDM] = VENUES;

/** Its clock has just begun an hour, so a minute ends only when the test steps it. */
async function open({ venue, symbol, api, path }) {
  const simulator = await start({ venue, symbols: [symbol], clockOffsetMs: -(Date.now() % (60 * MINUTE)) });
  const named = (streams) => streams.map((stream) => `${symbol.toLowerCase()}@${stream}`).join('/');
  return {
    simulator,
    market: simulator.market(symbol),
    get: async (route, query = '') =>
      (await fetch(`${simulator.restUrl}${api}/${route}?symbol=${symbol}&${query}`)).json(),
    async listen(streams, on = path) {
      const client = await connect(simulator, `${on}/ws/${named(streams)}`);
      return async () => (await client.drain()).splice(0).map((frame) => JSON.parse(frame));
    },
  };
}

const rowOf = ({ t, o, h, l, c, v, T, q, n, V, Q, B }) => [t, o, h, l, c, v, T, q, n, V, Q, B];
const numbers = (rows) => rows.map((row) => row.slice(0, 6).map(Number));
const sum = (values) => values.reduce((total, value) => total + Number(value), 0);

describe.each(VENUES)('on $venue', (each) => {
  it('candles are the sums of the trades, alike on REST and on the stream', async () => {
    const { simulator, market, get, listen } = await open(each);
    const heard = await listen(['kline_1m', 'aggTrade']);
    simulator.faults.stepClock(MINUTE);
    tick(simulator, 100);
    market.paused = true;
    simulator.faults.stepClock(2 * MINUTE);
    tick(simulator, 20);

    const events = await heard();
    const trades = events.filter(({ e }) => e === 'aggTrade');
    const prices = trades.map(({ p }) => Number(p));
    const rows = await get('klines', 'interval=1m&limit=4');
    const [, traded, quiet] = rows;
    expect(trades.length).toBeGreaterThan(40);
    expect(traded.slice(1, 5).map(Number)).toEqual([
      prices[0],
      Math.max(...prices),
      Math.min(...prices),
      prices.at(-1),
    ]);
    expect(Number(traded[5])).toBeCloseTo(sum(trades.map(({ q }) => q)), 6);
    expect(Number(traded[9])).toBeCloseTo(sum(trades.map(({ q, m }) => (m ? 0 : q))), 6);
    expect([traded[8], quiet[8]]).toEqual([trades.length, 0]);
    expect(quiet.slice(1, 5)).toEqual(Array(4).fill(traded[4]));

    const klines = events.filter(({ e }) => e === 'kline').map(({ k }) => k);
    expect(klines.filter(({ x }) => x).map(rowOf)).toEqual(rows.slice(0, 3));
    expect(rowOf(klines.findLast(({ x }) => !x))).toEqual(traded);
    expect(numbers(market.candles('1m', { limit: 4 }))).toEqual(numbers(rows));

    expect(trades.map(({ a }) => a - trades[0].a)).toEqual([...trades.keys()]);
    expect(trades.slice(3, 5)).toMatchObject(await get('aggTrades', `fromId=${trades[3].a}&limit=2`));
    expect(await get('trades', 'limit=1')).toMatchObject([{ id: trades.at(-1).l, price: trades.at(-1).p }]);
  });

  it('tickers end at the last trade', async () => {
    const { simulator, get, listen } = await open(each);
    const heard = await listen(['ticker', 'miniTicker']);
    tick(simulator, 10);
    const [{ price }] = await get('trades', 'limit=1');
    const [day] = [await get('ticker/24hr')].flat();
    expect(day.lastPrice).toBe(price);
    expect([await get('ticker/price')].flat()).toMatchObject([{ price }]);
    expect(await heard()).toMatchObject([
      { e: '24hrTicker', c: price, v: day.volume, n: day.count },
      { e: '24hrMiniTicker', c: price, h: day.highPrice },
    ]);
  });
});

it.each(['1s', '1m', '4h', '3d'])(
  'the past has 1000 sound candles of %s, which never change',
  async (name) => {
    const { simulator, get } = await open(SPOT);
    const rows = await get('klines', `interval=${name}&limit=5000`);
    expect(rows).toHaveLength(1000);
    expect(rows.slice(1).map((row) => row[0])).toEqual(rows.slice(0, -1).map((row) => row[6] + 1));
    const isSound = ([, o, h, l, c]) => l > 0 && l <= Math.min(o, c) && h >= Math.max(o, c);
    expect(numbers(rows).every(isSound)).toBe(true);
    expect(rows.some((row) => row[8] === 0)).toBe(name === '1s' || name === '1m');

    tick(simulator, 10);
    const some = (query) => get('klines', `interval=${name}&${query}`);
    expect(await some(`startTime=${rows[10][0] + 1}&limit=3`)).toEqual(rows.slice(11, 14));
    expect(await some(`endTime=${rows[10][0]}&limit=3`)).toEqual(rows.slice(8, 11));
    expect(await some(`startTime=${rows[10][0]}&endTime=${rows[11][6]}`)).toEqual(rows.slice(10, 12));
    expect(await some('startTime=99999999999999999999')).toEqual([]);
  },
);

it('weeks start on Monday, and months on their first day', async () => {
  const { get } = await open(SPOT);
  const starts = async (name) => (await get('klines', `interval=${name}&limit=3`)).map(([t]) => new Date(t));
  expect((await starts('1w')).map((date) => date.getUTCDay())).toEqual([1, 1, 1]);
  expect((await starts('1M')).map((date) => date.getUTCDate())).toEqual([1, 1, 1]);
});

it('counts weight by route, and refuses bad parameters', async () => {
  const { simulator, get } = await open(USDM);
  for (const limit of [99, 100, 500, 1500]) await get('klines', `interval=1m&limit=${limit}`);
  expect(simulator.stats.routes).toEqual({
    '/klines': { requests: 4, weight: 1 + 2 + 5 + 10, bytes: expect.any(Number) },
  });
  const codes = ['', 'interval=1s', 'interval=1m&endTime=soon'].map(
    async (q) => (await get('klines', q)).code,
  );
  expect(await Promise.all(codes)).toEqual([-1102, -1120, -1100]);
});

it('USD-M keeps each stream to its own path, and marks the middle of the book', async () => {
  const { simulator, market, get, listen } = await open(USDM);
  const paths = ['/market', '/public', ''];
  const clients = await Promise.all(paths.map((path) => listen(['markPrice@1s', 'depth'], path)));
  tick(simulator, 10);
  const heard = await Promise.all(clients.map((client) => client()));
  expect(heard.map((events) => [...new Set(events.map(({ e }) => e))])).toEqual([
    ['markPriceUpdate'],
    ['depthUpdate'],
    ['depthUpdate'],
  ]);
  expect([simulator.stats.subscriptions, simulator.stats.subscribersOf('btcusdt@depth')]).toEqual([6, 3]);

  const [[{ p, r, T }]] = heard;
  const { bids, asks } = market.truthAt(market.updateId, 1);
  expect(Number(p)).toBeCloseTo(sum([bids[0][0], asks[0][0]]) / 2, 6);
  expect(await get('premiumIndex')).toMatchObject({ markPrice: p, lastFundingRate: r, nextFundingTime: T });
  simulator.faults.stepClock(8 * 60 * MINUTE);
  expect(await get('fundingRate', 'limit=1')).toMatchObject([{ fundingTime: T, fundingRate: r }]);
});

it('loses or stalls one kind of event', async () => {
  const { simulator, listen } = await open(SPOT);
  const heard = await listen(['ticker', 'miniTicker']);
  simulator.faults.loseEvents('ticker');
  simulator.faults.stall({ stream: 'miniTicker' });
  tick(simulator, 20);
  expect(await heard()).toMatchObject([{ e: '24hrTicker' }]);
});
