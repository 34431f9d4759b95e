import { SlidingWindow } from '../../util/sliding-window.js';

/** So many in any time of this length. */
export interface Allowance {
  count: number;
  spanMs: number;
}

export interface AttemptLimit extends Allowance {
  /** Connections that books can do without stop here, to leave some attempts for books that are down. */
  spare?: number;
}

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
