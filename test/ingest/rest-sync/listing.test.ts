import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { readRows } from '../../../src/exchanges/binance/listing.js';
import { VENUES } from '../../../src/exchanges/binance/venues.js';
import { poll } from '../../support/clock.js';
import { startExchange as startInRealTime } from '../../support/gateway.js';
import { RECORDINGS, skipRecordings } from '../../support/recordings.js';
import { BTC, depthRequests, ETH, follow, manySymbols, startLive, startExchange } from './harness.js';

/** Makes the listing be polled every 3 s. */
const WATCHFUL = { staleAfterMs: 1000 };

test('a symbol that stops trading spends no weight, and comes back by itself', async () => {
  const { exchange, client } = await startLive({}, WATCHFUL);
  exchange.market(BTC).status = 'HALT';
  await client.until(BTC, 'not-trading');
  const requests = depthRequests(exchange, BTC).length;

  await client.untilUpdates(ETH, 10);
  expect(depthRequests(exchange, BTC)).toHaveLength(requests);
  expect(client.whyNotReady()).toBeUndefined();
  exchange.market(BTC).status = 'TRADING';
  await client.untilUpdates(BTC, 3);
  client.expectTrue(BTC);
  expect(client.states(BTC)).toEqual(['live', 'not-trading', 'starting', 'live']);
});

test('an unknown symbol goes live once it is listed', async () => {
  const exchange = await startExchange();
  const client = follow(exchange, { ...WATCHFUL, symbols: ['NEWUSDT'] });
  await client.until('NEWUSDT', 'unknown-symbol');
  expect(depthRequests(exchange)).toEqual([]);

  exchange.list('NEWUSDT');
  await client.untilUpdates('NEWUSDT', 2);
});

test('books go live without a listing, and an unknown symbol is still named', async () => {
  const exchange = await startExchange();
  exchange.faults.status(500, { endpoint: 'exchangeInfo', count: Infinity });
  const client = follow(exchange, { symbols: [BTC, 'NOSUCHUSDT'] });

  await client.until(BTC, 'live');
  await client.until('NOSUCHUSDT', 'unknown-symbol');
  expect(client.logged(/Could not read the listing: HTTP 500/)).toHaveLength(1);
  expect(client.whyNotReady()).toBeUndefined();
});

test('a lasting 451 from REST is logged once, and no status flickers between tries', async () => {
  const symbols = manySymbols(40);
  const exchange = await startExchange({ symbols, levels: 20, tickMs: 0 });
  exchange.faults.status(451, { count: Infinity });
  const client = follow(exchange, { symbols });

  await poll(() => exchange.stats.requests.length).toBeGreaterThanOrEqual(2);
  expect(new Set(symbols.map((symbol) => client.states(symbol).join()))).toEqual(
    new Set(['restricted-location']),
  );
  expect(client.logged(/^Binance does not serve/)).toHaveLength(1);
});

test.for(Object.keys(VENUES))(
  'a book of %s has its instrument, also one that is added later',
  async (venueName) => {
    const isInverse = venueName === 'coinm';
    const [first, later] = isInverse ? ['BTCUSD_PERP', 'ETHUSD_PERP'] : [BTC, ETH];
    const exchange = await startExchange({ venue: venueName, symbols: [first, later], levels: 20 });
    const client = follow(exchange, { venueName, symbols: [first] });
    expect(client.book(first).instrument).toMatchObject({
      venue: venueName,
      exchangeSymbol: first,
      base: null,
    });
    await client.until(first, 'live');
    const quote = isInverse ? 'USD' : 'USDT';
    expect(client.book(first).instrument).toMatchObject({
      base: 'BTC',
      quote,
      contractSize: isInverse ? '100' : null,
    });
    expect(client.source.add(later).instrument).toMatchObject({ base: 'ETH', quote, tickSize: '0.01' });
  },
);

function readRow(row) {
  const steps = readRows([row]);
  steps.next();
  return steps.next().value.rows[0];
}

test('an odd description of a symbol costs only what it says', () => {
  const listed = readRow({
    symbol: BTC,
    status: 'TRADING',
    baseAsset: 7,
    quoteAsset: 'USDT',
    filters: 'none',
  });
  expect(listed).toMatchObject({ base: null, quote: 'USDT', tickSize: null });
});

test.skipIf(skipRecordings).for([
  ['spot', 'ETHBTC ETH BTC 0.00001 0.0001 null'],
  ['usdm', 'BTCUSDT BTC USDT 0.1 0.001 null'],
  ['coinm', 'BTCUSD_PERP BTC USD 0.1 1 100'],
])("Binance's own listing of %s describes every instrument", ([venue, first]) => {
  const { symbols } = JSON.parse(readFileSync(join(RECORDINGS, 'exchange-info', `${venue}.json`), 'utf8'));
  const instruments = symbols.map((symbol) => readRow(symbol));
  expect(Object.values(instruments[0]).toSpliced(1, 1).map(String).join(' ')).toBe(first);
  for (const { exchangeSymbol, base, quote, tickSize, lotSize, contractSize } of instruments) {
    expect(exchangeSymbol.replace('_PERP', '')).toBe(base + quote);
    for (const step of [tickSize, lotSize]) expect(step).toMatch(/^(0\.0*1|10*)$/);
    expect(contractSize !== null).toBe(venue === 'coinm');
  }
});

test.skipIf(skipRecordings)(
  "Binance's own exchangeInfo gives the limit and each symbol's status",
  async () => {
    const text = readFileSync(join(RECORDINGS, 'exchange-info', 'spot.json'));
    const listed = JSON.parse(text.toString()).symbols;
    const server = createServer(({ url }, response) => {
      if (!url.includes('/exchangeInfo')) return void response.writeHead(503).end();
      response
        .writeHead(200, { 'content-encoding': 'gzip', 'x-mbx-used-weight-1m': '1234' })
        .end(gzipSync(text));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const exchange = {
      // Unzipping takes another thread, which a simulated clock would not wait for.
      ...(await startInRealTime({ tickMs: 0 })),
      restUrl: `http://127.0.0.1:${server.address().port}`,
    };
    const venue = { ...VENUES.spot, weightLimit: 100 };
    const client = follow(exchange, { venue, symbols: [...listed.map(({ symbol }) => symbol), 'ETHBTX'] });

    const expected = listed.map(({ status }) => (status === 'TRADING' ? 'snapshot-failed' : 'not-trading'));
    await poll(() => listed.map(({ symbol }) => client.state(symbol))).toEqual(expected);
    expect(client.book('ETHBTX').problem.detail).toContain('Did you mean ETHBTC?');
    expect((await client.source.listing.lookUp('ETCBTC')).problem.detail).not.toContain('Did you mean');
    expect(client.source.weightLimit).toBe(6000);
    expect(client.source.weightUsed).toBeGreaterThanOrEqual(1234);
  },
);
