import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { linesOf, naiveBooks, readCapture } from '../real-traffic/captures.js';
import { readWithOracle } from '../support/book-ticker.js';
import { rebuild, topOf } from '../support/exported.js';
import { startServer } from '../support/gateway.js';
import { runDepthgate } from '../support/process.js';
import { entry, saveFile } from '../support/recording-files.js';
import { recordingFiles, skipRecordings } from '../support/recordings.js';
import { scratchFile } from '../support/scratch.js';
import { ROOT, withPackages } from './support/tools.js';

let connection;
beforeAll(async () => {
  const folder = await withPackages('@duckdb/node-api@1.5.6-r.1');
  const { DuckDBInstance } = createRequire(join(folder, 'index.js'))('@duckdb/node-api');
  const offline = { autoinstall_known_extensions: 'false', autoload_known_extensions: 'false' };
  const instance = await DuckDBInstance.create(':memory:', { ...offline, threads: '1' });
  connection = await instance.connect();
  return () => instance.closeSync();
});

const shortest = (value) =>
  typeof value === 'string' && /^\d+\.\d+$/.test(value) ? value.replace(/\.?0*$/, '') : value;

/** Rows as objects, with numbers as their shortest exact text. */
async function query(sql, folder = ROOT) {
  await connection.run(`SET file_search_path = '${folder}'`);
  const rows = (await connection.runAndReadAll(sql)).getRowObjectsJson();
  for (const row of rows) for (const name in row) row[name] = shortest(row[name]);
  return rows;
}

/** Exports a table, and returns how SQL names it. */
async function exported(args, table, extension = 'parquet') {
  const out = scratchFile(`out.${extension}`);
  expect(await runDepthgate(['export', ...args, '--table', table, '--out', out])).toMatchObject({ code: 0 });
  return extension === 'parquet' ? `'${out}'` : `read_csv('${out}', all_varchar = true)`;
}

/** Like `query` for a whole table. It comes as one text, as the driver is slow to hand over a million cells. */
async function read(...args) {
  const table = await exported(...args);
  const names = (await query(`DESCRIBE FROM ${table}`)).map((column) => column.column_name);
  const cells = `SELECT regexp_replace(coalesce(COLUMNS(*)::VARCHAR, ''), '\\.0*$|(\\.\\d*[1-9])0+$', '\\1') FROM ${table}`;
  const [{ text }] = await query(
    `SELECT string_agg(concat_ws(',', *COLUMNS(*)), ';') AS text FROM (${cells})`,
  );
  return text.split(';').map((line) => {
    const row = {};
    line.split(',').forEach((cell, i) => (row[names[i]] = cell || null));
    return row;
  });
}

/** The start of a symbol's recording, which shows as much as the whole and costs less. */
function firstLines(count, venue, symbol) {
  const lines = gunzipSync(readFileSync(recordingFiles(venue, symbol)[0]))
    .toString()
    .split('\n', count);
  return saveFile('start.gz', gzipSync(lines.join('\n'), { level: 0 }));
}

const COMPARED_LEVELS = 500;
const BEST = ['bids[0].price', 'bids[0].amount', 'asks[0].price', 'asks[0].amount'];
const withoutRepeats = (tops) => tops.map(String).filter((top, i, all) => top !== all[i - 1]);

