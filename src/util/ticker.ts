/**
 * Calls `tick` at intervals, and soon after each `wake`. It is always called from an immediate, which runs after
 * waiting sockets have been read, so a pause of our own is not taken for silence.
 */
export class Ticker {
  private timer: NodeJS.Timeout | undefined;
  private pending: NodeJS.Immediate | undefined;

  constructor(
    private readonly intervalMs: number,
    private readonly tick: () => void,
  ) {}

  start(): void {
    this.timer ??= setInterval(this.wake, this.intervalMs);
    this.wake();
  }

  stop(): void {
    clearInterval(this.timer);
    clearImmediate(this.pending);
    this.timer = this.pending = undefined;
  }

  /** Does nothing while stopped. */
  readonly wake = (): void => {
    if (!this.timer) return;
    this.pending ??= setImmediate(() => {
      this.pending = undefined;
      this.tick();
    });
  };
}
