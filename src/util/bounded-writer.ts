import type { Writable } from 'node:stream';
import { errorCode } from './text.js';

/** About 60,000 update lines. */
export const MAX_BACKLOG_BYTES = 4 * 2 ** 20;

export type LossCause = 'slow' | 'closed';

/**
 * Writes lines to a stream without ever waiting for its reader. Lines of one event-loop turn share a write.
 * Past the bound, or once the reader is gone, whole lines are dropped and counted.
 */
export class BoundedWriter {
  dropped = 0;
  /** Called the first time lines are lost to each cause. */
  onLoss: (cause: LossCause) => void = () => undefined;
  private batch = '';
  private closed = false;
  private unfinishedWrites = 0;
  private readonly waiters: (() => void)[] = [];
  private readonly reported = new Set<LossCause>();

  constructor(
    private readonly stream: Writable,
    private readonly maxBacklog: number = MAX_BACKLOG_BYTES,
  ) {
    stream.on('error', () => {
      this.closed = true;
      this.report('closed');
    });
  }

  /** What has been accepted and not yet read, in characters. */
  get backlog(): number {
    return this.closed ? 0 : this.batch.length + this.stream.writableLength;
  }

  /** `line` ends with its newline. */
  write(line: string): void {
    if (this.closed || this.backlog + line.length > this.maxBacklog) {
      this.dropped++;
      return this.report(this.closed ? 'closed' : 'slow');
    }
    if (this.batch === '') setImmediate(this.flush);
    this.batch += line;
  }

  /** Resolves once the reader has been handed everything, or is gone. */
  drained(): Promise<void> {
    this.flush();
    return this.unfinishedWrites === 0
      ? Promise.resolve()
      : new Promise((resolve) => this.waiters.push(resolve));
  }

  private readonly flush = (): void => {
    if (this.batch === '') return;
    const { batch } = this;
    this.batch = '';
    this.unfinishedWrites++;
    this.stream.write(batch, this.written);
  };

  private readonly written = (): void => {
    if (--this.unfinishedWrites > 0 || this.waiters.length === 0) return;
    for (const resolve of this.waiters.splice(0)) resolve();
  };

  private report(cause: LossCause): void {
    if (this.reported.has(cause)) return;
    this.reported.add(cause);
    this.onLoss(cause);
  }
}

/** Whether a write failed only because its reader has had enough, as `| head` does. */
export function hasReaderLeft(error: unknown): boolean {
  return errorCode(error) === 'EPIPE' || errorCode(error) === 'ECONNRESET';
}