describe.skipIf(skipRecordings)('real traffic', () => {
  test.each([
    // Its top leaves the horizon and returns.
    ['spot', 'BTCUSDT', 35_000, Date.parse('2024-08-08T23:58Z'), 2, 'binance', 'parquet'],
    ['usdm', 'ETHUSDT', 12_000, Date.parse('2024-08-08T23:54:20Z'), 1, 'binance-futures', 'csv.gz'],
  ])(
    "a book rebuilt from the rows of %s %s has the exchange's own bookTicker",
    async (venue, symbol, lines, from, starts, exchange, extension) => {
      const files = [firstLines(lines, venue, symbol)];
      const rows = await read([...files, '--from', String(from)], 'incremental_book_L2', extension);
      expect(new Set(rows.map((row) => `${row.exchange} ${row.symbol}`))).toEqual(
        new Set([`${exchange} ${symbol}`]),
      );
      expect(rows[0].local_timestamp).toBe(`${from}000`);
      const isSnapshot = (row) => row?.is_snapshot === 'true';
      expect(rows.filter((row, i) => isSnapshot(row) && !isSnapshot(rows[i - 1]))).toHaveLength(starts);
      const { tops } = readWithOracle(files);
      const truth = new Map(
        tops.map(({ ts, bid, bidQty, ask, askQty }) => [ts * 1000, [bid, bidQty, ask, askQty].join()]),
      );
      const judged = Array.from(rebuild(rows), (book) => [book.timestamp, topOf(book).join()]);
      expect(judged.filter(([time, top]) => truth.get(time) !== top)).toEqual([]);
      const expected = withoutRepeats(
        [...truth].filter(([time]) => time >= judged[0][0]).map(([, top]) => top),
      );
      expect(withoutRepeats(judged.map(([, top]) => top))).toEqual(expected);
      expect(judged.length).toBeGreaterThan(0.98 * tops.filter(({ ts }) => ts * 1000 >= judged[0][0]).length);
    },
  );

  test("book_ticker holds the feed's bbo events, and trades the exchange's trades", async () => {
    const file = firstLines(6000, 'spot', 'ETHUSDT');
    const server = await startServer([
      'replay',
      file,
      '--speed',
      'max',
      '--no-stdout',
      '--wait-for-clients',
      '1',
    ]);
    const feed = await server.feed('?symbols=ETHUSDT&channel=bbo');
    expect(await feed.closed).toBe(1000);
    const events = feed
      .ofType('bbo')
      .map(({ ts, askQty, ask, bid, bidQty }) => [ts * 1000, askQty, ask, bid, bidQty].join());
    const ticker = await read([file], 'book_ticker');
    expect(events.length).toBeGreaterThan(1000);
    expect(
      ticker.map((row) =>
        [row.timestamp, row.ask_amount, row.ask_price, row.bid_price, row.bid_amount].join(),
      ),
    ).toEqual(events);

    const frames = readWithOracle([file]).texts.filter((text) => text.includes('@trade'));
    const trades = frames
      .map((text) => JSON.parse(text).data)
      .map(({ T, t, m, p, q }) => [T * 1000, t, m ? 'sell' : 'buy', p, q].map(shortest).join());
    const rows = await read([file], 'trades');
    expect(
      rows.map(({ timestamp, id, side, price, amount }) => [timestamp, id, side, price, amount].join()),
    ).toEqual(trades);
  });

  test.each([
    ['okx', 'okx/books-2022-05-13.gz', ['okex', 'okex-futures', 'okex-swap']],
    ['bybit', 'bybit/spot-depth200-2026-08-09.gz', ['bybit-spot']],
    ['coinbase', 'coinbase/level2-2026-08-09.gz', ['coinbase']],
    ['kraken', 'kraken/btcusd-depth10-2026-08-01.gz', ['kraken']],
  ])('the books of %s are those of a plain reading of its messages', async (venue, file, exchanges) => {
    const entries = readCapture(file).slice(0, 400);
    const args = [saveFile('capture', linesOf(entries)), '--venue', venue];
    const truth = naiveBooks(venue, entries, COMPARED_LEVELS);
    const [rows, snapshots] = await Promise.all([
      read(args, 'incremental_book_L2'),
      read(args, 'book_snapshot_5'),
    ]);
    expect([...new Set(rows.map(({ exchange }) => exchange))].sort()).toEqual(exchanges);
    const books = new Map(Array.from(rebuild(rows), (book) => [book.symbol, book]));
    const plain = (levels) => levels.map(([price, qty]) => [Number(price), Number(qty)]);
    const best = (side, sign) =>
      plain([...side.values()])
        .sort(([a], [b]) => sign * (b - a))
        .slice(0, COMPARED_LEVELS);
    for (const symbol of new Set(truth.map((state) => state.symbol))) {
      const states = truth.filter((state) => state.symbol === symbol);
      const { bid, ask } = books.get(symbol);
      expect(best(bid, 1)).toEqual(plain(states.at(-1).bids));
      expect(best(ask, -1)).toEqual(plain(states.at(-1).asks));
      const tops = snapshots
        .filter((row) => row.symbol === symbol)
        .map((row) => BEST.map((name) => Number(row[name])));
      expect(withoutRepeats(tops)).toEqual(
        withoutRepeats(states.map(({ bids, asks }) => plain([bids[0], asks[0]]))),
      );
    }
  });
});

test('Parquet keeps the smallest and the largest numbers exact, and a table without rows keeps its columns', async () => {
  const bids = [
    ['99999999999999.9999999999999999', '9999999999999999999999.99999999'],
    ['0.0000000000000001', '1'],
  ];
  const files = [saveFile('a_20231114', entry(0, { lastUpdateId: 1, bids, asks: [] }))];
  const [row] = await read(files, 'book_snapshot_5');
  expect([...BEST, 'bids[1].price'].map((name) => row[name])).toEqual([...bids[0], null, null, bids[1][0]]);
  const trades = await exported(files, 'trades');
  expect(await query(`FROM ${trades}`)).toEqual([]);
  expect(
    (await query(`DESCRIBE FROM ${trades}`))
      .map((column) => `${column.column_name} ${column.column_type}`)
      .join(),
  ).toBe(
    'exchange VARCHAR,symbol VARCHAR,timestamp BIGINT,local_timestamp BIGINT,id VARCHAR,side VARCHAR,price DECIMAL(38,16),amount DECIMAL(38,16)',
  );
});

test('the DuckDB example runs as printed', async () => {
  const sql = readFileSync(join(ROOT, 'examples/candles.sql'), 'utf8');
  const page = readFileSync(join(ROOT, 'examples/README.md'), 'utf8').split('## Candles')[1];
  const [record, write] = Array.from(page.matchAll(/^node dist\/cli\/main\.js (.+)$/gm), ([, line]) =>
    line.split(' '),
  );
  const folder = dirname(scratchFile('any'));
  const inFolder = { wrapper: ['env', '-C', folder] };
  const demo = await startServer(record, inFolder);
  await demo.untilAllLive();
  await expect.poll(async () => (await demo.json('/books/BTCUSDT/trades')).trades.length).toBeGreaterThan(5);
  demo.child.kill('SIGINT');
  expect([await demo.exited, (await runDepthgate(write, inFolder)).code]).toEqual([0, 0]);

  const candles = await query(sql, folder);
  const [first] = await query("FROM 'trades.parquet' WHERE symbol = 'BTCUSDT' LIMIT 1", folder);
  expect(candles[0]).toMatchObject({ symbol: 'BTCUSDT', open: first.price });
  for (const { low, high, vwap } of candles)
    expect(vwap).toSatisfy((mean) => mean > low - 1e-6 && mean < +high + 1e-6);
});
