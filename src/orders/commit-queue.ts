import { setImmediate } from 'node:timers/promises';
import { OrderRefusal } from './refusal.js';

export const MAX_WAITING = 10_000;

interface Task<Batch> {
  /** Does the work, and returns the way to answer once it is on disk. */
  run(batch: Batch): () => void;
  reject(error: unknown): void;
}

/** Runs `work` on a new batch, and resolves once the batch is on disk. */
export type Transact<Batch> = (work: (batch: Batch) => void) => Promise<void>;

/**
 * Group commit. One commit is in flight at a time, and whatever arrives meanwhile shares the next one. No task is
 * answered before its commit, not even with a refusal, as that may rest on another task of the batch.
 */
export class CommitQueue<Batch> {
  private readonly waiting: Task<Batch>[] = [];
  private running: Promise<void> | undefined;
  private isClosed = false;
  /** Set while the commit in flight is not worth waiting for. */
  private refusal: OrderRefusal | undefined;

  constructor(
    private readonly transact: Transact<Batch>,
    private readonly batchSize: number,
  ) {}

  /** `work` may throw only before it changes anything. */
  submit<T>(work: (batch: Batch) => T): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.isClosed) throw new OrderRefusal('ENGINE_BUSY', 'The gateway is shutting down');
      if (this.refusal) throw this.refusal;
      if (this.waiting.length >= MAX_WAITING) {
        throw new OrderRefusal('ENGINE_BUSY', `${MAX_WAITING} requests are waiting for the disk. Try again`);
      }
      const task: Task<Batch> = {
        reject,
        run(batch) {
          try {
            const result = work(batch);
            return () => resolve(result);
          } catch (error) {
            return () => task.reject(error);
          }
        },
      };
      this.waiting.push(task);
      this.running ??= this.runAll();
    });
  }

  /** Refuses all that waits or comes, until the commit in flight ends. Its own tasks wait on, as it may yet succeed. */
  refuseMeanwhile(refusal: OrderRefusal): void {
    this.refusal = refusal;
    for (const task of this.waiting.splice(0)) task.reject(refusal);
  }

  /** Takes no more, and resolves once all that it has taken is answered. */
  async close(): Promise<void> {
    this.isClosed = true;
    await this.running;
  }

  private async runAll(): Promise<void> {
    // Lets the other requests of this turn of the event loop join.
    await setImmediate();
    while (this.waiting.length > 0) {
      const tasks = this.waiting.splice(0, this.batchSize);
      let answers: (() => void)[] = [];
      try {
        await this.transact((batch) => (answers = tasks.map((task) => task.run(batch))));
        for (const answer of answers) answer();
      } catch (error) {
        for (const task of tasks) task.reject(error);
      }
      this.refusal = undefined;
    }
    this.running = undefined;
  }
}
