import { describe, expect, test } from 'vitest';
import { play } from '../support/player.js';
import { diffEntry, entry, saveFile, snapshotEntry, traffic, upTo } from '../support/recording-files.js';

const DAY_MS = 86_400_000;
const playLines = (lines, speed) => play([saveFile('recording', lines)], speed);
const order = ({ tops }) => tops.map(({ symbol, bid }) => symbol + bid).join(' ');

describe('several files', () => {
  test('merge by time, in whatever order they are named', async () => {
    const a = traffic('A', 4, { stepMs: 10 });
    const [first, second] = [saveFile('z', a.slice(0, 3)), saveFile('y', a.slice(3))];
    const other = saveFile('x', traffic('B', 3, { startMs: 1, stepMs: 12 }));
    for (const paths of [
      [first, second, other],
      [other, second, first],
      [second, other, first, second],
    ]) {
      expect(order(await play(paths))).toBe('A1 B1 A2 B2 A3 B3 A4');
    }
  });

  test('merge by nanoseconds, which a double cannot hold', async () => {
    const at = (ns, symbol) => traffic(symbol, 1).with(1, diffEntry(5, symbol, 1).replace('0 ', `${ns} `));
    const paths = [saveFile('a', at(2, 'A')), saveFile('b', at(1, 'B')), saveFile('c', at(3, 'C'))];
    expect(order(await play(paths))).toBe('B1 A1 C1');
  });

  test('settle equal times the same way in any order', async () => {
    const paths = ['A', 'B', 'C'].map((symbol) => saveFile(symbol, traffic(symbol, 3)));
    expect(order(await play(paths.toReversed()))).toBe(order(await play(paths)));
  });

  test('of one symbol may overlap, and one may make up for the cut-off end of the other', async () => {
    const lines = traffic('A', 6);
    const paths = [saveFile('a', lines.slice(0, 5).join('').slice(0, -20)), saveFile('b', lines.slice(2))];
    expect((await play(paths)).bids).toEqual(upTo(6));
  });
});

describe('the symbol of a file', () => {
  test('is all that is known of its instrument, besides the venue', async () => {
    const { instrument } = (await playLines(traffic('BTCUSDT', 1))).market.find('BTCUSDT');
    expect(instrument).toMatchObject({ venue: 'spot', exchangeSymbol: 'BTCUSDT', base: null });
  });

  test('comes from its diffs, whatever its name', async () => {
    const path = saveFile('ethusdt_20231114.gz', traffic('币安人生USDT', 1));
    expect(order(await play([path]))).toBe('币安人生USDT1');
  });

  test('comes from its name if it never ticks, and the book goes live', async () => {
    const { market } = await play([saveFile('btcusd_perp_20231114.gz', traffic('', 0))]);
    expect(market.find('BTCUSD_PERP').status).toBe('live');
  });

  test("is never given another symbol's snapshot", async () => {
    const foreign = entry(40, { lastUpdateId: 2, bids: [['77', '1']], asks: [] });
    const lines = [...traffic('A', 2), diffEntry(30, 'B', 3), foreign, diffEntry(50, 'A', 3)];
    expect(await playLines(lines)).toMatchObject({
      bids: [1, 2, 3],
      warnings: [
        expect.stringContaining('line 4, holds a diff of "B" in a file of A'),
        expect.stringContaining("line 5, holds a snapshot that may be another symbol's"),
      ],
    });
  });
});

describe('a recorded book', () => {
  test('pauses at a gap, names the line, and goes on from the next snapshot', async () => {
    const lines = [...traffic('A', 2), diffEntry(30, 'A', 5), diffEntry(40, 'A', 6), snapshotEntry(50, 5)];
    expect(await playLines(lines)).toMatchObject({
      bids: [1, 2, 6],
      warnings: [expect.stringContaining('line 4, comes after a gap in the ids. A is not live')],
    });
  });

  test('names the line that crosses it', async () => {
    const crossing = diffEntry(20, 'A', 2).replace('2.00', '2000000');
    expect(await playLines([...traffic('A', 1), crossing])).toMatchObject({
      bids: [1],
      warnings: [expect.stringContaining('line 3, crosses the book')],
    });
  });

  test('keeps more diffs for a late snapshot than a live book that has not asked for one', async () => {
    const [, ...diffs] = traffic('A', 500);
    expect((await playLines([...diffs, snapshotEntry(6000, 0)])).bids).toEqual(upTo(500));
  });

  test('takes no other stream for a snapshot', async () => {
    const topFive = entry(15, {
      stream: 'a@depth5',
      data: { lastUpdateId: 1, bids: [['77', '1']], asks: [] },
    });
    const lines = traffic('A', 2).toSpliced(2, 0, topFive);
    expect(await playLines(lines)).toMatchObject({ bids: [1, 2], warnings: [] });
  });

  test.each([
    [99, null],
    [100, 10n ** 8n],
    [1000, 10n ** 8n],
    [1001, null],
  ])('has a horizon only if the snapshot has a usual depth: %i levels', async (depth, horizon) => {
    const bids = upTo(depth).map((price) => [(price / 1e8).toFixed(8), '1']);
    const snapshot = entry(0, { lastUpdateId: 0, bids: bids.reverse(), asks: [] });
    const { market } = await playLines(traffic('A', 1).with(0, snapshot));
    expect(market.find('A').live.bids.horizon).toBe(horizon);
  });
});

describe('the pace', () => {
  test('is never faster than asked', async () => {
    const startedAt = performance.now();
    await playLines(traffic('A', 10, { stepMs: 100 }), 4);
    expect(performance.now() - startedAt).toBeGreaterThan(240);
  });

  test('does not wait out a missing year, or a time that is damaged', async () => {
    const lines = [...traffic('A', 1), diffEntry(365 * DAY_MS, 'A', 2), diffEntry(30, 'A', 3)];
    expect((await playLines(lines, 1000)).bids).toEqual([1, 2, 3]);
  });
});
