import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { Market } from '../../src/core/market/market.js';
import { csv } from '../../src/recording/export/csv.js';
import { listenForRows } from '../../src/recording/export/rows.js';
import { TABLES } from '../../src/recording/export/tables.js';
import { resyncEvent } from '../../src/recording/marks.js';
import { play } from '../support/player.js';
import { runDepthgate, spawnDepthgate } from '../support/process.js';
import { diffEntry, entry, saveFile, START_MS, traffic } from '../support/recording-files.js';

const event = (ms, stream, data) => entry(ms, { stream: `a@${stream}`, data: { s: 'A', ...data } });
const diff = (id, b, a = []) =>
  event(id, 'depth', { e: 'depthUpdate', E: START_MS + id, U: id, u: id, b, a });
const levels = (text) => (text ? text.split(' ').map((level) => level.split('x')) : []);

/** A book as `--record` writes it. */
function book(id, bids, asks, { horizon = null, beyond = '' } = {}) {
  const depthgate = {
    version: 1,
    name: 'A',
    venue: 'spot',
    horizon: { bid: horizon, ask: null },
    unverified: { bids: levels(beyond), asks: [] },
  };
  return entry(id, { lastUpdateId: id, E: START_MS + id, bids: levels(bids), asks: levels(asks), depthgate });
}

/** Each row as its time from the start, and the table's own cells. */
async function rowsOf(table, lines) {
  const market = new Market();
  const rows = [];
  listenForRows(
    market,
    TABLES[table],
    () => 0,
    ([, , time, , ...cells]) => rows.push([time / 1000 - START_MS, ...cells].join(' ').trim()),
  );
  await play([saveFile('a', lines)], Infinity, { market });
  return rows;
}

describe('incremental_book_L2', () => {
  const l2 = (...lines) => rowsOf('incremental_book_L2', lines);

  test('starts again with a snapshot after a gap, and says nothing meanwhile', async () => {
    expect(
      await l2(
        book(1, '5x1', '9x1'),
        diff(2, levels('6x2 5x0')),
        diff(4, levels('7x1')),
        book(5, '4x1', '9x3'),
      ),
    ).toEqual([
      '1 true bid 5 1',
      '1 true ask 9 1',
      '2 false bid 6 2',
      '2 false bid 5 0',
      '5 true bid 4 1',
      '5 true ask 9 3',
    ]);
  });

  test("starts again from a collector's snapshot that comes ahead of the diff which shows the gap", async () => {
    const bare = (id, bids) => entry(id, { lastUpdateId: id, bids: levels(bids), asks: [] });
    const rows = await l2(bare(1, '5x1'), diff(2, levels('6x2')), bare(7, '4x1'), diff(8, levels('3x1')));
    expect(rows).toEqual(['1 true bid 5 1', '2 false bid 6 2', '8 true bid 4 1', '8 true bid 3 1']);
  });

  test('starts again after a repair', async () => {
    const rows = await l2(book(1, '5x1', ''), diff(2, levels('6x2')), book(2, '6x3', ''));
    expect(rows).toEqual(['1 true bid 5 1', '2 false bid 6 2', '2 true bid 6 3']);
  });

  test('never lets two snapshots touch, which a reader would merge', async () => {
    const rows = await l2(book(1, '5x1', ''), book(2, '5x1', ''), book(3, '4x1', ''), book(4, '', ''));
    expect(rows).toEqual([
      '1 true bid 5 1',
      '3 false bid 5 0',
      '3 false bid 4 1',
      '3 true bid 4 1',
      '4 false bid 4 0',
      '4 true bid 0 0',
    ]);
  });

  test('holds no level past the horizon, and no row while the top is there', async () => {
    const rows = await l2(
      book(1, '6x1 5x1', '', { horizon: '5', beyond: '3x1' }),
      diff(2, levels('5x2 4x1')),
      diff(3, levels('6x0 5x0')),
      diff(4, levels('2x1')),
      diff(5, levels('7x1')),
      book(5, '7x1 4x1 3x1', '', { horizon: '3', beyond: '2x1' }),
    );
    expect(rows.slice(0, 4)).toEqual([
      '1 true bid 6 1',
      '1 true bid 5 1',
      '2 false bid 5 2',
      '5 true bid 7 1',
    ]);
    expect(rows.slice(-3)).toEqual(['5 true bid 7 1', '5 true bid 4 1', '5 true bid 3 1']);
  });
});

test('book_snapshot_5 has a row only when its levels change, with empty cells for those that a side lacks', async () => {
  const lines = [book(1, '9x1 8x1 7x1 6x1 5x1 4x1', '10x2'), diff(2, levels('4x2')), diff(3, levels('9x0'))];
  expect(await rowsOf('book_snapshot_5', lines)).toEqual([
    '1 10 2 9 1   8 1   7 1   6 1   5 1',
    '3 10 2 8 1   7 1   6 1   5 1   4 2',
  ]);
});

test('book_ticker tells once of a change that a quote and a diff both bring', async () => {
  const quote = event(2, 'bookTicker', { u: 2, b: '6', B: '2', a: '9', A: '3' });
  const lines = [book(1, '5x1', '9x3'), quote, diff(2, levels('6x2')), diff(3, levels('6x4'))];
  expect(await rowsOf('book_ticker', lines)).toEqual(['1 3 9 5 1', '2 3 9 6 2', '3 3 9 6 4']);
});

test.each([
  ['=1+1', "'=1+1"],
  ['-2', "'-2"],
  [' @SUM(A1)', "' @SUM(A1)"],
  ['a;+1', "a;'+1"],
  ['a,"b"\n=c', '"a,""b""\n\'=c"'],
  ['6f1c-4b', '6f1c-4b'],
])('the text %j is no formula in CSV', (id, cell) => {
  let written = '';
  const encoder = csv({ id: 'text' }, (piece) => (written += piece));
  encoder.add([id]);
  encoder.end();
  expect(written).toBe(`id\n${cell}\n`);
});

