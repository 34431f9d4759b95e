import { LevelList, STRIDE } from '../core/book/level-list.js';
import type { Diff } from '../core/book/order-book.js';

/** How far one ingest may trail another, and a snapshot its stream, and still be joined to it. */
export const KEEP_MS = 5000;
export const MAX_DIFFS = 1000;
export const MAX_LEVELS = 50_000;

/** A record is these numbers, and then its bids and asks. */
const [FIRST_ID, LAST_ID, TIME, HEARD_AT, BID_COUNT, ASK_COUNT, HEAD] = [0, 1, 2, 3, 4, 5, 6];
const NO_RECORDS = new Float64Array(0);

/**
 * A book's latest diffs from all its ingests, in the order that they came. Few are ever read again, so they are
 * copied into one array. As objects, they would cost the garbage collector more than it costs to apply them.
 */
export class RecentDiffs {
  private records = NO_RECORDS;
  private start = 0;
  private end = 0;
  private count = 0;

  add({ firstId, lastId, time, bids, asks }: Diff, now: number): void {
    const levels = bids.count + asks.count;
    while (this.count >= MAX_DIFFS || (this.count > 0 && this.levels + levels > MAX_LEVELS))
      this.dropOldest();
    this.makeRoom(HEAD + levels * STRIDE);
    const { records, end } = this;
    records.set([firstId, lastId, time, now, bids.count, asks.count], end);
    records.set(bids.data.subarray(0, bids.count * STRIDE), end + HEAD);
    records.set(asks.data.subarray(0, asks.count * STRIDE), end + HEAD + bids.count * STRIDE);
    this.end = this.next(end);
    this.count++;
  }

  /** The newest diff that applies to a book at `id`. It is valid until the next is added. */
  after(id: number): Diff | undefined {
    const { records } = this;
    const at = this.findLast((firstId, lastId) => firstId <= id + 1 && id < lastId);
    if (at === undefined) return undefined;
    const bids = this.levelsAt(at + HEAD, records[at + BID_COUNT]);
    const asks = this.levelsAt(at + HEAD + bids.count * STRIDE, records[at + ASK_COUNT]);
    return {
      firstId: records[at + FIRST_ID],
      lastId: records[at + LAST_ID],
      time: records[at + TIME],
      bids,
      asks,
    };
  }

  has(id: number, time: number): boolean {
    const at = this.findLast((_, lastId) => lastId === id);
    return at !== undefined && this.records[at + TIME] === time;
  }

  hasBeyond(id: number): boolean {
    return this.findLast((_, lastId) => lastId > id) !== undefined;
  }

  expire(now: number): void {
    while (this.count > 0 && now - this.records[this.start + HEARD_AT] > KEEP_MS) this.dropOldest();
    if (this.count === 0) this.clear();
  }

  clear(): void {
    this.records = NO_RECORDS;
    this.start = this.end = this.count = 0;
  }

  private get levels(): number {
    return (this.end - this.start - this.count * HEAD) / STRIDE;
  }

  private next(at: number): number {
    return at + HEAD + (this.records[at + BID_COUNT] + this.records[at + ASK_COUNT]) * STRIDE;
  }

  private findLast(isWanted: (firstId: number, lastId: number) => boolean): number | undefined {
    let found: number | undefined;
    for (let at = this.start; at < this.end; at = this.next(at)) {
      if (isWanted(this.records[at + FIRST_ID], this.records[at + LAST_ID])) found = at;
    }
    return found;
  }

  private levelsAt(at: number, count: number): LevelList {
    return LevelList.over(this.records.subarray(at, at + count * STRIDE));
  }

  private dropOldest(): void {
    this.start = this.next(this.start);
    this.count--;
  }

  /** Moves the records to the front. The array is replaced only if it has become a poor fit. */
  private makeRoom(size: number): void {
    const { records, start, end } = this;
    if (end + size <= records.length) return;
    const needed = end - start + size;
    if (records.length < 1.5 * needed || records.length > 4 * needed)
      this.records = new Float64Array(2 * needed);
    this.records.set(records.subarray(start, end));
    this.start = 0;
    this.end = end - start;
  }
}
