import { beforeAll, describe, expect, test } from 'vitest';
import { DECODERS } from '../../src/exchanges/binance/wire/decoders.js';
import { scan } from '../../src/exchanges/binance/wire/scan-decoder.js';
import { lineFor, readWithOracle } from '../support/book-ticker.js';
import { showFrame } from '../support/frames.js';
import { startGateway } from '../support/gateway.js';
import { play } from '../support/player.js';
import { runDepthgate } from '../support/process.js';
import { recordingFiles, skipRecordings } from '../support/recordings.js';
import { startRecordedExchange } from './recorded-exchange.js';

describe.skipIf(skipRecordings).each([
  ['ETHUSDT', 6468],
  // The price falls below the snapshot's deepest bid, and 918 diffs go by with no top to vouch for.
  ['BTCUSDT', 5575],
])('recorded %s traffic', (symbol, lineCount) => {
  let files;
  let recorded;
  beforeAll(() => {
    files = recordingFiles('spot', symbol);
    recorded = readWithOracle(files);
    expect(recorded.tops).toHaveLength(lineCount);
  });

  test.each(Object.keys(DECODERS))("replays as the exchange's own ticker, decoder %s", async (decoder) => {
    const args = ['replay', ...files, '--speed', 'max', '--decoder', decoder, '--port', '0'];
    const { code, lines, stderr } = await runDepthgate(args);
    expect(lines).toEqual(recorded.tops.map(lineFor));
    expect(stderr).not.toContain(', line ');
    expect(code).toBe(0);
  });

  test("has the ticker's quantities at the top after every diff", async () => {
    const { tops } = await play(files);
    expect(tops).toEqual(recorded.tops);
  });

  test('is all taken by the scanner itself, which reads every level as JSON.parse does', () => {
    const read = (decode, bytes) => JSON.stringify(showFrame(decode(bytes)));
    const exceptions = recorded.diffTexts
      .map((text) => Buffer.from(text))
      .filter((bytes) => !scan(bytes) || read(DECODERS.scan, bytes) !== read(DECODERS.json, bytes));
    expect(recorded.diffTexts.length).toBeGreaterThan(lineCount);
    expect(exceptions.slice(0, 3).map(String)).toEqual([]);
  });

  test('gives the same tops over real sockets, on stdout and in the feed', async () => {
    const exchange = await startRecordedExchange(symbol, recorded);
    const gateway = await startGateway(exchange, ['--symbols', symbol, '--snapshot-depth', '1000']);
    await gateway.untilAllLive();
    const feed = await gateway.feed(`?symbols=${symbol}`);
    await feed.next({ type: 'top' });
    await exchange.playRest();
    await expect.poll(() => gateway.lines.length).toBeGreaterThanOrEqual(lineCount);
    gateway.child.kill('SIGTERM');
    await Promise.all([gateway.exited, feed.closed]);

    expect(gateway.lines).toEqual(recorded.tops.map(lineFor));
    const byId = new Map(recorded.tops.map((top) => [top.updateId, top]));
    // The first may be the snapshot's own.
    const events = feed.ofType('top').slice(1);
    expect(events.length).toBeGreaterThan(1000);
    expect(events).toMatchObject(events.map(({ updateId }) => byId.get(updateId)));
  });
});
