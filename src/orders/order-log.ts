import type { RootDatabase } from 'lmdb';
import { formatDecimal } from '../core/book/decimal.js';
import type { Steps } from '../util/turns.js';
import * as format from './format.js';
import type { Changes, Order } from './order.js';
import { each } from './steps.js';
import { UserIndex } from './user-index.js';

/** So many usual records fill one page of LMDB's. */
const PAGE_RECORDS = 20;
/** The log is cleaned while it has more records than this for each open order, plus `SPARE_RECORDS`. */
export const RECORDS_PER_ORDER = 3;
export const SPARE_RECORDS = 100;
/** Old records that a commit may clean for each new one. Above 1, so that cleaning catches up. */
const CLEANING_PACE = 4;
/** A commit's writes go to LMDB in one step, so what a large sweep leaves behind is cleaned by later commits. */
const MAX_CLEANED = 8000;

/** A commit's share of the log. Run `done` once the writes are on disk. */
export interface LogUpdate {
  writes: format.Write[];
  done: Steps;
}

/**
 * The open orders on disk. A commit appends what changed, and moves the live records of the oldest pages to the end.
 * So it touches only the two ends of the tree, where a key for each order would dirty more pages the more orders rest.
 */
export class OrderLog {
  readonly index = new UserIndex();
  private firstPage = 0;
  private nextPage = 0;
  private length = 0;

  constructor(private readonly db: RootDatabase<unknown, string>) {
    const open = new Map<number, format.StoredOrder>();
    for (const { key, value } of db.getRange({ start: format.LOG, end: format.endOf(format.LOG) })) {
      if (this.length === 0) this.firstPage = format.pageNumber(key);
      this.nextPage = format.pageNumber(key) + 1;
      for (const record of value as format.LogRecord[]) {
        if (typeof record === 'number') open.delete(record);
        else open.set(record.id, record);
        this.length++;
      }
    }
    for (const order of [...open.values()].sort((a, b) => a.id - b.id))
      this.index.add(format.readOrder(order));
  }

  *prepare(changes: Changes): Steps<LogUpdate> {
    const added: Order[] = [];
    const changed: Order[] = [];
    const records: format.LogRecord[] = [];
    yield* each(changes, ([order, before]) => {
      // An order that came and went within the commit was never on disk.
      if (order.remaining === before) return;
      (before === 0n ? added : changed).push(order);
      records.push(order.remaining > 0n ? format.storedOrder(order) : order.id);
    });
    const { removals, moved, cleaned } = yield* this.clean(records.length);
    const pages: format.Write[] = [];
    // The moved records go first, as they may be among those that this commit outdates.
    for (const [key, page] of pagesOf(moved.concat(records), this.nextPage)) {
      pages.push([key, JSON.stringify(page)]);
      yield;
    }
    const growth = records.length + moved.length - cleaned;
    return {
      writes: removals.concat(pages),
      done: this.advance(removals.length, pages.length, growth, this.index.note(added, changed)),
    };
  }

  private *advance(removedPages: number, addedPages: number, growth: number, noting: Steps): Steps {
    this.firstPage += removedPages;
    this.nextPage += addedPages;
    this.length += growth;
    yield* noting;
  }

  /** Only the oldest pages may go: the id of a closed order must outlast every earlier record of it. */
  private *clean(
    added: number,
  ): Steps<{ removals: format.Write[]; moved: format.LogRecord[]; cleaned: number }> {
    const excess = this.length + added - (RECORDS_PER_ORDER * this.index.size + SPARE_RECORDS);
    const removals: format.Write[] = [];
    const moved: format.LogRecord[] = [];
    let cleaned = 0;
    for (let page = this.firstPage; page < this.nextPage; page++) {
      if (cleaned - moved.length >= excess || cleaned >= Math.min(CLEANING_PACE * added, MAX_CLEANED)) break;
      const key = format.pageKey(page);
      const records = this.db.get(key) as format.LogRecord[];
      removals.push([key, undefined]);
      moved.push(...records.filter((record) => this.isLive(record)));
      cleaned += records.length;
      yield;
    }
    return { removals, moved, cleaned };
  }

  /** What remains of an order only ever falls, so no two of its records agree on it. */
  private isLive(record: format.LogRecord): boolean {
    if (typeof record === 'number') return false;
    const remaining = this.index.remainingOf(record.user, record.id);
    return remaining > 0n && formatDecimal(remaining) === record.remaining;
  }
}

export function* pagesOf(
  records: format.LogRecord[],
  firstPage: number,
): Iterable<[key: string, page: format.LogRecord[]]> {
  for (let at = 0; at < records.length; at += PAGE_RECORDS)
    yield [format.pageKey(firstPage + at / PAGE_RECORDS), records.slice(at, at + PAGE_RECORDS)];
}
