import { expect, test } from 'vitest';
import { poll } from '../../support/clock.js';
import { BTC, depthRequests, diffFrame, ETH, intervals, manySymbols, startLive } from './harness.js';

const WATCHFUL = { staleAfterMs: 300 };
const probes = (exchange) => depthRequests(exchange).filter(({ limit }) => limit === 5);

test('a quiet market is left alone, and asked about at a pace that does not grow with the books', async () => {
  const symbols = manySymbols(50);
  const { exchange, client, stats } = await startLive({ symbols, levels: 20, quiet: true }, WATCHFUL);

  await poll(() => probes(exchange).length).toBeGreaterThanOrEqual(10);
  const span = intervals(probes(exchange).slice(0, 10)).reduce((sum, ms) => sum + ms);
  expect(span).toBeGreaterThanOrEqual(1000);
  expect(symbols.filter((symbol) => client.states(symbol).join() !== 'live')).toEqual([]);
  expect(stats.connectionAttempts).toBe(1);
});

test('a dead socket is found by ping, even when the market is quiet', async () => {
  const { client, faults } = await startLive({ quiet: true }, WATCHFUL);
  faults.deadSocket();

  await poll(() => client.states(BTC)).toEqual(['live', 'disconnected', 'live']);
  expect(client.logged(/no answer to a ping/)).toHaveLength(1);
});

test('a stream that answers pings but has stopped is reconnected', async () => {
  const { client, faults, stats } = await startLive({}, WATCHFUL);
  faults.stall();

  await poll(() => client.states(BTC)).toEqual(['live', 'stalled', 'live']);
  await client.untilUpdates(ETH, 3);
  expect(stats.connectionAttempts).toBe(2);
  expect(client.logged(/connection lost: the stream has stopped/)).toHaveLength(1);
});

test('one stopped symbol gets a new connection, while the others stay live', async () => {
  const { client, faults, stats } = await startLive({}, WATCHFUL);
  faults.stall({ symbol: BTC });

  await poll(() => stats.connections.map(({ id }) => id)).toEqual([2]);
  await client.untilUpdates(BTC, 3);
  client.expectTrue(BTC);
  expect(client.states(BTC)).toEqual(['live', 'stalled', 'live']);
  expect(client.states(ETH)).toEqual(['live']);
});

test('a stopped symbol goes down at once if the connection that revived it is lost', async () => {
  const { client, faults } = await startLive({}, WATCHFUL);
  faults.latePongs(30_000);
  faults.stall({ symbol: BTC });
  await poll(() => client.states(BTC)).toEqual(['live', 'stalled', 'live']);

  faults.refuseUpgrades(503, { count: Infinity });
  faults.dropConnections({ connection: 2 });
  await poll(() => client.logged(/connection lost/)).toHaveLength(1);
  expect(client.state(BTC)).toBe('stalled');
  expect(client.states(ETH)).toEqual(['live']);
});

test('the lost last diff of a quiet symbol is found', async () => {
  const { exchange, client, faults } = await startLive({ quiet: true }, WATCHFUL);
  faults.diffs('lose', { symbol: BTC });
  exchange.market(BTC).set('bid', '1', '5');
  exchange.tick();

  await poll(() => client.book(BTC).updateId).toBe(exchange.market(BTC).updateId);
  expect(client.states(BTC)).toEqual(['live', 'stalled', 'live']);
});

test('late pongs are no reason to reconnect while data flows', async () => {
  const { exchange, client, faults, stats } = await startLive({ quiet: true }, WATCHFUL);
  faults.latePongs(30_000);

  // Each pause draws a ping, and together they outlast the wait for a pong.
  let quantity = 0;
  const ticker = setInterval(() => {
    exchange.market(BTC).set('bid', '1', String(++quantity));
    exchange.tick();
  }, 500);
  await client.untilUpdates(BTC, 7).finally(() => clearInterval(ticker));
  expect(stats.connectionAttempts).toBe(1);
  expect(client.states(BTC)).toEqual(['live']);
});

test("a book whose id has run ahead of the exchange's starts over", async () => {
  const { exchange, client, faults } = await startLive({}, { ...WATCHFUL, isMisled: true });
  faults.raw(diffFrame(BTC, 1, 2 ** 50));

  await poll(() => client.states(BTC)).toContain('gap');
  await client.untilUpdates(BTC, 3);
  expect(client.book(BTC).updateId).toBeLessThanOrEqual(exchange.market(BTC).updateId);
  client.expectTrue(BTC);
});
