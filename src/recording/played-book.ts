import type { Diff, OrderBook, Snapshot } from '../core/book/order-book.js';
import type { Reason } from '../core/market/status.js';
import { SyncedBook } from '../core/market/synced-book.js';
import type { SnapshotOutcome } from '../core/sync/synchronizer.js';
import type { Recording } from './recording.js';

/** A book fed from files. Runs can overlap, as in a rolling restart, and then one makes up for the other. */
export class PlayedBook extends SyncedBook {
  /** The files whose run has the book in sync at this point of the replay. */
  private readonly inSync = new Set<Recording>();
  /** A snapshot that is ahead of the diffs. No other can be asked for, so it must outlast a gap on the way to it. */
  private early: Snapshot | undefined;

  takeSnapshot(snapshot: Snapshot, onTaken?: () => void): SnapshotOutcome {
    const outcome = this.pushSnapshot(this.sync.expectSnapshot(), snapshot, onTaken);
    if (outcome === 'accepted' && this.sync.hasEarlySnapshot) this.early = snapshot;
    return outcome;
  }

  takeDiff(diff: Diff): void {
    const { sync } = this;
    if (!sync.hasEarlySnapshot) this.early = undefined;
    // In a recording, a snapshot can come at any time.
    sync.expectSnapshot();
    sync.pushDiff(diff);
    if (this.early && !sync.book) this.takeSnapshot(this.early);
  }

  takeBook(from: Recording, book: OrderBook, time: number): void {
    this.inSync.add(from);
    const isOvertaken = this.inSync.size > 1 && book.updateId < (this.sync.book?.updateId ?? 0);
    if (!isOvertaken) this.restore(book, time);
  }

  takeResync(from: Recording, reason: Reason): void {
    this.inSync.delete(from);
    if (this.inSync.size === 0) this.resync(reason);
  }

  endFile(from: Recording): void {
    this.inSync.delete(from);
  }
}
