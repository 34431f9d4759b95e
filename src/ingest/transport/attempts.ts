import type { AttemptLimit } from '../../exchanges/adapter.js';
import { SlidingWindow } from '../../util/sliding-window.js';

/** Keeps a venue's new connections within the exchange's limits. */
export class Attempts {
  private readonly windows: SlidingWindow[];

  constructor(private readonly limits: readonly AttemptLimit[]) {
    this.windows = limits.map(({ spanMs }) => new SlidingWindow(spanMs));
  }

  /** Counts one attempt, if it is allowed. */
  take(isSpare: boolean, now: number): boolean {
    const { limits, windows } = this;
    const isAllowed = limits.every(
      ({ count, spare = count }, i) => windows[i].count(now) < (isSpare ? spare : count),
    );
    if (isAllowed) for (const window of windows) window.take(Infinity, now);
    return isAllowed;
  }
}
