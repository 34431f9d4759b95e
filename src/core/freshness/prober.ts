import { backoffMs } from '../../util/backoff.js';
import { SlidingWindow } from '../../util/sliding-window.js';
import type { OrderBook } from '../book/order-book.js';
import type { Lease } from './lease.js';
import type { FreshnessLimits } from './limits.js';
import type { SilenceHistory } from './silence-history.js';

/** One of these is kept for urgent probes, so that a steady book never waits behind hundreds that have merely paused. */
const PROBES_PER_SECOND = 2;
const RETRY = { firstMs: 600, maxMs: 10_000 };

/** What the freshness rules need of a book. */
export interface CheckedBook {
  readonly silences: SilenceHistory;
  /** Both are unset while it has no levels to check. */
  readonly levels: OrderBook | undefined;
  readonly lease: Lease | undefined;
  /** Asks the exchange for a snapshot, and later gives it to the lease. Returns false if the request has to wait. */
  sendProbe(now: number, isUrgent: boolean): boolean;
}

interface Candidate {
  book: CheckedBook;
  lease: Lease;
  isUrgent: boolean;
  overdueRatio: number;
}

/** Chooses the books of one venue to probe. A book that waits for its turn has no deadline, and stays live. */
export class Prober {
  private readonly sent = new SlidingWindow(1000);
  private readonly retries = new WeakMap<CheckedBook, { count: number; notBefore: number }>();

  constructor(private readonly limits: FreshnessLimits) {}

  tick(books: Iterable<CheckedBook>, now: number): void {
    if (this.sent.count(now) >= PROBES_PER_SECOND) return;
    for (const { book, lease, isUrgent } of this.candidates(books, now)) {
      if (this.sent.count(now) >= PROBES_PER_SECOND - (isUrgent ? 0 : 1)) return;
      if (!book.sendProbe(now, isUrgent)) continue;
      const count = 1 + (lease.isProbing ? (this.retries.get(book)?.count ?? 0) : 0);
      this.retries.set(book, { count, notBefore: now + RETRY.firstMs / 2 + backoffMs(RETRY, count) });
      this.sent.take(Infinity, now);
      lease.startProbe(now);
    }
  }

  /** Urgent ones first, then those that are down after a failed probe, and then the most overdue. */
  private candidates(books: Iterable<CheckedBook>, now: number): Candidate[] {
    const candidates: Candidate[] = [];
    for (const book of books) {
      const { lease, silences } = book;
      if (!lease) continue;
      const overdueRatio = silences.overdueRatio(now, this.limits.silenceMs);
      const isDue = lease.wantsProbe(now) || (overdueRatio >= 1 && !lease.isProbing);
      if (!isDue || now < (this.retries.get(book)?.notBefore ?? 0)) continue;
      // A probe cannot bring back the books of a connection that is being replaced.
      if (lease.connection.problemAt(now, true)) continue;
      const isUrgent = !lease.problemAt(now, true) && (silences.isSteady || lease.wantsProbe(now));
      candidates.push({ book, lease, isUrgent, overdueRatio });
    }
    return candidates.sort(
      (a, b) =>
        Number(b.isUrgent) - Number(a.isUrgent) ||
        Number(b.lease.isProbing) - Number(a.lease.isProbing) ||
        b.overdueRatio - a.overdueRatio,
    );
  }
}
