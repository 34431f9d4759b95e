import { access, constants, mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Logger } from 'pino';
import { errorCode, errorMessage, quote } from '../util/text.js';
import { atMost, pause } from '../util/time.js';
import { UsageError } from '../util/usage-error.js';
import { DayFile, type Payload } from './day-file.js';
import { LineClock } from './line-clock.js';

const FLUSH_INTERVAL_MS = 500;
const CLOSE_TIMEOUT_MS = 10_000;
const FILES_AT_ONCE = 8;
/** What may wait for the disk. */
export const MAX_BACKLOG_BYTES = 64 * 2 ** 20;

/** Writes lines to files in a folder. Nothing waits for it: if the disk fails or falls behind, it stops. */
export abstract class FolderWriter {
  readonly clock = new LineClock();
  bytesWritten = 0;
  hasFailed = false;
  /** What the log calls its work. */
  protected abstract readonly title: string;
  private readonly files = new Set<DayFile>();
  private backlog = 0;
  private readonly stopping = new AbortController();
  private writing = Promise.resolve();

  protected constructor(
    private readonly folder: string,
    private readonly log: Logger,
  ) {}

  get isActive(): boolean {
    return !this.stopping.signal.aborted;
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
    if (this.backlog > this.maxBacklog) {
      this.fail(`the disk is too slow, and ${Math.round(this.backlog / 2 ** 20)} MiB wait for it`);
    }
  }

  protected get maxBacklog(): number {
    return MAX_BACKLOG_BYTES;
  }

  /** Must end every file that is open. */
  protected abstract onStop(): void;

  protected beforeFlush?(): void;

  protected start(): void {
    this.log.info(`${this.title} to ${this.folder}`);
    this.writing = this.keepWriting();
  }

  private async keepWriting(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted || this.files.size > 0) {
      await pause(FLUSH_INTERVAL_MS, signal);
      this.beforeFlush?.();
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
    this.log.error(`${this.title} has stopped: ${cause}. Books are still served. Restart to record again`);
  }

  private stop(): void {
    this.onStop();
    this.stopping.abort();
  }
}

/** Creates `folder` if need be. Throws a `UsageError` that names `flag` if it cannot take files. */
export async function prepareFolder(folder: string, flag: string): Promise<void> {
  try {
    await makeFolder(folder);
    await access(`${folder}/.`, constants.W_OK | constants.X_OK);
  } catch (error) {
    throw new UsageError(
      `${flag} ${quote(folder, 200)} cannot be used (${errorMessage(error)}). Name a folder that this user can write to`,
    );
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
