// Holds the simulator against someone else's reading of each protocol.
import { expect, test } from 'vitest';
import { startExchange } from '../support/gateway.js';
import { ccxtClient } from './support/ccxt.js';

const TICKS = 200;
const only = (type) => ({ fetchMarkets: { types: [type] } });

const CASES = [
  { venue: 'okx', id: 'okx', symbol: 'BTC/USDT', listed: 'BTC-USDT', depth: 400, options: only('spot') },
  {
    venue: 'okx',
    id: 'okx',
    symbol: 'BTC/USDT:USDT',
    listed: 'BTC-USDT-SWAP',
    depth: 400,
    options: only('swap'),
  },
  {
    venue: 'okx',
    id: 'okx',
    symbol: 'BABYDOGE/USDT',
    listed: 'BABYDOGE-USDT',
    depth: 400,
    options: only('spot'),
  },
  { venue: 'bybit', id: 'bybit', symbol: 'BTC/USDT', listed: 'BTCUSDT', depth: 200, options: only('spot') },
  {
    venue: 'bybit-linear',
    id: 'bybit',
    symbol: 'BTC/USDT:USDT',
    listed: 'BTCUSDT',
    depth: 50,
    options: only('linear'),
  },
  { venue: 'coinbase', id: 'coinbase', symbol: 'BTC/USD', listed: 'BTC-USD' },
  {
    venue: 'kraken',
    id: 'kraken',
    symbol: 'BTC/USD',
    listed: 'BTC/USD',
    depth: 25,
    options: { watchOrderBook: { checksum: true } },
  },
];

async function start({ venue, id, symbol, listed, options }) {
  const exchange = await startExchange({ venue, symbols: [listed], tickMs: 0, levels: 500 });
  const client = await ccxtClient(id, exchange, options);
  await client.loadMarkets();
  if (id === 'kraken') padForChecksum(client, client.market(symbol).precision);
  return { exchange, client, market: exchange.market(listed) };
}

/** ccxt's checksum wants the text of a price and a quantity in turn, but its book holds floats. The rest is its own. */
function padForChecksum(client, { price, amount }) {
  const format = client.formatNumber.bind(client);
  const places = [price, amount].map((step) => Math.round(-Math.log10(step)));
  let calls = 0;
  client.formatNumber = (number) => format(number.toFixed(places[calls++ % 2]));
}

const asFloats = ({ bids, asks }) =>
  [bids, asks].map((side) => Array.from(side, ([price, quantity]) => [Number(price), Number(quantity)]));

test.each(CASES)('ccxt sees the true book of $symbol on $venue', async (each) => {
  const { exchange, client, market } = await start(each);
  const watch = () => client.watchOrderBook(each.symbol, each.venue === 'okx' ? undefined : each.depth);
  const truth = () => asFloats(market.truthAt(market.updateId, each.depth));
  expect(asFloats(await watch())).toEqual(truth());

  for (let tick = 1; tick <= TICKS; tick++) {
    const next = watch();
    // A new quantity at the top, so that each tick has an update for every window.
    market.set('bid', market.truthAt(market.updateId, 1).bids[0][0], String(tick));
    if (tick % 50 === 0) market.shift(tick % 100 === 0 ? 60 : -60);
    await new Promise(setImmediate);
    exchange.tick();
    expect(asFloats(await next)).toEqual(truth());
  }
  expect(Object.values(exchange.stats.snapshots)).toEqual([1]);
  expect(exchange.stats.violations).toEqual({});
});

test('ccxt notices a wrong checksum on Kraken', async () => {
  const { exchange, client, market } = await start(CASES.at(-1));
  await client.watchOrderBook('BTC/USD', 25);
  const next = client.watchOrderBook('BTC/USD', 25);
  exchange.faults.quirk('checksum');
  market.shift(1);
  await new Promise(setImmediate);
  exchange.tick();
  await expect(next).rejects.toThrow(/checksum/);
});
