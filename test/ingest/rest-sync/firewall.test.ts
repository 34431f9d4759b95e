import { expect, test, vi } from 'vitest';
import { WeightBudget } from '../../../src/ingest/transport/weight-budget.js';
import { poll } from '../../support/clock.js';
import { BTC, follow, intervals, startQuietExchange } from './harness.js';

const WAITS = [10, 20, 40, 80, 160, 300, 300];
const FOR_EVER = { count: Infinity };
const BLOCKED = { reason: 'rate-limited', detail: expect.stringMatching(/firewall .* 127.0.0.1.*HTTP 403/) };

/** Polls in strides of a second, as minutes have to pass. */
const pollSlowly = (read) => poll(() => (vi.advanceTimersByTime(1000), read()));

test('after a 403, requests wait ever longer up to 5 minutes, and start over once one gets through', async () => {
  const exchange = await startQuietExchange();
  const { faults, stats } = exchange;
  faults.status(403, FOR_EVER);
  // No stream is needed, and a live one would be pinged all along.
  faults.refuseUpgrades(503, { retryAfterSeconds: 1200 });
  const client = follow(exchange, { symbols: [BTC] });
  const waits = () => client.logged(/^a firewall/).map(({ seconds }) => seconds);

  await pollSlowly(() => stats.requests.length).toBe(WAITS.length);
  for (const [i, ms] of intervals(stats.requests).entries())
    expect(ms).toBeGreaterThanOrEqual(WAITS[i] * 1000);
  faults.clear();
  await pollSlowly(() => client.state(BTC)).toBe('live');
  faults.status(403);
  await poll(waits).toEqual([...WAITS, 10]);
});

test('after a 403, new connections wait in the same way, and two lines count as one', async () => {
  const exchange = await startQuietExchange();
  const { faults, stats } = exchange;
  faults.refuseUpgrades(403, FOR_EVER);
  const client = follow(exchange, { symbols: [BTC], lines: 2 });
  const retries = () => client.logged(/failed: a firewall/).map(({ retryMs }) => retryMs);
  const startedAt = Date.now();

  await pollSlowly(() => retries().filter((ms) => ms >= 300_000).length).toBeGreaterThan(0);
  expect(Date.now() - startedAt).toBeGreaterThan(310_000);
  expect(stats.connectionAttempts).toBeLessThanOrEqual(12);
  expect(client.book(BTC).problem).toEqual(BLOCKED);
  faults.clear();
  await pollSlowly(() => client.source.connections).toBe(2);
  const before = retries().length;
  faults.refuseUpgrades(403);
  faults.dropConnections();
  await poll(() => retries()[before]).toBeLessThan(40_000);
});

test('the firewall is named for both futures venues, which wait together', async () => {
  const budget = new WeightBudget(2400);
  const [usdm, coinm] = [
    await startQuietExchange({ venue: 'usdm' }),
    await startQuietExchange({ venue: 'coinm' }),
  ];
  usdm.faults.status(403);
  const clients = [
    follow(usdm, { venueName: 'usdm', budget }),
    follow(coinm, { venueName: 'coinm', budget }),
  ];

  await poll(() => clients.map(({ book }) => book(BTC).problem), { timeout: 9000 }).toEqual([
    BLOCKED,
    BLOCKED,
  ]);
});
