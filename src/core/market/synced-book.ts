import type { Diff, OrderBook, Snapshot } from '../book/order-book.js';
import type { Audit } from '../sync/audit.js';
import type { SequenceRule } from '../sync/sequence.js';
import { type SnapshotOutcome, type SyncObserver, Synchronizer } from '../sync/synchronizer.js';
import type { MarketBook } from './market-book.js';
import { type Problem, type Reason, STATUS_BY_REASON } from './status.js';

const BEYOND_HORIZON: Problem = { reason: 'beyond-horizon' };

/** How a source of diffs and snapshots feeds the market: a synchronizer whose state is a book's status. */
export class SyncedBook implements SyncObserver {
  readonly sync: Synchronizer;
  /** Why the last book was thrown away. */
  private cause: Problem = { reason: 'starting' };
  /** What keeps the source from bringing it back. It says more than the cause, so it goes first. */
  private obstacle: Problem | undefined;
  private snapshotTime = 0;

  /** `onNeed` is called when the book may want a snapshot, or no longer want the one it asked for. */
  constructor(
    readonly entry: MarketBook,
    rule: SequenceRule,
    private readonly onNeed: () => void = () => undefined,
  ) {
    this.sync = new Synchronizer(rule, this);
  }

  pushSnapshot(ticket: number, snapshot: Snapshot): SnapshotOutcome {
    this.snapshotTime = snapshot.time;
    return this.sync.pushSnapshot(ticket, snapshot);
  }

  /** Carries on from a recorded book. */
  restore(book: OrderBook, time: number): void {
    // A live book cannot jump to another id unannounced.
    if (this.entry.live && this.entry.live.updateId !== book.updateId) this.resync('disconnected');
    this.snapshotTime = time;
    this.sync.restore(book);
  }

  /** Throws the book away. It is not live again before a new snapshot. */
  resync(reason: Reason): void {
    if (this.sync.book) this.entry.countResync(reason);
    this.sync.reset();
    for (const tap of this.entry.taps) tap.discarded(reason);
    // What makes a book unavailable is an obstacle. Once that is gone, the book simply starts again.
    this.cause = { reason: STATUS_BY_REASON[reason] === 'unavailable' ? 'starting' : reason };
    this.stateChanged();
  }

  setObstacle(obstacle: Problem | undefined): void {
    this.obstacle = obstacle;
    if (!this.sync.book) this.publishState();
  }

  adopted(book: OrderBook): void {
    for (const tap of this.entry.taps) tap.adopted(book);
  }

  applying(diff: Diff): void {
    for (const tap of this.entry.taps) tap.applying?.(diff);
  }

  applied(diff: Diff): void {
    for (const tap of this.entry.taps) tap.applied?.(diff);
  }

  updated(topChanged: boolean): void {
    const { book } = this.sync;
    if (book) this.entry.publishUpdate(book, topChanged);
  }

  stateChanged(): void {
    this.publishState();
    this.onNeed();
  }

  broke(reason: 'gap' | 'crossed'): void {
    this.entry.countResync(reason);
    for (const tap of this.entry.taps) tap.discarded(reason);
    this.cause = { reason };
    this.stateChanged();
  }

  merged(audit: Audit, topChanged: boolean): void {
    this.publishState();
    this.entry.publishAudit(audit, this.snapshotTime, topChanged);
  }

  private publishState(): void {
    const { book, isVerified } = this.sync;
    if (book && isVerified) this.entry.goLive(book);
    else this.entry.goDown(book ? BEYOND_HORIZON : (this.obstacle ?? this.cause));
  }
}
