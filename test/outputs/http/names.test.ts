import { expect, test } from 'vitest';
import { Market } from '../../../src/core/market/market.js';
import { readSettings } from '../../../src/library/settings.js';
import { startApp } from '../../support/app.js';
import { startServer } from '../../support/gateway.js';

const BOOKS = [
  ...['BTCUSDT', 'ETHUSDT', 'SOLVUSDT', 'WBTC', 'local:MAIN'],
  ...['usdm:BTCUSDT', 'usdm:BTCUSDT_270326', 'coinm:BTCUSD_PERP', 'coinm:BTCUSD_270326'],
];

async function start(symbols = BOOKS, defaultVenue = 'spot') {
  const app = await startApp({ symbols });
  app.market.defaultVenue = defaultVenue;
  return { ...app, ask: (name) => app.json(`/books/${encodeURIComponent(name)}/top`) };
}

test('a name finds the instrument that it means, and no other', async () => {
  const { ask, feed } = await start();
  const meanings = {
    'BTC/USDT': 'BTCUSDT',
    'binance:BTCUSDT': 'BTCUSDT',
    'Binance:BTC/USDT:USDT': 'usdm:BTCUSDT',
    'usdm:btc/usdt': 'usdm:BTCUSDT',
    'btc/usdt:usdt': 'usdm:BTCUSDT',
    'BTC-USDT:USDT-270326': 'usdm:BTCUSDT_270326',
    btcusd_perp: 'coinm:BTCUSD_PERP',
    BTCUSD_270326: 'coinm:BTCUSD_270326',
    'BTC/USD:BTC': 'coinm:BTCUSD_PERP',
    'BTC/USD:BTC-270326': 'coinm:BTCUSD_270326',
  };
  for (const [name, book] of Object.entries(meanings)) {
    expect((await ask(name)).symbol, name).toBe(book);
    await (await feed(`?symbols=${name}`)).next({ type: 'top', symbol: book });
  }
  const others = ['ETH/USDT:USDT', 'BTC/USDT:BTC', 'BTC/USD:USD', 'BTC/USDT:USDT-270625', 'spot:BTCUSD_PERP'];
  for (const name of [...others, 'BTC/USDT:USDT-270326-90000-C', 'BTCUSD', 'MAIN']) {
    expect((await ask(name)).code, name).toBe('BOOK_NOT_FOUND');
  }
  expect((await (await start(['BTCUSDT'], 'usdm')).ask('BTC/USDT:USDT')).symbol).toBe('BTCUSDT');
});

test.for([
  ['okx', 'ETH/USDT:USDT', 'ETHUSDTSWAP'],
  ['okx', 'btc/usd:btc-250328', 'BTCUSD250328'],
  ['okx', 'BTC/USD:USD', 'BTCUSD_UMSWAP'],
  ['okx', 'binance:BTC/USD:BTC', 'coinm:BTCUSD_PERP'],
  ['okx', 'binance:BTCUSDT', 'spot:BTCUSDT'],
  ['okx', '*/USDT:USDT', '*USDTSWAP'],
  ['spot', 'okx:BTC/USDT:USDT', 'okx:BTCUSDTSWAP'],
  ['spot', 'bybit:BTC/USDT:USDT', 'bybit-linear:BTCUSDT'],
  ['spot', 'bybit-linear:BTCUSDT-28MAR25', 'bybit-linear:BTCUSDT28MAR25'],
  ['bybit', 'BTC/USDT:USDT-250328', 'bybit-linear:BTCUSDT28MAR25'],
  ['bybit-linear', 'BTC/USDC:USDC', 'BTCPERP'],
])('with --venue %s, %s is %s in settings and in requests', ([venue, text, name]) => {
  expect(readSettings({ venue, symbols: [text] }).symbols).toEqual([name]);
  expect(Object.assign(new Market(), { defaultVenue: venue }).nameOf(text)).toBe(name);
});

