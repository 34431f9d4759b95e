/** Work that can stop at each `yield`, and go on in a later turn of the event loop. A step should take under a millisecond. */
export type Steps<T = void> = Generator<void, T, void>;

/** Keeps one kind of costly work from holding up market data. Lanes that have to wait take a step each in rotation. */
export class Turns {
  private readonly waiting = new Set<Lane>();
  private sliceEnd: number | undefined;
  private isScheduled = false;

  /** `sliceMs` is what it may take of a turn: once for work as it arrives, and once for what has had to wait. */
  constructor(private readonly sliceMs: number = 0.5) {}

  /** Whether more may be done in this turn. The first question starts the slice. */
  get hasTime(): boolean {
    const now = performance.now();
    this.schedule();
    return now < (this.sliceEnd ??= now + this.sliceMs);
  }

  enlist(lane: Lane): void {
    this.waiting.add(lane);
    this.schedule();
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(this.endTurn);
  }

  private readonly endTurn = (): void => {
    const { waiting } = this;
    this.sliceEnd = undefined;
    for (const lane of waiting) {
      if (!this.hasTime) break;
      waiting.delete(lane);
      if (lane.step()) waiting.add(lane);
    }
    this.sliceEnd = undefined;
    this.isScheduled = false;
    if (waiting.size > 0) this.schedule();
  };
}

/** One client's jobs, which are done in order. Whoever adds them bounds their number. */
export class Lane {
  private readonly jobs: Steps[] = [];

  constructor(private readonly turns: Turns) {}

  get length(): number {
    return this.jobs.length;
  }

  get isIdle(): boolean {
    return this.jobs.length === 0;
  }

  /** Starts at once, unless earlier jobs wait or the turn is used up. `job` must not throw. */
  add(job: Steps): void {
    if (this.jobs.push(job) > 1) return;
    while (this.turns.hasTime) if (!this.step()) return;
    this.turns.enlist(this);
  }

  /** Never starts at once. */
  addForLater(job: Steps): void {
    if (this.jobs.push(job) === 1) this.turns.enlist(this);
  }

  /** Like `add`, for a job with a result, or one that may throw. */
  run<T>(job: Steps<T>): Promise<T> {
    return new Promise((resolve, reject) => this.add(settling(job, resolve, reject)));
  }

  /** Returns whether there is more to do. */
  step(): boolean {
    if (this.jobs[0].next().done) this.jobs.shift();
    return !this.isIdle;
  }
}

function* settling<T>(job: Steps<T>, resolve: (result: T) => void, reject: (error: unknown) => void): Steps {
  try {
    resolve(yield* job);
  } catch (error) {
    reject(error);
  }
}

/** A job of one step. */
// eslint-disable-next-line require-yield -- A job that ends in its first step leaves its lane idle at once.
export function* inOneStep(work: () => void): Steps {
  work();
}