describe('the command', () => {
  const L2 = ['--table', 'incremental_book_L2'];

  test('writes the same exact rows to stdout, CSV and gzip, and starts a window with the book', async () => {
    const fine = '12345678901234.0000000000000001';
    const path = saveFile('a', [
      book(1, '5x1', ''),
      diff(2, levels('5x2')),
      diff(3, [['0.0000000000000001', fine]]).replace('000000 ', '456789 '),
    ]);
    const args = ['export', path, ...L2, '--from', String(START_MS + 3)];
    const [{ code, lines }] = await Promise.all(
      [[], ['--out', `${path}.csv`], ['--out', `${path}.CSV.gz`]].map((out) =>
        runDepthgate([...args, ...out]),
      ),
    );
    expect([code, ...lines]).toEqual([
      0,
      'exchange,symbol,timestamp,local_timestamp,is_snapshot,side,price,amount',
      'binance,A,1700000000002000,1700000000003000,true,bid,5,2',
      `binance,A,1700000000003000,1700000000003456,false,bid,0.0000000000000001,${fine}`,
    ]);
    for (const bytes of [readFileSync(`${path}.csv`), gunzipSync(readFileSync(`${path}.CSV.gz`))])
      expect(bytes.toString()).toBe(`${lines.join('\n')}\n`);
  });

  test('a window starts without the books whose recording had stopped, and the log tells of each outage', async () => {
    const HOUR = 3_600_000;
    const files = [
      saveFile('own', [book(1, '5x1', ''), book(HOUR - 5, '6x1', '')]),
      saveFile('ended', traffic('B', 1)),
      saveFile('resumed', [diffEntry(HOUR + 1, 'B', 9)]),
      saveFile('before-midnight', traffic('C', 1, { startMs: HOUR - 90_000 })),
      saveFile('after-midnight', [
        diffEntry(HOUR + 1, 'C', 2),
        entry(HOUR + 2, JSON.parse(resyncEvent('C', 'disconnected'))),
      ]),
    ];
    const args = ['export', ...files, '--table', 'book_ticker', '--from', String(START_MS + HOUR)];
    const { lines, stderr } = await runDepthgate(args);
    expect(
      lines
        .slice(1)
        .map((line) => line.split(','))
        .map((cells) => cells[1] + cells[6]),
    ).toEqual(['C1', 'C2']);
    expect(stderr.match(/\w is not live from [^"]+/g).sort()).toEqual([
      'A is not live from 2023-11-14T23:13:20.000Z (disconnected)',
      'B is not live from 2023-11-14T23:13:20.000Z (disconnected)',
      'C is not live from 2023-11-14T23:13:20.002Z (disconnected)',
    ]);
  });

  test("a gateway's DEPTHGATE_STREAMS does not empty the trades", async () => {
    const trade = event(2, 'trade', { e: 'trade', E: START_MS, T: START_MS, t: 7, p: '5', q: '2', m: true });
    const args = ['export', saveFile('a', [book(1, '5x1', ''), trade]), '--table', 'trades'];
    const { lines } = await runDepthgate(args, { env: { DEPTHGATE_STREAMS: 'depth' } });
    expect(lines[1]).toBe('binance,A,1700000000000000,1700000000002000,7,sell,5,2');
  });

  test('loses no row to a slow reader, and ends quietly when the reader leaves', async () => {
    const args = ['export', saveFile('a', traffic('A', 20_000)), ...L2];
    const [slow, leaving] = [0, 1].map(() => spawnDepthgate(args, { readStdout: false }));
    await once(leaving.child.stdout, 'data');
    leaving.child.stdout.destroy();
    expect([await leaving.exited, leaving.stderr]).toEqual([0, []]);
    expect((await text(slow.child.stdout)).trimEnd().split('\n')).toHaveLength(20_003);
    expect(await slow.exited).toBe(0);
  });

  test.each([
    ['a signal', 'it was interrupted', []],
    ['a write that fails', 'EFBIG', ['sh', '-c', 'ulimit -f 8; exec "$@"', 'sh']],
  ])('%s leaves the old file as it was, and nothing beside it', async (_, cause, wrapper) => {
    const folder = dirname(saveFile('a', traffic('A', 20_000)));
    const out = join(folder, 'out.csv');
    writeFileSync(out, 'old');
    const { child, exited, stderr } = spawnDepthgate(
      ['export', folder, '--table', 'book_snapshot_25', '--out', out],
      { wrapper },
    );
    if (wrapper.length === 0) {
      await expect.poll(() => readdirSync(folder), { interval: 5 }).toHaveLength(3);
      child.kill('SIGTERM');
    }
    expect(await exited).toBe(1);
    expect(stderr.join()).toContain(`out.csv was not written: ${cause}`);
    expect([readdirSync(folder).sort(), readFileSync(out, 'utf8')]).toEqual([['a', 'out.csv'], 'old']);
  });

  test.each([
    [[], /with --table: incremental_book_L2, trades/],
    [[...L2, '--out', 'a.xlsx'], /must end in \.csv, \.csv\.gz or \.parquet/],
    [[...L2, '--out', '/no/such/folder/a.csv'], /its folder does not exist/],
  ])('refuses %j', async (args, message) => {
    const { code, lines, stderr } = await runDepthgate(['export', saveFile('a', traffic('A', 1)), ...args]);
    expect([code, lines]).toEqual([2, []]);
    expect(stderr).toMatch(message);
  });
});
