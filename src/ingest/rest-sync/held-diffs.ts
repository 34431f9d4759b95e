import { cloneDiff } from '../../core/book/order-book.js';
import type { ConnectionLease } from '../../core/freshness/connection-lease.js';
import type { BookEvent } from '../../exchanges/events.js';
import type { RestSyncBook } from './book.js';

/** Only without a limit on lag does a book wait this long. */
const MAX_WAIT_MS = 15_000;
/** About 60 MB. A diff counts as its levels and a little more. */
const MAX_HELD_LEVELS = 2_000_000;
const DIFF_OVERHEAD_LEVELS = 20;

interface Queue {
  /** By id. */
  diffs: (BookEvent & { from: ConnectionLease })[];
  since: number;
  /** The connections that have gone past the hole, and so will not fill it. */
  passed: Set<ConnectionLease>;
}

/**
 * Where several connections carry a book, the first copy of each diff wins. One that would leave a hole waits here, for
 * another connection to bring what lies before it.
 */
export class HeldDiffs {
  private readonly queues = new Map<RestSyncBook, Queue>();
  private levels = 0;

  get isEmpty(): boolean {
    return this.queues.size === 0;
  }

  /** Returns whether it has taken care of `diff`. */
  hold(book: RestSyncBook, diff: BookEvent, from: ConnectionLease, now: number): boolean {
    if (!mustWait(book, diff)) return false;
    const queue: Queue = this.queues.get(book) ?? { diffs: [], since: now, passed: new Set() };
    this.queues.set(book, queue);
    queue.passed.add(from);
    const before = queue.diffs.findLastIndex(({ lastId }) => lastId <= diff.lastId);
    if (queue.diffs[before]?.lastId !== diff.lastId) {
      queue.diffs.splice(before + 1, 0, { ...cloneDiff(diff), from });
      this.levels += weigh(diff);
    }
    book.markBehind(diff.lastId, now);
    this.release(book, now);
    return true;
  }

  /** Passes on the diffs of `book` that now follow on, or all of them if nothing is left to wait for. */
  release(book: RestSyncBook, now: number): void {
    const queue = this.queues.get(book);
    if (!queue) return;
    const { diffs, passed } = queue;
    const isOver = (): boolean =>
      this.levels > MAX_HELD_LEVELS ||
      now - queue.since > MAX_WAIT_MS ||
      book.carriers.every(({ connection }) => passed.has(connection) || connection.problemAt(now, true));
    while (diffs.length > 0) {
      const [diff] = diffs;
      if (!mustWait(book, diff)) passed.clear();
      else if (!isOver()) return;
      diffs.shift();
      this.levels -= weigh(diff);
      book.takeDiff(diff, diff.from, now);
    }
    this.queues.delete(book);
  }

  releaseAll(now: number): void {
    for (const book of this.queues.keys()) this.release(book, now);
  }
}

/** Waiting only spares a book that is served. */
function mustWait({ sync, synced }: RestSyncBook, diff: BookEvent): boolean {
  return sync.book !== undefined && !synced.staleness && sync.wouldGap(diff);
}

function weigh({ bids, asks }: BookEvent): number {
  return bids.count + asks.count + DIFF_OVERHEAD_LEVELS;
}
