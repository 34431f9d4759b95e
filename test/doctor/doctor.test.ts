import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { freePort } from '../support/free-port.js';
import { runDepthgate } from '../support/process.js';
import { scratchFile } from '../support/scratch.js';
import { startVenues, SYMBOL_BY_VENUE } from '../support/venues.js';
import { LONG_ENOUGH, runDoctor } from './harness.js';

const VENUES = Object.keys(SYMBOL_BY_VENUE);

describe('doctor', () => {
  test("passes every venue of the demo, with a gateway's settings, and starts none of its other parts", async () => {
    const [orders, recordings] = [scratchFile('orders'), scratchFile('recordings')];
    const symbols = VENUES.map((venue) => `${venue}:${SYMBOL_BY_VENUE[venue]}`);
    const config = scratchFile('depthgate.yaml', `symbols: ${symbols.join()}\nordersDir: ${orders}\n`);
    const broker = `nats://127.0.0.1:${await freePort()}`;
    const gatewayFlags = ['--record', recordings, '--role', 'ingest', '--nats-url', broker, '--port', '1'];

    const { code, lines, stderr } = await runDepthgate(
      ['doctor', '--demo', '--config', config, ...gatewayFlags],
      {
        env: { DEPTHGATE_DURATION: LONG_ENOUGH },
      },
    );

    const text = lines.join('\n');
    expect([code, stderr, text], text).toEqual([0, '', expect.stringContaining('Every book went live.')]);
    expect(lines.filter((line) => VENUES.includes(line))).toEqual(VENUES);
    for (const step of ['REST', 'listing', 'WebSocket', 'clock', 'round trip', 'depth', 'other', 'books'])
      expect(
        lines.filter((line) => line.startsWith(`  ok    ${step} `)),
        text,
      ).toHaveLength(VENUES.length);
    expect([existsSync(orders), existsSync(recordings)]).toEqual([false, false]);
  });

  test('names a blocked country on every exchange', async () => {
    const { exchanges, args } = await startVenues();
    const { spot, usdm, ...others } = exchanges;
    for (const { faults } of Object.values(others)) faults.block('country');
    spot.faults.status(451, { count: Infinity });
    usdm.faults.refuseUpgrades(451, { count: Infinity });

    const { code, report, adviceOf } = await runDoctor(args, { seconds: '2' });

    expect([code, report.ok]).toEqual([1, false]);
    for (const venue of VENUES) expect(adviceOf(venue), venue).toEqual([expect.stringContaining('country')]);
  });

  test('tells a ban, an outage and a changed listing apart', async () => {
    const { exchanges, args } = await startVenues({}, ['bybit', 'okx', 'kraken']);
    exchanges.kraken.faults.renameField('pairs', 'markets');
    exchanges.bybit.faults.block('rate');
    exchanges.okx.faults.status(503, { count: Infinity });

    const { adviceOf } = await runDoctor(args, { seconds: '2' });

    expect(adviceOf('bybit')).toEqual([expect.stringContaining('ends no ban')]);
    expect(adviceOf('okx')).toEqual([expect.stringContaining('outage')]);
    expect(adviceOf('kraken')).toEqual([expect.stringContaining('changed its protocol')]);
  });

  test('shows a wrong clock and a renamed field of trades, while the books are live', async () => {
    const { exchanges, args } = await startVenues({ clockOffsetMs: 5000, activity: 40 });
    const fields = { spot: 'p', usdm: 'p', okx: 'px', bybit: 'p', coinbase: 'size', kraken: 'side' };
    for (const venue of VENUES) exchanges[venue].faults.renameField(fields[venue], 'renamed');

    const { code, stepOf } = await runDoctor(args);

    expect(code).toBe(0);
    for (const venue of VENUES) {
      const [clock, trades] = [stepOf(venue, 'clock'), stepOf(venue, 'trades')];
      expect(clock).toMatchObject({ result: 'warning', advice: expect.stringContaining('time service') });
      expect(clock.figures.offsetMs / 1000).toBeCloseTo(-5, 0);
      expect(trades, venue).toMatchObject({
        result: 'failed',
        sample: expect.stringContaining('"renamed"'),
        advice: expect.stringContaining('--record-raw'),
        figures: { read: 0, notUnderstood: trades.figures.received },
      });
      expect(stepOf(venue, 'depth')).toMatchObject({ result: 'ok', figures: { notUnderstood: 0 } });
    }
  });

  test('shows a refused stream, an unknown symbol and a pattern that matches nothing', async () => {
    const { exchanges, args } = await startVenues({}, ['kraken', 'spot', 'okx']);
    exchanges.kraken.faults.refuseSubscriptions({ stream: 'trade', count: Infinity });

    const { code, report, stepOf } = await runDoctor([...args, '--symbols', 'spot:BTCUSDX,okx:NO*']);

    const [kraken, spot] = report.venues;
    expect(code).toBe(1);
    expect(kraken.ok).toBe(true);
    expect(kraken.steps).toContainEqual(
      expect.objectContaining({ detail: expect.stringMatching(/refusals?: ".+"/) }),
    );
    expect(spot.books).toMatchObject([
      { symbol: 'spot:BTCUSDT', wentLive: true },
      { symbol: 'spot:BTCUSDX', wentLive: false, reason: 'unknown-symbol' },
    ]);
    expect(stepOf('okx', 'books')).toMatchObject({
      result: 'failed',
      detail: expect.stringContaining('matches no'),
    });
  });
});
