const TICK_MS = 100;
/** With a tick due twice in this time, a longer gap means that the process did not run. */
const MAX_STEP_MS = 2 * TICK_MS;

/** Time that stands still while the process does, as a client's answers then wait unread through no fault of its own. */
export class RunningClock {
  private elapsed = 0;
  private readAt = performance.now();
  private readonly ticker = setInterval(() => this.now(), TICK_MS).unref();

  now(): number {
    const readAt = performance.now();
    this.elapsed += Math.min(readAt - this.readAt, MAX_STEP_MS);
    this.readAt = readAt;
    return this.elapsed;
  }

  stop(): void {
    clearInterval(this.ticker);
  }
}
