import { cloneDiff } from '../../core/book/order-book.js';
import type { TrackedBook } from './tracked-book.js';
import type { DiffFrame } from '../frame.js';
import type { Connection } from './connection.js';

/** If the old connection has not caught up by then, it never will, and books that miss a diff resync. */
const MAX_OVERLAP_MS = 15_000;
/** The same, once the old connection is known to fail a book. */
const HURRIED_OVERLAP_MS = 2000;
/** About 60 MB. A diff counts as its levels and a little more. */
const MAX_HELD_LEVELS = 2_000_000;
const DIFF_OVERHEAD_LEVELS = 20;

/**
 * The time in which two connections carry the same books. Both feed them, and repeats are dropped by id. Where
 * the new one runs ahead, its diffs are held until the old one has delivered what lies between.
 */
export class Handover {
  private readonly held = new Map<TrackedBook, DiffFrame[]>();
  private heldLevels = 0;
  private overlapSince: number | undefined;
  private maxOverlapMs = MAX_OVERLAP_MS;
  private pingedAt: number | undefined;

  /** `minOverlapMs` lets the old connection deliver a batch that was being gathered as the new one joined. */
  constructor(
    private readonly old: Connection,
    readonly next: Connection,
    private readonly minOverlapMs: number,
  ) {}

  hurry(): void {
    this.maxOverlapMs = Math.max(HURRIED_OVERLAP_MS, this.minOverlapMs);
  }

  /** Returns whether `diff`, from the new connection, has to wait. */
  hold(book: TrackedBook, diff: DiffFrame, now: number): boolean {
    const queue = this.held.get(book);
    if (!queue && !mustWait(book, diff)) return false;
    book.evidence.showAhead(diff.lastId, now);
    if (queue) queue.push(cloneDiff(diff));
    else this.held.set(book, [cloneDiff(diff)]);
    this.heldLevels += weigh(diff);
    if (this.heldLevels > MAX_HELD_LEVELS) this.releaseAll(now);
    return true;
  }

  /** Passes on the held diffs of `book`, as far as they now follow on. */
  release(book: TrackedBook, now: number): void {
    const queue = this.held.get(book);
    if (!queue) return;
    while (queue.length > 0 && !mustWait(book, queue[0])) {
      this.heldLevels -= weigh(queue[0]);
      book.pushDiff(queue[0], now);
      queue.shift();
    }
    if (queue.length === 0) this.held.delete(book);
  }

  releaseAll(now: number): void {
    for (const [book, queue] of this.held) for (const diff of queue) book.pushDiff(diff, now);
    this.held.clear();
    this.heldLevels = 0;
  }

  /** Moves the handover along, and says whether the old connection has nothing more to give. */
  advance(now: number): boolean {
    for (const book of this.held.keys()) this.release(book, now);
    if (!this.next.isFullySubscribed) return false;
    this.overlapSince ??= now;
    if (now - this.overlapSince < this.minOverlapMs) return false;
    // A quiet book gives no sign of a diff that is still on its way. The pong arrives behind it.
    if (this.pingedAt === undefined) {
      this.pingedAt = now;
      this.old.ping();
    }
    const caughtUp = this.held.size === 0 && this.old.caughtUpTo >= this.pingedAt;
    return caughtUp || now - this.overlapSince > this.maxOverlapMs;
  }
}

/** Waiting only spares a book that is served. */
function mustWait({ sync, synced }: TrackedBook, diff: DiffFrame): boolean {
  return sync.book !== undefined && !synced.doubt && sync.wouldGap(diff);
}

function weigh({ bids, asks }: DiffFrame): number {
  return bids.count + asks.count + DIFF_OVERHEAD_LEVELS;
}
