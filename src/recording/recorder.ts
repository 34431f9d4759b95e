import { access, constants, mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Logger } from 'pino';
import type { VenueName } from '../exchanges/registry.js';
import type { MarketBook } from '../core/market/market-book.js';
import type { Market } from '../core/market/market.js';
import { isLocal, splitName } from '../core/market/symbol.js';
import { errorCode, errorMessage, quote } from '../util/text.js';
import { atMost, pause } from '../util/time.js';
import { UsageError } from '../util/usage-error.js';
import { BookRecorder, type LineSink } from './book-recorder.js';
import { DayFile, type Payload } from './day-file.js';
import { LineClock } from './line-clock.js';

const FLUSH_INTERVAL_MS = 500;
const CLOSE_TIMEOUT_MS = 10_000;
const FILES_AT_ONCE = 8;
/** What may wait for the disk. Each book adds room for its snapshot, since at midnight they all come at once. */
export const MAX_BACKLOG_BYTES = 64 * 2 ** 20;
const BACKLOG_BYTES_PER_BOOK = 2 ** 20;

/** Writes the market's books to a folder. Nothing waits for it: if the disk fails or falls behind, it stops. */
export class Recorder implements LineSink {
  readonly clock = new LineClock();
  bytesWritten = 0;
  hasFailed = false;
  private readonly books = new Map<MarketBook, BookRecorder>();
  private readonly files = new Set<DayFile>();
  private backlog = 0;
  private readonly stopping = new AbortController();
  private writing = Promise.resolve();

  private constructor(
    private readonly folder: string,
    private readonly log: Logger,
  ) {}

  /** Throws a `UsageError` if `folder` cannot take files. */
  static async create(folder: string, log: Logger): Promise<Recorder> {
    try {
      await makeFolder(folder);
      await access(`${folder}/.`, constants.W_OK | constants.X_OK);
    } catch (error) {
      throw new UsageError(
        `--record ${quote(folder, 200)} cannot be used (${errorMessage(error)}). Name a folder that this user can write to`,
      );
    }
    return new Recorder(folder, log);
  }

  get isActive(): boolean {
    return !this.stopping.signal.aborted;
  }

  /** Records each book that is added from now on. `venue` is that of names without a prefix. */
  follow(market: Market, venue: VenueName): void {
    market.listen('onAdded', (entry) => {
      if (!this.isActive) return;
      const { name } = entry;
      const simulated = market.provenance === 'simulated';
      // The matching engine has no wire of its own, so its markets are written as spot's are.
      const own = isLocal(name) ? 'spot' : ((splitName(name).prefix ?? venue) as VenueName);
      const label = {
        name,
        venue: own,
        simulated: simulated && !isLocal(name),
        // They are known only once the listing has been read.
        get twins(): readonly string[] | undefined {
          return market.twins.of(name);
        },
      };
      const recorder = new BookRecorder(label, this);
      this.books.set(entry, recorder);
      entry.taps = [...entry.taps, recorder];
    });
    market.listen('onRemoved', (entry) => {
      this.books.get(entry)?.discarded('removed');
      this.release(entry);
    });
    this.log.info(`Recording to ${this.folder}`);
    this.writing = this.keepWriting();
  }

  /** Writes and closes every file, unless the disk takes too long. */
  async close(): Promise<void> {
    this.stop();
    await atMost(CLOSE_TIMEOUT_MS, this.writing);
    if (this.files.size > 0)
      this.log.error(`The disk is too slow, so ${this.files.size} recordings lack their end`);
  }

  open(stem: string, day: number): DayFile {
    const file = new DayFile(join(this.folder, stem), day);
    this.files.add(file);
    return file;
  }

  write(file: DayFile, payload: Payload, bytes: number): void {
    file.add(this.clock.stamp(file.day), payload, bytes);
    this.backlog += bytes;
    if (this.backlog > MAX_BACKLOG_BYTES + this.books.size * BACKLOG_BYTES_PER_BOOK) {
      this.fail(`the disk is too slow, and ${Math.round(this.backlog / 2 ** 20)} MiB wait for it`);
    }
  }

  private async keepWriting(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted || this.files.size > 0) {
      await pause(FLUSH_INTERVAL_MS, signal);
      // A quiet book has no diff to tell it that the day is over.
      for (const book of this.books.values()) book.turnDay();
      const queue = [...this.files].values();
      const work = async (): Promise<void> => {
        for (const file of queue) await this.flush(file);
      };
      await Promise.all(Array.from({ length: FILES_AT_ONCE }, work));
    }
  }

  private async flush(file: DayFile): Promise<void> {
    const { backlog } = file;
    try {
      const bytes = await file.flush();
      this.bytesWritten += bytes;
    } catch (error) {
      this.fail(`cannot write ${file.stem}*.gz (${errorMessage(error)})`);
    }
    this.backlog -= backlog;
    if (file.isClosed) this.files.delete(file);
  }

  private fail(cause: string): void {
    if (this.hasFailed) return;
    this.hasFailed = true;
    this.stop();
    this.log.error(`Recording has stopped: ${cause}. Books are still served. Restart to record again`);
  }

  private stop(): void {
    for (const entry of this.books.keys()) this.release(entry);
    this.stopping.abort();
  }

  private release(entry: MarketBook): void {
    const recorder = this.books.get(entry);
    recorder?.endFile();
    this.books.delete(entry);
    entry.taps = entry.taps.filter((tap) => tap !== recorder);
  }
}

/** Node's recursive `mkdir` never returns where a parent exists and still answers "not found", as in /proc. */
async function makeFolder(path: string): Promise<void> {
  const make = (): Promise<void> =>
    mkdir(path).catch((error: unknown) => {
      if (errorCode(error) !== 'EEXIST') throw error;
    });
  await make().catch(async (error: unknown) => {
    if (errorCode(error) !== 'ENOENT' || dirname(path) === path) throw error;
    await makeFolder(dirname(path));
    await make();
  });
}
