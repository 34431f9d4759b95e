import { expect, test } from 'vitest';
import { elapse, poll } from '../support/clock.js';
import { BTC, IN_BAND_VENUES, startLive } from './in-band-sync/harness.js';

const warnings = ({ logs }) => logs.filter((line) => line.includes("This machine's clock"));

test.each(['spot', ...IN_BAND_VENUES])(
  'a local clock that is 5 s behind that of %s is measured and logged',
  async (venue) => {
    const { faults, client } = await startLive(venue, { exchange: { roundTripMs: 600 }, isMisled: true });
    await elapse(3000);
    expect([Math.abs(client.source.clockOffsetMs) < 100, warnings(client)]).toEqual([true, []]);
    faults.stepClock(5000);
    await elapse(10_000);

    expect(Math.abs(client.source.clockOffsetMs + 5000)).toBeLessThan(100);
    expect(warnings(client)).toEqual([expect.stringContaining("5.0 s behind the exchange's")]);
  },
);

test("spot's quotes, which have no time, get one on the exchange's clock", async () => {
  const { client } = await startLive('spot', { exchange: { clockOffsetMs: 5000 }, isMisled: true });
  const errors = [];
  client.market.listen('onQuote', ({ bbo }) => errors.push(Math.abs(bbo.time - Date.now() - 5000)));
  await poll(() => errors.length).toBeGreaterThan(20);

  expect(Math.max(...errors)).toBeLessThan(250);
});

test.each([0, 3000])(
  "no trade is dropped at a handover %i ms after Bybit's clock stepped back",
  async (ms) => {
    const { exchange, faults, client } = await startLive('bybit', {
      connectionMaxAgeMs: 8000,
      isMisled: true,
    });
    const market = exchange.market(BTC);
    await elapse(7000 - ms);
    faults.stepClock(-20_000);
    market.paused = ms === 0;
    await poll(() => exchange.stats.connections.map(({ id }) => id)).toEqual([2]);
    market.paused = false;
    await elapse(5000);

    const ids = client.trades[BTC].map(({ id }) => id);
    const { tape } = market;
    expect(ids).toEqual(ids.map((_, i) => tape.labelOf(tape.lastId - ids.length + 1 + i)));
  },
);
