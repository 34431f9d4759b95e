import { cloneDiff, type Diff } from '../book/order-book.js';
import type { SequenceRule } from './sequence.js';

/** Bounds a journal at about 3 MB, however large its diffs are. */
export const MAX_JOURNAL_LEVELS = 100_000;

/** The latest unbroken run of diffs: what it takes to bring a snapshot up to date. */
export class Journal {
  private readonly run: Diff[] = [];
  private levels = 0;

  constructor(private readonly rule: SequenceRule) {}

  get lastId(): number | undefined {
    return this.run.at(-1)?.lastId;
  }

  /** Keeps a copy of `diff`, which must continue the run, and forgets the oldest ones beyond `maxDiffs`. */
  add(diff: Diff, maxDiffs: number): void {
    this.run.push(cloneDiff(diff));
    this.levels += size(diff);
    while (this.run.length > maxDiffs || (this.levels > MAX_JOURNAL_LEVELS && this.run.length > 1)) {
      this.levels -= size(this.run[0]);
      this.run.shift();
    }
  }

  /** The diffs that follow a snapshot at `id`, or `undefined` if some of them are missing. */
  after(id: number): Diff[] | undefined {
    const diffs = this.run.filter((diff) => this.rule.judge(id, diff, true) !== 'skip');
    return diffs.length > 0 && this.rule.judge(id, diffs[0], true) === 'gap' ? undefined : diffs;
  }

  clear(): void {
    this.run.length = 0;
    this.levels = 0;
  }
}

function size(diff: Diff): number {
  return diff.bids.count + diff.asks.count;
}
