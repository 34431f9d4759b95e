import { expect, test, vi } from 'vitest';
import { VENUES } from '../../../src/exchanges/binance/venues.js';
import { poll } from '../../support/clock.js';
import { Seeded } from '../../support/seeded.js';
import { BTC, depthRequests, ETH, startLive } from './harness.js';

const SOL = 'SOLUSDT';
const streamOf = (symbol) => `${symbol.toLowerCase()}@depth@100ms`;

/** BTC and ETH are live, and SOL can be added. */
async function start(options = {}) {
  const started = await startLive({ symbols: [BTC, ETH, SOL] }, { symbols: [BTC, ETH], ...options });
  const untilStreams = (...connections) =>
    poll(() => started.stats.connections.map(({ streams }) => streams.sort())).toEqual(
      connections.map((symbols) => symbols.map(streamOf)),
    );
  return { ...started, source: started.client.source, untilStreams };
}

async function expectFlowing(client, symbol) {
  await client.until(symbol, 'live');
  await client.untilUpdates(symbol, 3);
  client.expectTrue(symbol);
}

test('a book joins and leaves the open connection, and the others notice nothing', async () => {
  const { client, source, stats, untilStreams } = await start();
  const entry = source.add(SOL);
  await expectFlowing(client, SOL);
  source.remove(SOL);
  const { updates } = entry;

  await untilStreams([BTC, ETH]);
  expect([entry.updates, entry.live, client.states(SOL)]).toEqual([updates, undefined, ['live', 'removed']]);
  expect([client.states(BTC), stats.connectionAttempts]).toEqual([['live'], 1]);
});

test('a book that is removed while its snapshot is in flight, and added again, starts afresh', async () => {
  const { exchange, client, source, faults, untilStreams } = await start();
  faults.snapshots('hang', { symbol: SOL });
  const first = source.add(SOL);
  await poll(() => depthRequests(exchange, SOL)).toHaveLength(1);
  source.remove(SOL);
  source.add(SOL);

  await expectFlowing(client, SOL);
  await untilStreams([BTC, ETH, SOL]);
  expect(first.hasBeenLive).toBe(false);
});

test('any run of changes ends with the streams that are wanted, inside the message limit', async () => {
  const { client, source, untilStreams } = await start();
  const random = new Seeded(1);
  for (let i = 0; i < 40; i++) {
    const symbol = random.pick([ETH, SOL]);
    if (client.book(symbol)) source.remove(symbol);
    else source.add(symbol);
    if (random.chance(0.5)) await client.untilUpdates(BTC, 1);
  }
  source.remove(ETH);
  if (!client.book(SOL)) source.add(SOL);

  await untilStreams([BTC, SOL]);
  await expectFlowing(client, SOL);
});

test('books change during a handover, even one whose diffs are being held back', async () => {
  const { client, source, faults, stats, untilStreams } = await start();
  faults.serverShutdown(60_000);
  faults.lag(600);
  await poll(() => stats.connections).toHaveLength(2);
  await client.untilUpdates(ETH, 1);
  const first = client.book(ETH);
  const { updates } = first;
  source.remove(ETH);
  source.add(ETH);
  source.add(SOL);

  await untilStreams([BTC, ETH, SOL]);
  for (const symbol of [BTC, ETH, SOL]) await expectFlowing(client, symbol);
  expect([first.updates, first.problem.reason]).toEqual([updates, 'removed']);
  expect(client.states(BTC)).toEqual(['live']);
});

test('a book that is added during a handover that fails carries on over the old connection', async () => {
  const { client, source, faults, stats, untilStreams } = await start();
  faults.serverShutdown(60_000);
  faults.latePongs(60_000);
  await poll(() => stats.connections).toHaveLength(2);
  source.add(SOL);
  await client.until(SOL, 'live');
  faults.refuseUpgrades(503, { count: Infinity });
  faults.dropConnections({ connection: 2 });

  await untilStreams([BTC, ETH, SOL]);
  await expectFlowing(client, SOL);
  expect(client.states(SOL)).toEqual(['live']);
});

test('a full connection gets a second beside it, which closes with its last book', async () => {
  const { client, source, untilStreams } = await start({
    venue: { ...VENUES.spot, streamsPerConnection: 2 },
  });
  source.add(SOL);
  await untilStreams([BTC, ETH], [SOL]);
  await client.until(SOL, 'live');
  source.remove(SOL);
  await untilStreams([BTC, ETH]);
});

test('without books nothing is left running, until one is added', async () => {
  const { client, source, untilStreams } = await start();
  const stopped = vi.spyOn(globalThis, 'clearInterval');
  source.remove(BTC);
  expect(stopped).not.toHaveBeenCalled();
  source.remove(ETH);
  expect(stopped).toHaveBeenCalledExactlyOnceWith(expect.anything());
  stopped.mockRestore();
  await untilStreams();
  expect(client.market.sources).toEqual([]);

  source.add(SOL);
  await expectFlowing(client, SOL);
});
