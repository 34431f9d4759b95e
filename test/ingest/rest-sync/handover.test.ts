import { describe, expect, onTestFinished, test } from 'vitest';
import { poll } from '../../support/clock.js';
import { BTC, depthRequests, ETH, startLive } from './harness.js';

/** A live client on an exchange whose every diff is noted, so that a lost or repeated one shows. */
async function startNoted(options) {
  const live = await startLive({ tickMs: 0 }, options);
  const { exchange, client, stats } = live;
  const sent = { [BTC]: [], [ETH]: [] };
  const known = Object.fromEntries([BTC, ETH].map((symbol) => [symbol, client.book(symbol).updateId]));
  function tick() {
    exchange.tick();
    for (const symbol of [BTC, ETH]) {
      const { updateId } = exchange.market(symbol);
      if (updateId !== known[symbol]) sent[symbol].push((known[symbol] = updateId));
    }
  }
  const ticker = setInterval(tick, 20);
  onTestFinished(() => clearInterval(ticker));

  return {
    ...live,
    tick,
    /** Waits until the connections before the one numbered `id` are closed. */
    untilReplacedBy: (id) => poll(() => stats.connections[0]?.id).toBeGreaterThanOrEqual(id),
    async expectSeamless() {
      const target = sent[BTC].length + 5;
      await poll(() => sent[BTC].length).toBeGreaterThan(target);
      clearInterval(ticker);
      for (const symbol of [BTC, ETH]) {
        await poll(() => client.ids(symbol)).toEqual(sent[symbol]);
        expect(client.states(symbol)).toEqual(['live']);
        client.expectTrue(symbol);
      }
      expect(depthRequests(exchange).filter(({ limit }) => limit > 5)).toHaveLength(2);
    },
  };
}

describe('a handover loses and repeats no diff, changes no status and spends no snapshot', () => {
  test('by age, time after time', async () => {
    const { client, untilReplacedBy, expectSeamless } = await startNoted({ connectionMaxAgeMs: 300 });

    await untilReplacedBy(3);
    await expectSeamless();
    expect(client.logged(/maximum age/).length).toBeGreaterThanOrEqual(2);
  });

  test.each([
    ['level', () => undefined],
    ['ahead', (faults) => faults.lag(900)],
    ['behind', (faults) => faults.lag(900, { on: 'future' })],
  ])('on serverShutdown, with the new connection %s', async (_name, skew) => {
    const { client, faults, untilReplacedBy, expectSeamless } = await startNoted();
    skew(faults);
    faults.serverShutdown(30_000);

    await untilReplacedBy(2);
    await expectSeamless();
    expect(client.logged(/shutting down/)).toHaveLength(1);
  });

  test('when the only diff of a quiet symbol is still on its way over the old connection', async () => {
    const { exchange, faults, tick, untilReplacedBy, expectSeamless } = await startNoted();
    exchange.market(BTC).paused = exchange.market(ETH).paused = true;
    tick();
    faults.serverShutdown(30_000);
    faults.lag(1500);
    exchange.market(ETH).set('bid', '1', '5');
    tick();

    await untilReplacedBy(2);
    exchange.market(BTC).paused = false;
    await expectSeamless();
  });

  test('when the old connection ends during the overlap', async () => {
    const { client, faults, untilReplacedBy, expectSeamless } = await startNoted();
    faults.latePongs(30_000);
    faults.serverShutdown(30_000);
    await poll(() => client.source.connections).toBe(2);
    await client.untilUpdates(BTC, 3);
    faults.dropConnections({ connection: 1 });

    await untilReplacedBy(2);
    await expectSeamless();
  });

  test('when the first new connection is refused, and the second is dropped', async () => {
    const { client, faults, untilReplacedBy, expectSeamless } = await startNoted();
    faults.refuseUpgrades(503);
    faults.latePongs(30_000);
    faults.serverShutdown(30_000);
    await poll(() => client.source.connections).toBe(2);
    faults.dropConnections({ connection: 2 });
    faults.clear();

    await untilReplacedBy(3);
    await expectSeamless();
  });
});

test('a shutdown that leaves no time for a handover is a plain disconnection', async () => {
  const { client, faults } = await startLive();
  faults.refuseUpgrades(503);
  faults.serverShutdown(0);

  await poll(() => client.states(BTC)).toContain('disconnected');
  await client.untilAllLive();
  await client.untilUpdates(BTC, 3);
  client.expectTrue(BTC);
});
