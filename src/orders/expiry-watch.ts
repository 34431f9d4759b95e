import type { LocalBook } from './local-book.js';
import type { Matcher } from './matcher.js';

/** Timers do not follow the clock when it is set, and cannot wait for months. */
const MAX_TIMER_MS = 1000;
/** How long a book is served with an expired order whose removal is under way. */
const GRACE_MS = 1000;

const LATE = 'an order has expired, and its removal is not on disk yet';
const UNWRITABLE = 'an order has expired, and the store cannot be written';

/** Asks for a commit when an order expires, and withholds its book if the removal fails or is late. */
export class ExpiryWatch {
  /** The first expiry in each book as it is served. During a commit, the matcher is ahead of that. */
  private readonly expiries = new Map<LocalBook, number>();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly matcher: Matcher,
    private readonly books: LocalBook[],
    private readonly askForCommit: () => void,
  ) {}

  /** Call when a commit is due. From then on, each book is withheld as its grace runs out. */
  guard(): void {
    const now = Date.now();
    let soonest = Infinity;
    for (const [book, expiry] of this.expiries) {
      if (expiry + GRACE_MS > now) soonest = Math.min(soonest, expiry);
      else if (book.isServed) book.withhold(LATE);
    }
    this.wakeIn(soonest + GRACE_MS - now, () => this.guard());
  }

  /** A book that is not served waits until a commit has removed all that had expired by its `time`. */
  committed(time: number): void {
    const soonest = this.readExpiries();
    const now = Date.now();
    for (const [book, expiry] of this.expiries) {
      if (expiry + GRACE_MS <= now) book.withhold(LATE);
      else if (expiry > time) book.serve();
    }
    this.wakeIn(soonest - now, this.onExpiry);
  }

  /** Call once the commit is undone. */
  failed(): void {
    const soonest = this.readExpiries();
    const now = Date.now();
    for (const [book, expiry] of this.expiries) {
      if (expiry <= now) book.withhold(UNWRITABLE);
      else book.serve();
    }
    this.wakeIn(soonest <= now ? MAX_TIMER_MS : soonest - now, this.onExpiry);
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private readonly onExpiry = (): void => {
    this.guard();
    this.askForCommit();
  };

  /** Returns the first of all. */
  private readExpiries(): number {
    for (const book of this.books) this.expiries.set(book, this.matcher.nextExpiryIn(book.market));
    return Math.min(...this.expiries.values());
  }

  private wakeIn(ms: number, wake: () => void): void {
    this.stop();
    if (ms < Infinity) this.timer = setTimeout(wake, Math.max(0, Math.min(ms, MAX_TIMER_MS)));
  }
}
