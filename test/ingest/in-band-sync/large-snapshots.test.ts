import { expect, test } from 'vitest';
import { elapse, poll, simulateClock } from '../../support/clock.js';
import { startExchange } from '../../support/gateway.js';
import { startSlowLink } from '../../support/slow-link.js';
import { connect } from './harness.js';

/** Coinbase's BTC-USD, whose snapshot takes 5 MB, and a small book, over a link of 0.4 MB/s. */
async function start(options) {
  simulateClock();
  const symbols = ['BTCUSD', 'ETHUSD'];
  const exchange = await startExchange({
    venue: 'coinbase',
    symbols: ['BTCUSD'],
    levels: 21_000,
    history: 0,
  });
  exchange.list('ETHUSD', 100);
  const link = await startSlowLink(exchange.wsUrl, { bytesPerSecond: 400_000 });
  const addresses = { restUrl: exchange.restUrl, wsUrl: link.url.replace('http', 'ws') };
  return { exchange, client: connect('coinbase', addresses, symbols, options) };
}

test('a snapshot that takes 12 s to arrive is waited for', async () => {
  const { exchange, client } = await start();
  await client.untilAllLive();
  await elapse(10_000);

  expect(exchange.stats.streamSnapshotBytes).toBeGreaterThan(4_500_000);
  expect([exchange.stats.connectionAttempts, exchange.stats.streamSnapshots]).toEqual([1, 2]);
  expect(client.market.books.filter(({ live }) => !live)).toEqual([]);
});

test('the audit of a large book costs no book its status', async () => {
  const { exchange, client } = await start({ auditIntervalMs: 20_000 });
  await client.untilAllLive();
  const before = structuredClone(client.states);
  await poll(() => exchange.stats.connections.map(({ id }) => id)).toEqual([2]);
  await client.untilUpdates('ETHUSD', 5);

  expect(exchange.stats.streamSnapshotBytes).toBeGreaterThan(9_000_000);
  expect(client.states).toEqual(before);
});

test('Coinbase is asked to compress its frames, and they are read in order', async () => {
  const exchange = await startExchange({
    venue: 'coinbase',
    symbols: ['BTCUSD'],
    levels: 5000,
    tickMs: 10,
    compresses: true,
  });
  const link = await startSlowLink(exchange.wsUrl);
  const client = connect('coinbase', { ...exchange, wsUrl: link.url.replace('http', 'ws') }, ['BTCUSD']);
  await client.untilUpdates('BTCUSD', 30);

  expect(client.states.BTCUSD).toEqual(['live']);
  expect(link.bytes).toBeLessThan(exchange.stats.streamSnapshotBytes / 4);
});
