import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { escapeBody, isPlain, readLine } from '../../src/recording/raw/format.js';
import { startExchange, startGateway, startServer } from '../support/gateway.js';
import { runDepthgate } from '../support/process.js';
import { filesIn } from '../support/recorder.js';
import { scratchFile } from '../support/scratch.js';
import { startVenues } from '../support/venues.js';

const replay = (...args) => runDepthgate(['replay', ...args, '--speed', 'max', '--port', '0']);
const textOf = (path) => gunzipSync(readFileSync(path)).toString();

async function stop(gateway) {
  gateway.child.kill('SIGTERM');
  expect(await gateway.exited).toBe(0);
}

/** Waits until every book is live, and has printed some more lines. */
async function untilAllMove(gateway) {
  await gateway.untilAllLive();
  const { books } = await gateway.json('/books');
  const from = gateway.lines.length;
  const countOf = ({ symbol }) =>
    gateway.lines.slice(from).filter((line) => line.includes(`"${symbol}"`)).length;
  await expect.poll(() => Math.min(...books.map(countOf))).toBeGreaterThan(3);
}

/** The exported trades, without their receive times. */
async function tradesIn(folder) {
  const { lines } = await runDepthgate(['export', folder, '--table', 'trades']);
  return lines.map((line) => line.split(',').toSpliced(3, 1).join()).sort();
}

describe('--record-raw', () => {
  test.each(['1', '2'])(
    'is replayed as it happened on every exchange, with faults and %s lines',
    async (lines) => {
      const { exchanges, all, args } = await startVenues({ activity: 20 });
      const [raw, recorded] = [scratchFile('raw'), scratchFile('recorded')];
      const gateway = await startServer([
        ...args,
        '--lines',
        lines,
        '--record-raw',
        raw,
        '--record',
        recorded,
      ]);
      const servedLine = ({ stats }) => ({
        connection: stats.connections.find(({ streams }) => streams.some((name) => /BTC/i.test(name)))?.id,
      });
      const faults = [
        ({ faults }) => faults.loseTrades({ count: 2 }),
        ({ faults }) => faults.diffs('lose'),
        (exchange) => exchange.faults.stall(servedLine(exchange)),
        (exchange) => exchange.faults.garbage(servedLine(exchange)),
        ({ faults }) => faults.dropConnections(),
      ];
      await untilAllMove(gateway);
      for (const fault of faults) {
        all.forEach(fault);
        await untilAllMove(gateway);
      }
      await stop(gateway);

      const replayed = await replay(raw);

      expect(replayed.code).toBe(0);
      expect(replayed.lines).toEqual(gateway.lines);
      const trades = await tradesIn(recorded);
      expect(trades.length).toBeGreaterThan(all.length);
      expect(await tradesIn(raw)).toEqual(trades);
      for (const venue of Object.keys(exchanges)) {
        const { sample } = gateway.logs().find((log) => log.venue === venue && log.sample);
        expect(sample).toBe('<<not json>>');
        expect(replayed.stderr).toMatch(new RegExp(`that cannot be read: .*\\b[1-3] of ${venue}`));
      }
      expect(textOf(filesIn(raw)[0])).toContain(
        ` base64:${Buffer.of(0xff, 0, 0xfe, 0x7b).toString('base64')}\n`,
      );
    },
  );

  test('plays runs one after another, with books that come and go, and not beside other recordings', async () => {
    const exchange = await startExchange();
    const folder = scratchFile('data');
    const printed = [];
    for (const extra of [[], ['--admin-token', 'hush']]) {
      const gateway = await startGateway(exchange, [
        '--symbols',
        'BTCUSDT',
        '--record-raw',
        folder,
        ...extra,
      ]);
      const change = (method, name) =>
        gateway.request(`/books/${name}`, { method, headers: { authorization: 'Bearer hush' } });
      await untilAllMove(gateway);
      if (extra.length > 0) {
        await change('PUT', 'ETHUSDT');
        await change('DELETE', 'BTCUSDT');
        await untilAllMove(gateway);
      }
      await stop(gateway);
      printed.push(...gateway.lines);
    }

    expect(printed.at(-1)).toContain('ETHUSDT');
    expect((await replay(folder)).lines).toEqual(printed);
    const mixed = await replay(
      folder,
      new URL('../released/fixtures/69f1d6f/recording', import.meta.url).pathname,
    );
    expect([mixed.code, mixed.stderr]).toEqual([0, expect.stringContaining('is a raw file')]);
  });

  test('shows why a book never went live', async () => {
    const exchange = await startExchange({ venue: 'bybit' });
    exchange.faults.block('country');
    const folder = scratchFile('raw');
    const gateway = await startGateway(exchange, ['--venue', 'bybit', '--record-raw', folder]);
    await gateway.untilBook('BTCUSDT', { reason: 'restricted-location' });
    await stop(gateway);

    expect((await replay(folder)).stderr).toContain('BTCUSDT never went live (restricted-location');
  });

  test('logs a disk error, and serves on', async () => {
    const exchange = await startExchange();
    const wrapper = ['sh', '-c', 'trap "" XFSZ; ulimit -f 1; exec "$@"', 'sh'];
    const gateway = await startGateway(exchange, ['--record-raw', scratchFile('raw')], { wrapper });

    await expect.poll(() => gateway.stderr.join()).toMatch(/Raw recording has stopped: cannot write/);
    await untilAllMove(gateway);
    await stop(gateway);
  });

  test('keeps any bytes on one line, and reads them back', () => {
    const text = fc
      .string({ unit: fc.constantFrom(...'{["\\ \n\r\té', 'base64:') })
      .map((text) => Buffer.from(text));
    const bytes = fc.uint8Array().map((array) => Buffer.from(array));
    fc.assert(
      fc.property(fc.oneof(text, bytes), (body) => {
        const written = isPlain(body) ? body : Buffer.from(escapeBody(body, String));
        expect(written.toString()).not.toMatch(/[\r\n]|\s$/);
        expect(readLine(Buffer.concat([Buffer.from('frame 1 '), written])).body).toEqual(body);
      }),
    );
  });
});
