// The books of a raw file. Their prices come from its frames, and its other lines say when they were served.
import { cloneDiff, type Diff, type Snapshot } from '../../core/book/order-book.js';
import type { LabelledTrade } from '../../core/market/counted-trades.js';
import type { Copy } from '../../core/market/multi-copy-book.js';
import type { Problem, Reason } from '../../core/market/status.js';
import type { SnapshotOutcome } from '../../core/sync/synchronizer.js';
import { PlayedBook } from '../played-book.js';
import { PlayedCopies } from '../played-stream.js';

const MAX_HELD_DIFFS = 2000;
/** With these, a book goes on taking diffs, and can return without a snapshot. */
const STALE: Reason[] = ['stalled', 'lagging', 'beyond-horizon'];

export type RawBook = FetchedBook | StreamedBook;

/** A book whose snapshots are fetched. */
export class FetchedBook extends PlayedBook {
  /** The depth of its deepest snapshot, by which a probe can be told from a snapshot that the gateway kept. */
  deepestAsked = 0;
  /** By id. Each would leave a hole, which another connection may yet fill. */
  private readonly held: Diff[] = [];
  /** Why the gateway had stopped serving it. Unset until it has been live, so that a mended reader can start it. */
  private outage: Problem | undefined;
  private wasLive = false;

  takeStatus(problem: Problem | undefined): void {
    this.wasLive ||= !problem;
    this.outage = this.wasLive ? problem : undefined;
    this.setObstacle(problem);
    if (!problem) return this.setStale(undefined);
    const isStale = STALE.includes(problem.reason);
    if (isStale && this.entry.problem?.reason !== problem.reason) this.setStale(problem);
    for (const diff of this.held.splice(0)) this.takeDiff(diff);
    if (isStale || !this.sync.book) return;
    this.resync(problem.reason);
    // A gap that no diff has shown means that the exchange started its ids over.
    if (problem.reason === 'gap') this.sync.allowLowerIds();
  }

  takeTradeGap(): void {
    this.trades.giveUp();
  }

  /** Takes a diff of any connection. If the gateway gave up waiting for a missing one, its status says so. */
  mergeDiff(diff: Diff, hasOtherConnections: boolean): void {
    const { held } = this;
    if (hasOtherConnections && this.mustWait(diff))
      held.splice(held.findLastIndex(({ lastId }) => lastId <= diff.lastId) + 1, 0, cloneDiff(diff));
    else this.takeDiff(diff);
    while (held.length > 0 && (held.length > MAX_HELD_DIFFS || !this.mustWait(held[0])))
      this.takeDiff(held.splice(0, 1)[0]);
  }

  override takeSnapshot(snapshot: Snapshot): SnapshotOutcome {
    const { sync, staleness } = this;
    if (staleness && snapshot.updateId > (sync.book?.updateId ?? Infinity)) this.resync(staleness.reason);
    const isFirst = !sync.book;
    return super.takeSnapshot(snapshot, () => isFirst && this.setStale(this.outage));
  }

  private mustWait(diff: Diff): boolean {
    return this.sync.book !== undefined && !this.staleness && this.sync.wouldGap(diff);
  }
}

/** A book whose snapshots come on the stream. */
export class StreamedBook extends PlayedCopies {
  /** The copy whose trades are served. */
  tradesFrom: Copy | undefined;
  /** Until the file first names the copy to serve, any will do, so that a mended reader can start the book. */
  private followsFile = false;

  takeStatus(problem: Problem | undefined): void {
    this.setObstacle(problem);
    if (problem && this.sync.book) this.resync(problem.reason);
  }

  takeTradeGap(): void {
    this.countedTrades.markGap();
  }

  serveCopy(copy: Copy, time: number): void {
    this.followsFile = true;
    if (copy.book && !this.isServing(copy)) this.serve(copy.book, time);
  }

  takeTradesFrom(copy: Copy, kept: LabelledTrade[], isUnbroken: boolean): void {
    this.tradesFrom = copy;
    this.countedTrades.catchUp(kept, isUnbroken);
  }

  override carryOn(time: number): boolean {
    return this.followsFile ? [...this.copies].some(({ book }) => book) : super.carryOn(time);
  }
}
