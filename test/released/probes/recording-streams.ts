// Recordings with diffs, quotes and trades: Binance's in format 1, and the other exchanges' in format 2.
import { createHash } from 'node:crypto';
import { expect } from 'vitest';
import { runCommand, startCommand } from '../support/command.js';
import { until } from '../support/until.js';

const BOOKS = [
  'BTCUSDT',
  'usdm:ETHUSDT',
  'okx:BTCUSDTSWAP',
  'bybit:BTCUSDT',
  'bybit-linear:BTCUSDT',
  'coinbase:ETHBTC',
  'kraken:BTCUSD',
];
const UPDATES = 8;
const TRADES = 3;

const linesOf = (text) => text.split('\n').filter(Boolean);
const replay = (checkout, folder) =>
  runCommand(checkout, ['replay', folder, '--speed', 'max', '--port', '0']);

/** Numbers the values of each book apart, so that one that is lost, added or moved makes a fact untrue. */
function numbered(label, values, bookOf, write) {
  const counts = new Map();
  const facts = values.map((value) => {
    const book = bookOf(value);
    counts.set(book, (counts.get(book) ?? 0) + 1);
    return `${label} ${book} #${String(counts.get(book)).padStart(3, '0')}: ${write(value)}`;
  });
  return [...facts, ...[...counts].map(([book, count]) => `${label} ${book} has ${count}`)];
}

export async function store(checkout, folder) {
  const args = ['--demo', '--symbols', BOOKS.join(), '--snapshot-depth', '50', '--record', folder];
  const gateway = await startCommand(checkout, args);
  for (const book of BOOKS) {
    await until(() => gateway.output.stdout.split(`"${book}"`).length > UPDATES);
    await until(async () => (await gateway.json(`/books/${book}/trades`)).trades.length >= TRADES);
  }
  await gateway.stop();
  expect((await replay(checkout, folder)).stdout).toBe(gateway.output.stdout);
}

async function describeReplay(checkout, folder) {
  const { code, stdout } = await replay(checkout, folder);
  const updates = linesOf(stdout).map((line) => JSON.parse(line));
  const write = ({ bid, ask, ts }) => `${bid} ${ask} at ${ts}`;
  return [`replay exits ${code}`, ...numbered('replay', updates, ({ symbol }) => symbol, write)];
}

const bookOfRow = ({ exchange, symbol }) => `${exchange} ${symbol}`;
const columns =
  (...names) =>
  (table, rows) =>
    numbered(table, rows, bookOfRow, (row) => names.map((name) => row[name]).join(' '));

/** The book that the rows build is promised. Which of them count as a snapshot is not. */
function rebuiltBooks(table, rows) {
  const books = new Map();
  for (const row of rows) {
    const book = books.get(bookOfRow(row)) ?? { levels: new Map() };
    const isSnapshot = row.is_snapshot === 'true';
    if (isSnapshot && !book.wasSnapshot) book.levels.clear();
    if (Number(row.amount) === 0) book.levels.delete(`${row.side} ${row.price}`);
    else book.levels.set(`${row.side} ${row.price}`, row.amount);
    books.set(bookOfRow(row), { ...book, wasSnapshot: isSnapshot });
  }
  return [...books].map(([name, { levels }]) => {
    const digest = createHash('sha256')
      .update([...levels].sort().join('\n'))
      .digest('hex');
    return `${table} ${name} ends with ${levels.size} levels, whose SHA-256 is ${digest}`;
  });
}

const levelColumns = (rank) =>
  ['asks', 'bids'].flatMap((side) => [`${side}[${rank}].price`, `${side}[${rank}].amount`]);

/** Some rows have no time of the exchange's, and a release may choose theirs anew, so only trades are held to one. */
const TABLES = {
  incremental_book_L2: rebuiltBooks,
  trades: columns('id', 'side', 'price', 'amount', 'timestamp', 'local_timestamp'),
  book_ticker: columns('bid_price', 'bid_amount', 'ask_price', 'ask_amount'),
  book_snapshot_5: columns(...levelColumns(0), ...levelColumns(4)),
  book_snapshot_25: columns(...levelColumns(24)),
};

async function describeTable(checkout, folder, table) {
  const { code, stdout } = await runCommand(checkout, ['export', folder, '--table', table]);
  const [names = [], ...lines] = linesOf(stdout).map((line) => line.split(','));
  const rows = lines.map((values) => Object.fromEntries(names.map((name, index) => [name, values[index]])));
  return [
    `export of ${table} exits ${code}`,
    `${table} has the columns ${names}`,
    ...TABLES[table](table, rows),
  ];
}

export async function describe(checkout, folder) {
  const tables = Object.keys(TABLES).map((table) => describeTable(checkout, folder, table));
  return (await Promise.all([describeReplay(checkout, folder), ...tables])).flat();
}
