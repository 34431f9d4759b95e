import { type FileHandle, open, rm } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { errorCode } from '../util/text.js';

const compress = promisify(gzip);
const LINE_BREAKS = /[\r\n]/g;
const NEWLINE = Buffer.from('\n');

/** A line's JSON, or a function that works it out when the line is written. */
export type Payload = Buffer | (() => string);

/**
 * One file being recorded. Each flush appends a whole gzip member, so that the file is valid gzip between
 * writes, and no compressor is kept for each of a thousand books.
 */
export class DayFile {
  /** No more lines come. The next flush closes it. */
  isEnded = false;
  isClosed = false;
  /** The memory that lines hold until they are written. */
  backlog = 0;
  private lines: { stamp: string; payload: Payload }[] = [];
  private file: { path: string; handle: FileHandle } | undefined;
  private size = 0;

  /** `stem` is the path without `.gz`. */
  constructor(
    readonly stem: string,
    readonly day: number,
  ) {}

  /** Unset until something has been written. */
  get path(): string | undefined {
    return this.file?.path;
  }

  add(stamp: string, payload: Payload, bytes: number): void {
    this.lines.push({ stamp, payload });
    this.backlog += bytes;
  }

  /** Returns the bytes written. If it throws, the file is closed, and ends with its last whole member. */
  async flush(): Promise<number> {
    const { lines, backlog, isEnded, size } = this;
    this.lines = [];
    try {
      if (lines.length > 0) {
        const text = lines.flatMap(({ stamp, payload }) => [Buffer.from(stamp), oneLine(payload), NEWLINE]);
        const member = await compress(Buffer.concat(text));
        this.file ??= await this.create();
        await this.file.handle.appendFile(member);
        this.size += member.length;
      }
      this.backlog -= backlog;
      if (isEnded) await this.close();
      return this.size - size;
    } catch (error) {
      await this.giveUp();
      throw error;
    }
  }

  /** Takes the first name that is free, so that no run writes to another's file. */
  private async create(): Promise<{ path: string; handle: FileHandle }> {
    for (let part = 1; ; part++) {
      const path = part === 1 ? `${this.stem}.gz` : `${this.stem}_${String(part).padStart(3, '0')}.gz`;
      try {
        return { path, handle: await open(path, 'ax') };
      } catch (error) {
        if (errorCode(error) !== 'EEXIST') throw error;
      }
    }
  }

  private async close(): Promise<void> {
    this.isClosed = true;
    await this.file?.handle.close();
  }

  /** The first failure is the one to report. An empty file goes, because replay would refuse it. */
  private async giveUp(): Promise<void> {
    const { file, size } = this;
    const ignore = (): void => undefined;
    if (file) await (size > 0 ? file.handle.truncate(size) : rm(file.path)).catch(ignore);
    await this.close().catch(ignore);
  }
}

/** In JSON, a line break can only be white space. */
function oneLine(payload: Payload): Buffer {
  if (typeof payload === 'function') return Buffer.from(payload());
  if (!payload.includes(0x0a) && !payload.includes(0x0d)) return payload;
  return Buffer.from(payload.toString().replace(LINE_BREAKS, ' '));
}
