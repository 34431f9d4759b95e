import { describe, expect, test } from 'vitest';
import { elapse, poll, simulateClock } from '../../support/clock.js';
import { startExchange } from '../../support/gateway.js';
import { behindLateLink } from '../../support/late-link.js';
import { BTC, connect, ETH, IN_BAND_VENUES, start, startLive } from './harness.js';

const SMALL = { exchange: { levels: 30, activity: 3 } };

describe.each(IN_BAND_VENUES)('%s', (venue) => {
  test.each([
    ['its streams stop', (faults) => faults.stall({ symbol: BTC })],
    ['its book stream alone stops', (faults) => faults.stall({ symbol: BTC, stream: 'depth' })],
    [
      'its streams stop and requests are ignored',
      (faults) => (faults.stall(), faults.ignoreRequests({ count: 2 })),
    ],
    ['the socket dies', (faults) => faults.deadSocket()],
    ['everything is 5 s late', (faults) => faults.lag(5000)],
    ['data falls ever later behind prompt pongs', (faults) => faults.throttle(0.2, { promptPongs: true })],
  ])('never serves a steady book over 3 s old when %s, and mends', async (_, strike) => {
    const { faults, client, ageMs, expectTrueTrades } = await startLive(venue, { ...SMALL, symbols: [BTC] });
    await elapse(3500);
    strike(faults);
    await elapse(7000, () => expect(ageMs(BTC)).toBeLessThanOrEqual(3000));
    await client.untilAllLive();
    await client.untilUpdates(BTC, 3);
    await poll(() => ageMs(BTC)).toBeLessThan(500);
    await poll(() => client.trades[BTC]?.at(-1)?.ts).toBeGreaterThan(Date.now());
    expectTrueTrades(BTC);
  });

  test('does not take a snapshot from a backlog for the answer to a later request', async () => {
    const { faults, client, ageMs } = await startLive(venue, {
      ...SMALL,
      symbols: [BTC],
      staleAfterMs: 2000,
    });
    await elapse(3000);
    faults.refuseUpgrades(503, { count: Infinity });
    faults.throttle(1, { promptPongs: true });
    faults.lag(5000);
    await elapse(16_000, () => expect(ageMs(BTC)).toBeLessThanOrEqual(3000));
    faults.clear();
    await client.untilUpdates(BTC, 3);
  });

  test('does not serve over a link that is 4.5 s late from launch, until it mends', async () => {
    simulateClock();
    const link = { ms: 4500 };
    const exchange = await startExchange({ venue, symbols: [BTC], ...SMALL.exchange });
    const client = connect(venue, await behindLateLink(exchange, link), [BTC]);
    await elapse(20_000);
    expect(client.states[BTC] ?? []).not.toContain('live');
    link.ms = 0;
    await client.until(BTC, 'live');
  });

  test('keeps a market that goes quiet live, and catches one that then moves unseen', async () => {
    const { exchange, faults, client, ageMs } = await startLive(venue, SMALL);
    await elapse(1500);
    for (const symbol of [BTC, ETH]) exchange.market(symbol).paused = true;
    await elapse(30_000);
    expect(client.states).toEqual({ [BTC]: ['live'], [ETH]: ['live'] });
    expect(exchange.stats.snapshots[BTC]).toBeLessThanOrEqual(4);
    faults.stall({ symbol: BTC });
    exchange.market(BTC).paused = false;
    await elapse(16_000, () => expect(ageMs(BTC)).toBeLessThanOrEqual(15_000));
  });

  test("takes a step of the exchange's clock either way", async () => {
    const { faults, client } = await startLive(venue, { ...SMALL, symbols: [BTC] });
    for (const stepMs of [60_000, -30_000]) {
      await elapse(1000);
      faults.stepClock(stepMs);
    }
    await elapse(4000);
    expect(client.states[BTC]).toEqual(['live']);
  });

  test('does not take the first update that it sees for a prompt one', async () => {
    const { exchange, faults, client, ageMs } = await startLive(venue, {
      symbols: [BTC],
      exchange: { levels: 30, tickMs: 0 },
    });
    faults.lag(4000);
    faults.refuseUpgrades(503, { count: Infinity });
    await elapse(5000, () => {
      if (Date.now() % 100 < 10) exchange.tick();
      expect(ageMs(BTC)).toBeLessThanOrEqual(3000);
    });
    expect(client.states[BTC]).toContain('stalled');
  });

  test('replaces a connection on which snapshots stop coming', async () => {
    const { exchange, faults, client } = await startLive(venue, {
      ...SMALL,
      symbols: [BTC],
      staleAfterMs: 2000,
    });
    const [{ id }] = exchange.stats.connections;
    faults.snapshots('hang', { count: Infinity });
    faults.diffs('cross');
    await client.until(BTC, 'snapshot-failed');
    faults.clear();
    faults.stall({ connection: id });
    await client.until(BTC, 'live');
    expect(exchange.stats.connections.at(-1).id).not.toBe(id);
  });

  test('takes a new snapshot at each audit, with no change of status', async () => {
    const { exchange, client } = await startLive(venue, { ...SMALL, auditIntervalMs: 1000 });
    await poll(() => exchange.stats.snapshots[ETH]).toBe(4);
    expect(client.states).toEqual({ [BTC]: ['live'], [ETH]: ['live'] });
  });
});

