import { LevelList, STRIDE } from '../book/level-list.js';
import type { OrderBook } from '../book/order-book.js';

/** A best bid and ask at one update id. Each is a list of one level, or of none. */
export type Top = Pick<OrderBook, 'bestBid' | 'bestAsk' | 'updateId' | 'time'>;

export interface Quote extends Top {
  /** The frame as it came. Kept only while recording. */
  raw?: Buffer;
}

/** A diff comes up to a batch after the quote at its id, and so many others may have come since. */
const KEPT = 32;
/** A quote that no book has reached in this time is from before the exchange started its ids over. */
const MAX_UNREACHED_MS = 3000;

export function emptyTop(): Top {
  return { updateId: 0, time: 0, bestBid: new LevelList(1), bestAsk: new LevelList(1) };
}

export function copyTop(from: Top, to: Top): void {
  to.updateId = from.updateId;
  to.time = from.time;
  copyBest(from.bestBid, to.bestBid);
  copyBest(from.bestAsk, to.bestAsk);
}

function copyBest(from: LevelList, to: LevelList): void {
  to.count = from.count;
  for (let i = 0; i < STRIDE; i++) to.data[i] = from.data[i];
}

/** A record is an id, and then the bid and the ask, which are zeros for an empty side. */
const RECORD = 1 + 2 * STRIDE;

/** The exchange's own latest quotes of one book, which run ahead of its diffs. */
export class Quotes {
  /** Its id is 0 while there is none. */
  readonly newest = emptyTop();
  count = 0;
  /** Times that the book's top differed from the quote at its id. */
  mismatches = 0;
  private takenAt = 0;
  private records: Float64Array | undefined;

  /** Returns whether it is news. `bookId` is where the book stands, or last stood. */
  take(quote: Quote, bookId: number, isLive: boolean, now: number): boolean {
    const { newest } = this;
    // While the book is live, a quote that is only somewhat older is from a line that trails.
    const mayStartOver = !isLive || quote.updateId < newest.updateId / 2;
    const isForsaken = mayStartOver && bookId < newest.updateId && now - this.takenAt > MAX_UNREACHED_MS;
    if (quote.updateId === newest.updateId || (quote.updateId < newest.updateId && !isForsaken)) return false;
    copyTop(quote, newest);
    this.takenAt = now;
    const records = (this.records ??= new Float64Array(KEPT * RECORD));
    const at = (this.count++ % KEPT) * RECORD;
    records[at] = quote.updateId;
    for (let i = 0; i < STRIDE; i++) {
      records[at + 1 + i] = valueOf(quote.bestBid, i);
      records[at + 1 + STRIDE + i] = valueOf(quote.bestAsk, i);
    }
    return true;
  }

  /** Whether a quote at the book's very id has another top. Between ids, a quote may have been lost. */
  contradicts({ updateId, bestBid, bestAsk }: Top): boolean {
    const { records } = this;
    if (!records || updateId > this.newest.updateId) return false;
    for (let at = 0; at < records.length; at += RECORD) {
      if (records[at] !== updateId) continue;
      for (let i = 0; i < STRIDE; i++) {
        if (records[at + 1 + i] !== valueOf(bestBid, i)) return true;
        if (records[at + 1 + STRIDE + i] !== valueOf(bestAsk, i)) return true;
      }
    }
    return false;
  }

  clear(): void {
    this.newest.updateId = 0;
    this.records = undefined;
  }
}

function valueOf(best: LevelList, index: number): number {
  return best.count > 0 ? best.data[index] : 0;
}
