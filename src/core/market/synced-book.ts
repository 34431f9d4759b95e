import { type Diff, isSameTop, type OrderBook, type Snapshot } from '../book/order-book.js';
import type { Audit } from '../sync/audit.js';
import type { SequenceRule } from '../sync/sequence.js';
import { type SnapshotOutcome, type SyncObserver, Synchronizer } from '../sync/synchronizer.js';
import { type BookTap, type MarketBook, NO_TAPS } from './market-book.js';
import type { Quote } from './quotes.js';
import { TradeSequence } from './trade-sequence.js';
import { type Problem, type Reason, STATUS_BY_REASON } from './status.js';

const BEYOND_HORIZON: Problem = { reason: 'beyond-horizon' };

/** How a source of diffs and snapshots feeds the market: a synchronizer whose state is a book's status. */
export class SyncedBook implements SyncObserver {
  readonly sync: Synchronizer;
  readonly trades: TradeSequence;
  /** Something has shown the book wrong, and a snapshot should repair it. */
  needsAudit = false;
  /** Why the last book was thrown away. */
  private cause: Problem = { reason: 'starting' };
  /** What keeps the source from bringing it back. It says more than the cause, so it goes first. */
  private obstacle: Problem | undefined;
  /** Why the book that is held may not be current. To outputs and taps it is as good as thrown away. */
  staleness: Problem | undefined;
  /** The diffs that waited for its snapshot are being applied. Only stdout hears of those past states. */
  protected isCatchingUp = false;
  private snapshotTime = 0;

  /** `onNeed` is called when the book may want a snapshot, or no longer want the one it asked for. */
  constructor(
    readonly entry: MarketBook,
    rule: SequenceRule,
    private readonly onNeed: () => void = () => undefined,
  ) {
    this.sync = new Synchronizer(rule, this);
    this.trades = new TradeSequence(entry);
  }

  /** `onTaken` can mark a new book as stale before it is served. */
  pushSnapshot(ticket: number, snapshot: Snapshot, onTaken?: () => void): SnapshotOutcome {
    this.snapshotTime = snapshot.time;
    this.startCatchUp();
    const outcome = this.sync.pushSnapshot(ticket, snapshot);
    if (outcome === 'accepted') onTaken?.();
    this.endCatchUp();
    return outcome;
  }

  /** Returns whether the quote is news. */
  pushQuote(quote: Quote, now: number): boolean {
    if (!this.entry.publishQuote(quote, now)) return false;
    if (quote.updateId === this.sync.book?.updateId) this.checkTop(this.sync.book);
    return true;
  }

  /** Stops serving the book, or serves it again. It goes on taking diffs, so it can return with no snapshot. */
  setStale(staleness: Problem | undefined): void {
    const { book } = this.sync;
    if (!book || !staleness === !this.staleness) return;
    this.staleness = staleness;
    for (const tap of this.entry.taps) {
      if (staleness) tap.discarded(staleness.reason);
      else tap.adopted(book);
    }
    this.publishState();
  }

  /** Carries on from a recorded book. */
  restore(book: OrderBook, time: number): void {
    // A live book cannot jump to another id unannounced.
    if (this.entry.live && this.entry.live.updateId !== book.updateId) this.resync('disconnected');
    this.snapshotTime = time;
    this.sync.restore(book);
  }

  /** Serves `book` in place of any other, with no change of status. Its id may be anywhere. */
  replace(book: OrderBook, time: number): void {
    const { live } = this.entry;
    this.snapshotTime = time;
    this.sync.restore(book);
    if (!live || live.updateId === book.updateId) return;
    this.publishState();
    this.entry.publishRefresh(book.updateId, !isSameTop(live, book));
  }

  /** Throws the book away. It is not live again before a new snapshot. */
  resync(reason: Reason): void {
    if (this.sync.book) this.entry.countResync(reason);
    this.sync.reset();
    for (const tap of this.taps) tap.discarded(reason);
    this.staleness = undefined;
    // What makes a book unavailable is an obstacle. Once that is gone, the book simply starts again.
    this.cause = { reason: STATUS_BY_REASON[reason] === 'unavailable' ? 'starting' : reason };
    this.stateChanged();
  }

  setObstacle(obstacle: Problem | undefined): void {
    this.obstacle = obstacle;
    if (!this.sync.book) this.publishState();
  }

  adopted(book: OrderBook): void {
    this.needsAudit = false;
    // The exchange has started its ids over.
    if (book.updateId < (this.entry.updateId ?? 0)) this.entry.quotes.clear();
    for (const tap of this.taps) tap.adopted(book);
  }

  applying(diff: Diff): void {
    for (const tap of this.taps) tap.applying?.(diff);
  }

  applied(diff: Diff): void {
    for (const tap of this.taps) tap.applied?.(diff);
  }

  updated(topChanged: boolean, diff: Diff): void {
    const { book } = this.sync;
    if (!book || this.staleness) return;
    this.entry.publishUpdate(book, topChanged, diff);
    this.checkTop(book);
  }

  stateChanged(): void {
    this.publishState();
    this.onNeed();
  }

  broke(cause: 'gap' | 'crossed'): void {
    const reason = this.staleness?.reason ?? cause;
    this.entry.countResync(reason);
    for (const tap of this.taps) tap.discarded(reason);
    this.staleness = undefined;
    this.cause = { reason };
    this.stateChanged();
  }

  merged(audit: Audit, topChanged: boolean): void {
    this.publishState();
    this.entry.publishAudit(audit, this.snapshotTime, topChanged);
  }

  /** A book that is not live stays so until `endCatchUp`, whatever it is given. */
  startCatchUp(): void {
    this.isCatchingUp = !this.entry.live;
  }

  endCatchUp(): void {
    if (!this.isCatchingUp) return;
    this.isCatchingUp = false;
    this.publishState();
  }

  private checkTop(book: OrderBook): void {
    const { quotes } = this.entry;
    if (!this.sync.isVerified || !quotes.contradicts(book)) return;
    quotes.mismatches++;
    this.needsAudit = true;
    this.onNeed();
  }

  private get taps(): readonly BookTap[] {
    return this.staleness ? NO_TAPS : this.entry.taps;
  }

  private publishState(): void {
    const { book, isVerified } = this.sync;
    if (!book) this.entry.goDown(this.obstacle ?? this.cause);
    else if (this.staleness) this.entry.goDown(this.staleness);
    else if (!isVerified) this.entry.goDown(BEYOND_HORIZON);
    else if (!this.isCatchingUp) this.entry.goLive(book);
  }
}
