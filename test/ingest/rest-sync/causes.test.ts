import { describe, expect, test } from 'vitest';
import { expectNoOldPriceAfterFreeze } from '../../support/freeze.js';
import { startExchange, startGateway } from '../../support/gateway.js';

async function expectNamed(gateway, status, reason, words) {
  const detail = expect.stringContaining(words);
  await expect
    .poll(async () => (await gateway.json('/books')).books[0])
    .toMatchObject({ status, reason, detail });
  expect(await gateway.json('/readyz')).toMatchObject({ statusCode: 503, message: detail });
  await expect.poll(() => gateway.logs()).toContainEqual(expect.objectContaining({ msg: detail }));
  expect((await gateway.request('/healthz')).status).toBe(200);
  expect(gateway.lines).toEqual([]);
}

describe('the log, /books and /readyz name', () => {
  test('an unknown symbol, with the nearest real one', async () => {
    const gateway = await startGateway(await startExchange(), ['--symbols', 'BTCUSTD']);

    await expectNamed(gateway, 'unavailable', 'unknown-symbol', 'Did you mean BTCUSDT?');
  });

  test('a delisted symbol', async () => {
    const exchange = await startExchange();
    exchange.market('BTCUSDT').status = 'BREAK';
    const gateway = await startGateway(exchange, ['--symbols', 'BTCUSDT']);

    await expectNamed(gateway, 'unavailable', 'not-trading', 'BREAK');
  });

  test.each([
    ['REST', (faults) => faults.status(451, { count: Infinity })],
    ['streams', (faults) => faults.refuseUpgrades(451, { count: Infinity })],
  ])('a location that %s will not serve', async (_name, strike) => {
    const exchange = await startExchange();
    strike(exchange.faults);

    await expectNamed(await startGateway(exchange), 'unavailable', 'restricted-location', '--venue us');
  });

  test('a ban', async () => {
    const exchange = await startExchange();
    exchange.faults.status(418, { retryAfterSeconds: 120 });

    await expectNamed(
      await startGateway(exchange),
      'syncing',
      'rate-limited',
      'HTTP 418, so requests wait 120 s',
    );
    expect(exchange.stats.requests).toHaveLength(1);
  });

  test('a network that is not there', async () => {
    // A port that was merely given back can go to another test's exchange.
    const closed = '127.0.0.1:1';
    const gateway = await startGateway({ restUrl: `http://${closed}`, wsUrl: `ws://${closed}` });

    await expectNamed(gateway, 'syncing', 'disconnected', '--demo');
    gateway.child.kill('SIGTERM');
    expect(await gateway.exited).toBe(0);
  });
});

test.each([30_000, -30_000])(
  'a clock %i ms off changes nothing but the lag metric',
  async (clockOffsetMs) => {
    const exchange = await startExchange({ clockOffsetMs, tickMs: 20, weightLimit: 1e6 });
    exchange.market('ETHUSDT').paused = true;
    const gateway = await startGateway(exchange, ['--stale-after', '0.3', '--audit-interval', '0.3']);

    await gateway.untilBook('BTCUSDT', { lastAudit: { mismatches: 0 } });
    await expect.poll(() => gateway.lines.length).toBeGreaterThan(40);
    for (const { bid, ts } of gateway.lines.map((line) => JSON.parse(line))) {
      expect(bid).toBe(Number(exchange.market('BTCUSDT').truthAtTime(ts, 1).bids[0][0]));
    }
    const quiet = await gateway.json('/books/ETHUSDT/top');
    expect(Math.abs(Date.now() + clockOffsetMs - quiet.ts)).toBeLessThan(15_000);
    expect(gateway.logs().filter(({ msg }) => /not live|lost|failed/.test(msg))).toEqual([]);
    const lag =
      (await gateway.metric('event_lag_seconds_sum')) / (await gateway.metric('event_lag_seconds_count'));
    expect(lag > 15).toBe(clockOffsetMs < 0);
  },
);

test('a gateway that was frozen answers no question with the price from before, and says how fresh it is', async () => {
  const exchange = await startExchange();
  const gateway = await startGateway(exchange, ['--max-lag', '1']);
  await gateway.untilAllLive();
  await expectNoOldPriceAfterFreeze(exchange, gateway, 1000);

  const since = Date.now();
  await expect.poll(async () => (await gateway.json('/books/BTCUSDT')).confirmedAt).toBeGreaterThan(since);
  await expect.poll(() => gateway.metric('book_confirmed_age_seconds{symbol="BTCUSDT"}')).toBeLessThan(1);
});
