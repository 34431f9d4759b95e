import { resolve } from 'node:path';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { Logger } from 'pino';
import type { MarketBook } from '../core/market/market-book.js';
import { describeProblem } from '../core/market/status.js';
import { STREAMS } from '../core/market/streams.js';
import type { Format } from '../recording/export/columns.js';
import { csv } from '../recording/export/csv.js';
import { type Destination, fileDestination, streamDestination } from '../recording/export/destination.js';
import { columnsOf, listenForRows } from '../recording/export/rows.js';
import type { Table } from '../recording/export/table.js';
import { TABLE_NAMES, TABLES } from '../recording/export/tables.js';
import { hasReaderLeft } from '../util/bounded-writer.js';
import { StartError } from '../util/start-error.js';
import { errorMessage } from '../util/text.js';
import { aborted, unlessAborted } from '../util/time.js';
import { UsageError } from '../util/usage-error.js';
import { logAudits } from './book-log.js';
import type { Context } from './context.js';
import { openPlayback, type Playback } from './playback.js';

export async function exportTable(context: Context): Promise<void> {
  const { settings, operands, stdout, log } = context;
  const { table, out } = settings;
  if (!table) throw new UsageError(`Name what to export with --table: ${TABLE_NAMES.join(', ')}`);
  if (out && operands.some((path) => resolve(path) === resolve(out)))
    throw new UsageError(`--out is ${out}, which is also to be read. Choose another name`);
  // Rows go past this writer, which would drop them. It still hears of the stream's errors.
  stdout.onLoss = () => undefined;

  const destination = out ? await fileDestination(out) : streamDestination(process.stdout);
  try {
    const rows = await writeTable(context, TABLES[table], destination);
    if (rows !== undefined) log.info({ rows }, `Wrote ${rows} rows of ${table}${out ? ` to ${out}` : ''}`);
  } finally {
    await destination.tidy?.();
  }
}

/** Returns the number of rows, unless their reader has left early, as `| head` does. */
async function writeTable(
  context: Context,
  table: Table,
  destination: Destination,
): Promise<number | undefined> {
  const { settings, log, stop } = context;
  const { out = 'stdout' } = settings;
  const format: Format = /\.parquet$/i.test(out)
    ? (await import('../recording/export/parquet.js')).parquet
    : csv;
  const body = /\.gz$/i.test(out) ? createGzip() : new PassThrough();
  const ending = new AbortController();
  const { signal } = ending;
  void aborted(stop).then(() => ending.abort());
  const fail = (error: unknown): void => ending.abort(error);
  const written = pipeline(body, destination.stream).catch(fail);
  const drained = (): Promise<void> => new Promise((resolve) => body.once('drain', resolve));

  // A gateway's `streams`, from a shared settings file or environment, must not empty a table.
  const playback = await openPlayback(
    { ...context, settings: { ...settings, streams: [...STREAMS] } },
    {
      speed: Infinity,
      backpressure: () => (body.writableNeedDrain ? unlessAborted(signal, drained()) : undefined),
    },
  );
  const { market, player } = playback;
  const encoder = format(columnsOf(table), (piece) => body.write(piece));
  let rows = 0;
  let tradeGaps = 0;
  logOutages(playback, log);
  logAudits(market, log);
  market.listen('onTradeGap', () => tradeGaps++);
  listenForRows(
    market,
    table,
    () => player.positionMicros,
    (row) => {
      rows++;
      encoder.add(row);
    },
  );
  await playback.play(signal);
  if (!signal.aborted) {
    encoder.end();
    body.end();
    await unlessAborted(signal, written);
  }
  if (!signal.aborted) await unlessAborted(signal, destination.keep().catch(fail));

  if (signal.aborted) {
    if (hasReaderLeft(signal.reason)) return undefined;
    const cause = stop.aborted ? 'it was interrupted' : errorMessage(signal.reason);
    throw new StartError(
      `${settings.out ? `${out} was not written` : 'The rows on stdout are not complete'}: ${cause}`,
    );
  }
  if (table === TABLES.trades && tradeGaps > 0)
    log.warn(`The recordings lack trades. Places where some are missing: ${tradeGaps}`);
  return rows;
}

/** The tables cannot say that a book's last rows no longer hold. */
function logOutages({ market, player }: Playback, log: Logger): void {
  function warn({ name, problem }: MarketBook): void {
    if (!problem) return;
    const time = new Date(player.position).toISOString();
    log.warn(
      { symbol: name, reason: problem.reason },
      `${name} is not live from ${time} (${describeProblem(problem)})`,
    );
  }
  market.books.filter(({ hasBeenLive }) => hasBeenLive).forEach(warn);
  market.listen('onStatus', (entry, before) => before ?? warn(entry));
}
