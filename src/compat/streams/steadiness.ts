import { SlidingWindow } from '../../util/sliding-window.js';

const WINDOW_MS = 60_000;
/** So many breaks in a window cost a book nothing. */
export const FREE_BREAKS = 5;
const WAIT = { firstMs: 1000, maxMs: 8000 };

/**
 * Each break of a book closes sockets that carry other books too. So one that keeps breaking has to stay live for a
 * while before its streams begin again, and until then it closes nobody.
 */
export class Steadiness {
  private readonly breaks = new SlidingWindow(WINDOW_MS);
  private liveSince = -Infinity;

  /** A break has closed some socket. */
  countBreak(now: number): void {
    this.breaks.take(Infinity, now);
  }

  /** The book is live from now on, or is another than it was. */
  restart(now: number): void {
    this.liveSince = now;
  }

  isSteady(now: number): boolean {
    const excess = this.breaks.count(now) - FREE_BREAKS;
    return excess <= 0 || now - this.liveSince >= Math.min(WAIT.firstMs * 2 ** (excess - 1), WAIT.maxMs);
  }
}
