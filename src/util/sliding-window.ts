/** Counts the events of the last `spanMs`. Its size is bounded by the limit that callers hold it to. */
export class SlidingWindow {
  private readonly times: number[] = [];

  constructor(private readonly spanMs: number) {}

  /** Counts one event at `now`, unless there have been `limit` already. */
  take(limit: number, now: number): boolean {
    if (this.count(now) >= limit) return false;
    this.times.push(now);
    return true;
  }

  count(now: number): number {
    while (this.times.length > 0 && this.times[0] <= now - this.spanMs) this.times.shift();
    return this.times.length;
  }
}
