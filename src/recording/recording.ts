import { readdir, stat } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { type VenueName, VENUES } from '../exchanges/registry.js';
import type { InBandAdapter } from '../exchanges/adapter.js';
import { isValidName, normalizeName, splitName } from '../core/market/symbol.js';
import { tryParseJson } from '../util/json.js';
import { errorMessage, quote } from '../util/text.js';
import { UsageError } from '../util/usage-error.js';
import { byTime, type Entry, readEntries } from './entries.js';
import { type Label, markOf, readLabel, versionOf } from './marks.js';
import { peekAtRaw, type RawStart } from './raw/raw-start.js';

const FILE_NAME = /^(.+)_\d{8}(?:\D|$)/;
const BARE_CARRIAGE_RETURN = /\r\d{19}/;
/** Only futures give a diff a `pu`, and a snapshot a `T`. */
const FUTURES_DIFF = /"pu"\s*:/;
const FUTURES_SNAPSHOT = /^\{\s*"lastUpdateId"[^[]*"T"\s*:/;
/** As in BTCUSD_PERP. A dated USD-M contract is BTCUSDT_240927. */
const COIN_MARGINED = /USD_/;
/** In a folder, these are passed over unread: hidden files, and what `export` writes. */
const NO_RECORDING = /^\.|\.(csv|csv\.gz|parquet)$/i;
/** How far into a file its symbol is looked for. */
const MAX_PEEKED_ENTRIES = 5000;

/** A file that is known to hold the traffic of one symbol, of one connection or of a whole run. */
export interface Recording {
  path: string;
  size: number;
  symbol: string;
  venue: VenueName;
  /** Set if `--record` wrote it. */
  label?: Label;
  /** Set if it holds an exchange's own messages, of any number of books: those that it starts with, as the exchange spells them. */
  captured?: string[];
  /** Set if `--record-raw` wrote it. `venue` is then that of names without a prefix. */
  raw?: RawStart;
  first: Entry;
}

class NoRecordingError extends UsageError {}
/** A file without one whole line, as a crash leaves one that was just being created. */
class EmptyFileError extends NoRecordingError {}

/**
 * Looks into each file, and returns them by start time. A folder stands for its files. Throws a `UsageError` for a named
 * file that is no recording. An empty one among others, or a stranger in a folder, is only worth a warning. A file that
 * does not name its venue is of `venue`, or else Binance's.
 */
export async function inspectRecordings(
  paths: string[],
  warn: (message: string) => void,
  venue: VenueName = 'spot',
): Promise<Recording[]> {
  const recordings: Recording[] = [];
  const skipped: NoRecordingError[] = [];
  const files = (await Promise.all(paths.map(filesAt))).flat();
  for (const path of new Map(files.map((path) => [resolve(path), path])).values()) {
    try {
      recordings.push(await inspect(path, venue));
    } catch (error) {
      if (!(error instanceof (paths.includes(path) ? EmptyFileError : NoRecordingError))) throw error;
      skipped.push(error);
    }
  }
  if (recordings.length === 0) throw skipped[0];
  for (const { message } of skipped) warn(`${message}. It is skipped`);
  // Names settle ties, so that the order of the arguments never matters.
  return ofOneKind(recordings, warn).sort((a, b) => byTime(a.first, b.first) || (a.path < b.path ? -1 : 1));
}

/** A raw file can hold the same traffic as the recordings beside it. */
function ofOneKind(recordings: Recording[], warn: (message: string) => void): Recording[] {
  const others = recordings.filter(({ raw }) => !raw);
  if (others.length === 0) return recordings;
  for (const { path, raw } of recordings)
    if (raw) warn(`${path} is a raw file, which does not play together with other recordings. It is skipped`);
  return others;
}

async function filesAt(path: string): Promise<string[]> {
  if (!(await stat(path).catch(cannotRead(path))).isDirectory()) return [path];
  const entries = await readdir(path, { withFileTypes: true }).catch(cannotRead(path));
  const files = entries.filter((entry) => !entry.isDirectory() && !NO_RECORDING.test(entry.name));
  if (files.length === 0)
    throw new UsageError(`The folder ${path} holds no recording. Folders in it are not searched`);
  return files.map(({ name }) => join(path, name)).sort();
}

function cannotRead(path: string): (error: unknown) => never {
  return (error) => {
    throw new UsageError(`Cannot read the recording ${path} (${errorMessage(error)})`);
  };
}

async function inspect(path: string, venue: VenueName): Promise<Recording> {
  const stats = await stat(path).catch(cannotRead(path));
  if (!stats.isFile()) throw new NoRecordingError(`${path} is not a file`);

  const { first, diffSymbol, isFutures, damage } = await peek(path);
  if (!first) {
    const message = `${path} is not a recording: ${damage ?? 'it is empty'}`;
    if (!damage || damage.startsWith('line 1 is cut off')) throw new EmptyFileError(message);
    throw new NoRecordingError(`${message}. Each line must be "<time in ns> <JSON>"`);
  }
  if (BARE_CARRIAGE_RETURN.test(first.json.toString())) {
    throw new UsageError(`The lines of ${path} end in CR alone. Save it with LF or CRLF line ends`);
  }
  const file = { path, size: stats.size, first: { ...first, json: Buffer.alloc(0) } };
  const raw = await peekAtRaw(path, first);
  if (raw) return { ...file, symbol: '', venue: raw.venue, raw };
  const label = labelOf(path, first);
  if (label) return { ...file, symbol: splitName(label.name).symbol, venue: label.venue, label };
  const adapter = VENUES[venue];
  if (adapter.sync === 'in-band') {
    const captured = await peekAtCapture(path, adapter);
    if (captured) return { ...file, symbol: '', venue, captured };
    throw new UsageError(
      `${path} holds no book of ${venue} in its first ${MAX_PEEKED_ENTRIES} lines. Check --venue`,
    );
  }

  if (diffSymbol !== undefined && !isValidName(diffSymbol)) {
    throw new UsageError(
      `The first diff of ${path} names ${quote(diffSymbol)}, which is no symbol. Save it as UTF-8`,
    );
  }
  // The content goes first, because files get renamed.
  const symbol = diffSymbol ?? normalizeName(FILE_NAME.exec(basename(path))?.[1] ?? '');
  if (!isValidName(symbol)) {
    throw new UsageError(
      `Cannot tell the symbol of ${path}: it holds no diff. Name it like btcusdt_20240808.gz, or give --venue if it is not Binance's`,
    );
  }
  const futuresVenue = COIN_MARGINED.test(symbol) ? 'coinm' : 'usdm';
  return { ...file, symbol, venue: isFutures ? futuresVenue : 'spot' };
}

function labelOf(path: string, first: Entry): Label | undefined {
  const mark = markOf(tryParseJson(first.json.toString()));
  const label = mark && readLabel(mark);
  const version = versionOf(label?.venue ?? 'spot');
  if (mark && mark.version !== version) {
    throw new UsageError(
      `${path} is not in version ${version} of the recording format. Play it with the depthgate that wrote it`,
    );
  }
  return label;
}

/** The symbols whose books a capture starts with, or `undefined` if there are none. */
async function peekAtCapture(path: string, adapter: InBandAdapter): Promise<string[] | undefined> {
  const symbols = new Set<string>();
  const ignore = (): void => undefined;
  const read = adapter.reader({ onBook: ({ symbol }) => symbols.add(symbol) }, undefined);
  for await (const { json, line } of readEntries(path, { onRead: ignore, onDamage: ignore })) {
    Array.from(read(json) ?? []);
    if (line > MAX_PEEKED_ENTRIES) break;
  }
  return symbols.size > 0 ? [...symbols] : undefined;
}

interface Peek {
  first?: Entry;
  diffSymbol?: string;
  isFutures: boolean;
  damage?: string;
}

async function peek(path: string): Promise<Peek> {
  let first: Entry | undefined;
  let damage: string | undefined;
  let isFutures = false;
  const entries = readEntries(path, {
    onRead: () => undefined,
    onDamage: (line, what) => (damage ??= `line ${line} ${what}`),
  });
  const diffSymbols: string[] = [];
  // A file that does not name its venue is hftbacktest's, of Binance, whose venues share a reader.
  const read = VENUES.spot.reader(
    { onBook: ({ symbol }) => diffSymbols.push(symbol) },
    { decoder: 'json', keepsFrames: false },
  );
  for await (const entry of entries) {
    first ??= entry;
    read(entry.json);
    const text = entry.json.toString();
    if (diffSymbols.length > 0)
      return { first, diffSymbol: diffSymbols[0], isFutures: FUTURES_DIFF.test(text) };
    isFutures ||= FUTURES_SNAPSHOT.test(text);
    if (entry.line > MAX_PEEKED_ENTRIES) break;
  }
  return { first, isFutures, damage };
}
