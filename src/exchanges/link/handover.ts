import { cloneDiff } from '../../core/book/order-book.js';
import type { TrackedBook } from './tracked-book.js';
import type { DiffFrame } from '../frame.js';
import type { Connection } from './connection.js';

/** If the old connection has not caught up by then, it never will, and books that miss a diff resync. */
const MAX_OVERLAP_MS = 15_000;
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
  private pingedAt: number | undefined;

  /** `minOverlapMs` lets the old connection deliver a batch that was being gathered as the new one joined. */
  constructor(
    private readonly old: Connection,
    readonly next: Connection,
    private readonly minOverlapMs: number,
  ) {}

  pushFromNext(book: TrackedBook, diff: DiffFrame): void {
    const queue = this.held.get(book);
    if (!queue && !book.sync.wouldGap(diff)) return book.pushDiff(diff);
    if (queue) queue.push(cloneDiff(diff));
    else this.held.set(book, [cloneDiff(diff)]);
    this.heldLevels += weigh(diff);
    if (this.heldLevels > MAX_HELD_LEVELS) this.releaseAll();
  }

  /** Passes on the held diffs of `book`, as far as they now follow on. */
  release(book: TrackedBook): void {
    const queue = this.held.get(book);
    if (!queue) return;
    while (queue.length > 0 && !book.sync.wouldGap(queue[0])) {
      this.heldLevels -= weigh(queue[0]);
      book.pushDiff(queue[0]);
      queue.shift();
    }
    if (queue.length === 0) this.held.delete(book);
  }

  releaseAll(): void {
    for (const [book, queue] of this.held) for (const diff of queue) book.pushDiff(diff);
    this.held.clear();
    this.heldLevels = 0;
  }

  /** Moves the handover along, and says whether the old connection has nothing more to give. */
  advance(now: number): boolean {
    for (const book of this.held.keys()) this.release(book);
    if (!this.next.isFullySubscribed) return false;
    this.overlapSince ??= now;
    if (now - this.overlapSince < this.minOverlapMs) return false;
    // A quiet book gives no sign of a diff that is still on its way. The pong arrives behind it.
    if (this.pingedAt === undefined) {
      this.pingedAt = now;
      this.old.ping();
    }
    const caughtUp = this.held.size === 0 && this.old.caughtUpTo >= this.pingedAt;
    return caughtUp || now - this.overlapSince > MAX_OVERLAP_MS;
  }
}

function weigh({ bids, asks }: DiffFrame): number {
  return bids.count + asks.count + DIFF_OVERHEAD_LEVELS;
}
