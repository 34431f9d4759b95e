import { setImmediate } from 'node:timers/promises';
import type { Steps } from '../util/turns.js';
import { OrderRefusal } from './refusal.js';
import { untilTime } from './steps.js';

export const MAX_WAITING = 10_000;

type Answer = () => void;

interface Task<Batch> {
  work(batch: Batch): Steps<unknown>;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Runs `work` on a new batch, and resolves once that is on disk. If it leaves `work` out, it is called again. */
export type Transact<Batch> = (work: (batch: Batch) => Steps) => Promise<void>;

/**
 * Group commit. One commit is in flight at a time, and whatever arrives meanwhile shares the next one. No task is
 * answered before its commit, not even with a refusal, as that may rest on another task of the batch.
 */
export class CommitQueue<Batch> {
  private readonly waiting: Task<Batch>[] = [];
  private running: Promise<void> | undefined;
  /** Resolves once all that has had its commit, or has been refused, is answered. */
  private answering: Promise<void> = Promise.resolve();
  private isClosed = false;
  /** Set while the commit in flight is not worth waiting for. */
  private refusal: OrderRefusal | undefined;

  constructor(
    private readonly transact: Transact<Batch>,
    private readonly batchSize: number,
  ) {}

  /** `work` may throw only before it changes anything. */
  submit<T>(work: (batch: Batch) => Steps<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.isClosed) throw new OrderRefusal('ENGINE_BUSY', 'The gateway is shutting down');
      if (this.refusal) throw this.refusal;
      if (this.waiting.length >= MAX_WAITING) {
        throw new OrderRefusal('ENGINE_BUSY', `${MAX_WAITING} requests are waiting for the disk. Try again`);
      }
      this.waiting.push({ work, resolve, reject });
      this.running ??= this.runAll();
    });
  }

  /** Refuses all that waits or comes, until the commit in flight ends. Its own tasks wait on, as it may yet succeed. */
  refuseMeanwhile(refusal: OrderRefusal): void {
    this.refusal = refusal;
    this.answer(rejections(this.waiting.splice(0), refusal));
  }

  /** Takes no more, and resolves once all that it has taken is answered. */
  async close(): Promise<void> {
    this.isClosed = true;
    await this.running;
    await this.answering;
  }

  private async runAll(): Promise<void> {
    // Lets the other requests of this turn of the event loop join.
    await setImmediate();
    while (this.waiting.length > 0) {
      const earlierAnswers = this.answering;
      this.answer(await this.runBatch());
      this.refusal = undefined;
      // Answers go out beside the next commit, but do not pile up.
      await earlierAnswers;
    }
    this.running = undefined;
  }

  private async runBatch(): Promise<Answer[]> {
    const { waiting } = this;
    // Counted now, so that no task is younger than the time of its batch.
    const count = Math.min(waiting.length, this.batchSize);
    let tasks: Task<Batch>[] | undefined;
    const answers: Answer[] = [];
    try {
      await this.transact((batch) => runTasks((tasks = waiting.splice(0, count)), batch, answers));
      return answers;
    } catch (error) {
      return rejections(tasks ?? waiting.splice(0, count), error);
    }
  }

  /** One at a time, as each sets off the sending of a reply. */
  private answer(answers: Answer[]): void {
    this.answering = this.answering.then(async () => {
      for (const answer of answers) {
        await untilTime();
        answer();
      }
    });
  }
}

function* runTasks<Batch>(tasks: Task<Batch>[], batch: Batch, answers: Answer[]): Steps {
  for (const task of tasks) {
    try {
      const result = yield* task.work(batch);
      answers.push(() => task.resolve(result));
    } catch (error) {
      answers.push(() => task.reject(error));
    }
    yield;
  }
}

function rejections<Batch>(tasks: Task<Batch>[], error: unknown): Answer[] {
  return tasks.map((task) => () => task.reject(error));
}
