import type { Diff } from '../book/order-book.js';

export type Verdict = 'apply' | 'skip' | 'gap';

/** How a venue numbers its changes. */
export interface SequenceRule {
  /** What a diff means to a book at update id `id`, which is a snapshot's or else an earlier diff's. */
  judge(id: number, diff: Diff, isSnapshot: boolean): Verdict;
  /** All symbols draw on one counter, so a snapshot's id can be ahead of a stream that has missed nothing. */
  sharesIds: boolean;
}

/**
 * Ids count a symbol's changes one by one. A diff that overlaps `id` applies whole, because it carries final
 * quantities and not increments.
 */
export const contiguousIds: SequenceRule = {
  sharesIds: false,
  judge(id, diff) {
    if (diff.lastId <= id) return 'skip';
    return diff.firstId <= id + 1 ? 'apply' : 'gap';
  },
};

/** Ids have holes, so each diff names the last id of the one before it. */
export const chainedIds: SequenceRule = {
  sharesIds: true,
  judge(id, { firstId, lastId, previousId = -1 }, isSnapshot) {
    // The diff that ends at a snapshot's id changes nothing, but Binance's procedure counts it as the first.
    if (lastId < id || (lastId === id && !isSnapshot)) return 'skip';
    const overlaps = firstId <= id;
    if (previousId < 0) return isSnapshot && overlaps ? 'apply' : 'gap';
    // Only a snapshot can stand in the hole between two diffs.
    return previousId === id || (previousId < id && (overlaps || isSnapshot)) ? 'apply' : 'gap';
  },
};

/** Snapshots come on the stream, between two diffs, so each diff names the very id that the book has. */
export const linkedIds: SequenceRule = {
  sharesIds: false,
  judge(id, { lastId, previousId }) {
    if (lastId === id) return 'skip';
    return previousId === id ? 'apply' : 'gap';
  },
};
