import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { elapse, simulateClock } from '../support/clock.js';
import { startExchange } from '../support/gateway.js';
import { BTC, connect, ETH, start, startLive } from './in-band-sync/harness.js';

/** A REST server that passes the exchange's replies on through `edit`. */
async function startEditor(exchange, edit, headers = {}) {
  const server = createServer(async (request, response) => {
    const reply = await fetch(exchange.restUrl + request.url);
    response.writeHead(200, headers).end(edit(await reply.text()));
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return { ...exchange, restUrl: `http://127.0.0.1:${server.address().port}` };
}

test.each([
  ['spot', /"status":"TRADING"/, '"status":null'],
  ['okx', /"tickSz":"[^"]*"/, '"tickSz":null'],
  ['bybit', /"priceFilter":/, '"renamed":'],
  ['coinbase', /"status":"online"/, '"status":7'],
])('a row of the listing of %s that cannot be read is skipped alone', async (venue, good, bad) => {
  const edited = await startEditor(await startExchange({ venue }), (text) => text.replace(good, bad));
  const client = connect(venue, edited, [BTC, ETH]);
  await client.until(ETH, 'live');

  expect(client.book(BTC).problem.detail).toContain('its row of the listing cannot be read');
  expect(client.logs).toContainEqual(expect.stringMatching(/"BTC.?USDT" \(\w+/));
});

test.each([
  ['okx', '{"code":"50013","msg":"Systems are busy","data":[]}'],
  ['bybit', '{"retCode":10016,"retMsg":"Systems are busy","result":{}}'],
])('an error that %s sends with HTTP 200 is told in its own words', async (venue, reply) => {
  const client = connect(venue, await startEditor(await startExchange({ venue }), () => reply), [ETH]);
  await client.until(ETH, 'disconnected');

  expect(client.book(ETH).problem.detail).toContain('"Systems are busy"');
  expect(client.source.counts.refusals.rest).toBeGreaterThan(0);
});

test.each([
  ['/ticker/bookTicker', false],
  ['/../v2/ticker/price', false],
  ['/ticker/price', true],
])("USD-M's used-weight header on %s is believed: %s", async (path, isBelieved) => {
  const exchange = await startExchange({ venue: 'usdm' });
  const edited = await startEditor(exchange, (text) => text, { 'x-mbx-used-weight-1m': 2000 });
  simulateClock();
  const { source } = connect('usdm', edited, []);
  await source.rest.get({ path, weight: 5 });

  expect(source.weightUsed).toBe(isBelieved ? 2000 : 5);
});

test("an error page that repeats a relay's token is quoted without it", async () => {
  const server = createServer(({ url }, response) => response.writeHead(404).end(`Cannot GET ${url}`));
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const address = `127.0.0.1:${server.address().port}/secret-token`;
  const client = connect('spot', { restUrl: `http://${address}`, wsUrl: `ws://${address}` }, [BTC]);
  await expect
    .poll(() => client.logs.filter((line) => line.includes('Cannot GET /…/')).length)
    .toBeGreaterThan(1);

  expect(client.logs.join()).not.toContain('secret-token');
});

test("every page of Coinbase's listing is read", async () => {
  const listed = Array.from({ length: 1001 }, (_, i) => `C${i}USDT`);
  const exchange = { levels: 5, tickMs: 0 };
  const { client } = await startLive('coinbase', { symbols: [listed[0], listed[1000]], listed, exchange });

  expect(client.source.listing.find(listed[1000]).exchangeSymbol).toBe('C1000-USDT');
});

test("Bybit's pre-market contracts are listed", async () => {
  const { exchange, client } = await start('bybit-linear');
  exchange.market(ETH).status = 'PRE_TRADING';
  await client.untilAllLive();

  expect(client.source.listing.find(ETH)).toMatchObject({ halt: undefined });
});

test("Kraken's listing is read again and again on one connection, and on a new one if that is lost", async () => {
  simulateClock();
  const exchange = await startExchange({ venue: 'kraken', tickMs: 0 });
  const client = connect('kraken', exchange, [BTC]);
  await elapse(100_000);
  exchange.market(BTC).status = 'BREAK';
  await client.until(BTC, 'not-trading');
  expect(exchange.stats.listingConnections).toBe(1);

  exchange.faults.dropConnections();
  exchange.market(BTC).status = 'TRADING';
  await client.untilAllLive();
  expect([exchange.stats.listingConnections, exchange.stats.violations]).toEqual([2, {}]);
});
