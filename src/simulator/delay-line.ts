interface Parcel {
  due: number;
  bytes: number;
  deliver: () => void;
}

/** Holds deliveries back by `delayMs`, and keeps their order even when the delay changes. */
export class DelayLine {
  /** The size of what is waiting, for the owner to bound. */
  bytes = 0;
  private slow: { since: number; pace: number } | undefined;
  private parcels: Parcel[] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(public delayMs: number) {}

  /** From now on the delay grows, as deliveries go at this share of the pace at which they come. */
  slowDown(pace: number): void {
    this.slow = { since: performance.now(), pace };
  }

  push(bytes: number, deliver: () => void): void {
    const now = performance.now();
    const delayMs = this.delayMs + (this.slow ? (now - this.slow.since) * (1 / this.slow.pace - 1) : 0);
    if (delayMs === 0 && this.parcels.length === 0) {
      deliver();
      return;
    }
    this.bytes += bytes;
    this.parcels.push({ due: now + delayMs, bytes, deliver });
    this.timer ??= setTimeout(() => this.release(performance.now()), delayMs);
  }

  /** Delivers everything now, and all later things at once. */
  flush(): void {
    this.delayMs = 0;
    this.slow = undefined;
    this.release(Infinity);
  }

  discard(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.parcels = [];
    this.bytes = 0;
  }

  private release(now: number): void {
    clearTimeout(this.timer);
    const firstEarly = this.parcels.findIndex(({ due }) => due > now);
    const ready = this.parcels.splice(0, firstEarly === -1 ? this.parcels.length : firstEarly);
    const next = this.parcels.at(0);
    this.timer = next && setTimeout(() => this.release(performance.now()), next.due - now);
    for (const { bytes, deliver } of ready) {
      this.bytes -= bytes;
      deliver();
    }
  }
}