test('a connection to OKX is replaced before its requests run out', async () => {
  const { exchange, client } = await startLive('okx', {
    symbols: [BTC],
    auditIntervalMs: 1,
    exchange: { levels: 5, activity: 1 },
  });
  await poll(() => exchange.stats.snapshots[BTC]).toBeGreaterThan(250);
  expect(exchange.stats.connectionAttempts).toBe(2);
  expect(client.states[BTC]).toEqual(['live']);
});

test.each([
  ['refused', 100],
  ['not answered', 10_500],
])("quotes do not keep a quiet book live once an audit's subscription is %s", async (answer, withinMs) => {
  const { exchange, faults, client } = await startLive('bybit', {
    ...SMALL,
    symbols: [BTC],
    auditIntervalMs: 6000,
  });
  exchange.market(BTC).paused = true;
  await elapse(4000);
  faults.snapshots('hang', { count: Infinity });
  await poll(() => exchange.stats.injected.hang).toBe(1);
  const refusal = {
    success: false,
    ret_msg: `error:handler not found,topic:orderbook.50.${BTC}`,
    op: 'subscribe',
  };
  if (answer === 'refused') faults.raw(JSON.stringify(refusal));
  await elapse(withinMs);
  expect(client.states[BTC]).toEqual(['live', 'snapshot-failed']);
  faults.clear();
  await client.until(BTC, 'live');
});

test('a handover waits for a book that only the old connection has', async () => {
  const { faults, client, exchange } = await startLive('okx', {
    ...SMALL,
    staleAfterMs: 2000,
    connectionMaxAgeMs: 3000,
  });
  const [{ id }] = exchange.stats.connections;
  faults.snapshots('hang', { symbol: BTC, count: Infinity });
  await elapse(10_000);
  faults.clear();
  await poll(() => exchange.stats.connections[0].id).not.toBe(id);
  expect(client.states).toEqual({ [BTC]: ['live'], [ETH]: ['live'] });
});

test('a handover that cannot end starts over on another connection', async () => {
  const { faults, client, exchange } = await startLive('okx', {
    exchange: { levels: 5, activity: 1, tickMs: 200 },
    connectionMaxAgeMs: 3000,
  });
  faults.snapshots('hang', { symbol: BTC, count: Infinity });
  await elapse(65_000);
  expect(exchange.stats.connectionAttempts).toBe(3);
  expect(client.states).toEqual({ [BTC]: ['live'], [ETH]: ['live'] });
});

test.each(['okx', 'bybit'])(
  'with two lines and no limit on lag, %s is served from the line that is ahead',
  async (venue) => {
    const { exchange, faults, client, ageMs } = await startLive(venue, { ...SMALL, lines: 2, maxLagMs: 0 });
    await elapse(2000);
    for (const { id } of exchange.stats.connections) {
      faults.stall({ connection: id });
      await elapse(6000, () => expect(ageMs(BTC)).toBeLessThan(1500));
    }
    expect(client.states).toEqual({ [BTC]: ['live'], [ETH]: ['live'] });
  },
);

describe("Bybit's old snapshots", () => {
  const OLD = { exchange: { ...SMALL.exchange, oldSnapshots: true } };

  test('are served once the updates since have come, and cost no connection', async () => {
    const { exchange, client, ageMs } = await start('bybit', { ...OLD, symbols: [], listed: [BTC] });
    await elapse(4000);
    client.source.add(BTC);
    await elapse(20_000, () => expect(ageMs(BTC)).toBeLessThan(300));
    expect([client.states[BTC], exchange.stats.connectionAttempts]).toEqual([['live'], 1]);
  });

  test('take no book back in time at an audit', async () => {
    const { exchange, client, ageMs } = await startLive('bybit', { ...OLD, auditIntervalMs: 3000 });
    await elapse(20_000, () => expect(ageMs(BTC)).toBeLessThan(300));
    expect(exchange.stats.snapshots[BTC]).toBeGreaterThan(3);
    expect(client.states).toEqual({ [BTC]: ['live'], [ETH]: ['live'] });
  });
});
