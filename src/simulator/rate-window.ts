/** Allows `limit` events in any span of `spanMs`. */
export interface Rate {
  limit: number;
  spanMs: number;
}

export class RateWindow {
  private readonly times: number[] = [];

  constructor(private readonly rate: Rate) {}

  admit(): boolean {
    const now = performance.now();
    if (this.times.length === this.rate.limit) {
      if (now - this.times[0] < this.rate.spanMs) return false;
      this.times.shift();
    }
    this.times.push(now);
    return true;
  }
}
