import { describe, expect, it } from 'vitest';
import { simulateClock } from '../support/clock.js';
import { start, tick } from './harness.js';

const bybit = (category) => ({
  path: '/v5/market/tickers',
  query: `?category=${category}`,
  symbol: 'BTCUSDT',
  top: ({ result: { list } }) => [list[0].bid1Price, list[0].ask1Price, list[0].bid1Size, list[0].ask1Size],
  allowed: 600,
  refusal: 'Forbidden',
});
const ROUTES = {
  okx: {
    path: '/api/v5/market/tickers',
    query: '?instType=SPOT',
    symbol: 'BTC-USDT',
    top: ({ data }) => [data[0].bidPx, data[0].askPx, data[0].bidSz, data[0].askSz],
    allowed: 20,
    refusal: '50011',
  },
  bybit: bybit('spot'),
  'bybit-linear': bybit('linear'),
  kraken: {
    path: '/0/public/Ticker',
    query: '',
    symbol: 'BTC/USD',
    top: ({ result }) => [result.XXBTZUSD.b[0], result.XXBTZUSD.a[0]],
    allowed: 2,
    refusal: 'EGeneral:Too many requests',
  },
};

describe.each(Object.entries(ROUTES))('all quotes of %s', (venue, { path, query, symbol, ...route }) => {
  async function open() {
    const simulator = await start({ venue, symbols: [symbol] });
    const market = simulator.market(symbol);
    tick(simulator, 20);
    const call = () => fetch(simulator.restUrl + path + query);
    const trueTop = () => {
      const { bids, asks } = market.truthAt(market.updateId, 1);
      return [bids[0][0], asks[0][0], bids[0][1], asks[0][1]]
        .slice(0, venue === 'kraken' ? 2 : 4)
        .map(Number);
    };
    return { simulator, market, call, trueTop };
  }

  it('gives the true top, and counts the request and its bytes', async () => {
    const { simulator, call, trueTop } = await open();
    const body = await (await call()).text();
    expect(route.top(JSON.parse(body)).map(Number)).toEqual(trueTop());
    expect(simulator.stats.routes).toEqual({ [path]: { requests: 1, weight: 0, bytes: body.length } });
  });

  it('suffers the faults of REST', async () => {
    const { simulator, market, call, trueTop } = await open();
    const frozen = trueTop();
    simulator.faults.freezeRest();
    simulator.faults.status(503, { endpoint: 'bookTicker' });
    expect((await call()).status).toBe(503);
    market.shift(5);
    simulator.tick();
    expect(trueTop()).not.toEqual(frozen);
    expect(route.top(await (await call()).json()).map(Number)).toEqual(frozen);
  });

  // Both of Bybit's categories have the same limit, and it takes many calls to reach.
  if (venue === 'bybit-linear') return;
  it('refuses calls beyond its limit', async () => {
    simulateClock();
    const { simulator, call } = await open();
    for (let done = 0; done < route.allowed; done++) await (await call()).text();
    expect(simulator.stats.violations).toEqual({});
    expect(await (await call()).text()).toContain(route.refusal);
    expect(simulator.stats.violations).toEqual({ requestRate: 1 });
  });
});

it("keys Kraken's quotes by its old names, pads prices and rounds sizes up", async () => {
  const symbols = ['BTC/USD', 'ETH/BTC', 'BTC/USDT', 'DOGE/USD', 'SOL/USD', 'USDT/USD'];
  const simulator = await start({ venue: 'kraken', symbols });
  simulator.market('BTC/USD').replace({ bids: [['96500.1', '0.25']], asks: [['96500.2', '1.5']] });
  const read = async (query) =>
    (await (await fetch(`${simulator.restUrl}/0/public/Ticker${query}`)).json()).result;
  const result = await read('');
  expect(Object.keys(result)).toEqual(['XXBTZUSD', 'XETHXXBT', 'XBTUSDT', 'XDGUSD', 'SOLUSD', 'USDTZUSD']);
  expect(result.XXBTZUSD).toMatchObject({
    b: ['96500.10000', '1', '1.000'],
    a: ['96500.20000', '2', '2.000'],
  });
  expect(Object.keys(await read('?assetVersion=1'))).toEqual(symbols);
});