test.for([
  ['kraken', 'BTC/USDT:USDT'],
  ['coinbase', 'BTC/USDT:USDT'],
  ['us', 'BTC/USDT:USDT'],
  ['bybit', 'BTC/USD:BTC'],
])("%s has no %s, and Binance's is not served in its place", async ([venue, text]) => {
  expect(() => readSettings({ venue, symbols: [text] })).toThrow(`${venue} has no such future`);
  const { ask } = await start([...BOOKS, 'BTCUSD'], venue);
  expect((await ask(text)).code).toBe('BOOK_NOT_FOUND');
});

test("a ccxt name is added to the gateway's own exchange", async () => {
  const args = ['--demo', '--venue', 'okx', '--symbols', 'ETH/USDT:USDT', '--admin-token', 't'];
  const gateway = await startServer(args);
  await gateway.untilBook('ETH/USDT:USDT', { status: 'live', venue: 'okx', exchangeSymbol: 'ETH-USDT-SWAP' });
  const put = (name) =>
    gateway.request(`/books/${encodeURIComponent(name)}`, {
      method: 'PUT',
      headers: { authorization: 'Bearer t' },
    });
  expect((await put('BTC/USD:BTC')).body.symbol).toBe('BTCUSDSWAP');
  expect((await put('kraken:BTC/USD:USD')).status).toBe(400);
});

test('a missing book gets a suggestion only of the same asset, and is told how to be added', async () => {
  const { ask, market } = await start();
  const suggestion = async (name) => /Did you mean (.*)\?/.exec((await ask(name)).message)?.[1];
  expect((await ask('SOLUSDT')).message).toBe(
    'No book named "SOLUSDT" is configured. To add a book, name it in --symbols, or PUT /books/NAME with the admin token',
  );
  for (const name of ['ETCUSDT', 'ETHFIUSDT', 'WBTCUSDT'])
    expect(await suggestion(name), name).toBeUndefined();
  for (const name of ['eth', 'ETH/USDC', 'ETH/USDT:USDT', 'ETHUSDT.P', 'ETH-PERP'])
    expect(await suggestion(name), name).toBe('ETHUSDT');
  expect(await suggestion('main')).toBe('local:MAIN');
  expect((await ask('local:SIDE')).message).toContain('--orders-markets');

  market.remove(market.find('ETHUSDT'));
  expect(await suggestion('ETHUSD')).toBeUndefined();
});

test('a missing name costs about the same among 1000 books as among 2', () => {
  const markets = [2, 1000].map((count) => {
    const market = new Market();
    for (let i = 0; i < count; i++) market.add(`COIN${i}USDT`);
    return market;
  });
  const fastest = [Infinity, Infinity];
  for (let round = 0; round < 30; round++) {
    markets.forEach((market, at) => {
      const start = performance.now();
      for (let i = 0; i < 20; i++) if (!market.find('COIN1USD')) market.describeMissing('COIN1USD');
      fastest[at] = Math.min(fastest[at], performance.now() - start);
    });
  }
  expect(fastest[1] / fastest[0]).toBeLessThan(4);
});

test('settings and the admin routes read names as requests do', async () => {
  const gateway = await startServer([
    '--demo',
    '--symbols',
    'BTC/USDT:USDT,btcusd_perp',
    '--admin-token',
    't',
  ]);
  const change = (method, name) =>
    gateway.request(`/books/${encodeURIComponent(name)}`, { method, headers: { authorization: 'Bearer t' } });
  const names = async () => (await gateway.json('/books')).books.map(({ symbol }) => symbol);
  expect(await names()).toEqual(['usdm:BTCUSDT', 'coinm:BTCUSD_PERP']);

  expect((await change('PUT', 'spot:BTCUSD_PERP')).body.symbol).not.toBe('coinm:BTCUSD_PERP');
  await change('DELETE', 'spot:BTCUSD_PERP');
  await change('PUT', 'ETHUSD_PERP');
  await change('DELETE', 'BTC/USD:BTC');
  expect(await names()).toEqual(['usdm:BTCUSDT', 'coinm:ETHUSD_PERP']);
});
