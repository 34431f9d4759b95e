import { type Diff, OrderBook, type Snapshot } from '../book/order-book.js';
import { isBestFirst } from '../book/read-levels.js';
import { audit } from '../sync/audit.js';
import { linkedIds } from '../sync/sequence.js';
import { CountedTrades } from './counted-trades.js';
import type { MarketBook } from './market-book.js';
import { SyncedBook } from './synced-book.js';

/** A snapshot or an update, as it comes on a stream. Its ids are left alone where the exchange has none. */
export interface BookUpdate extends Diff {
  isSnapshot: boolean;
  previousId: number;
  /** See `Snapshot.window`. */
  window: number | undefined;
}

/** A book as one connection tells it. */
export interface Copy {
  book: OrderBook | undefined;
}

export type Fault = 'gap' | 'crossed' | 'unreadable';

/** An update was `applied`, or the copy has a `new` book, or its levels were shown to be the `same` as the exchange's. */
export type Outcome = 'applied' | 'new' | 'same' | 'ignored' | Fault;

export function isFault(outcome: Outcome): outcome is Fault {
  return outcome === 'gap' || outcome === 'crossed' || outcome === 'unreadable';
}

/**
 * A book whose snapshots come on its stream. Each connection keeps a copy of its own, so two are never mixed. The
 * owner chooses the one that is served.
 */
export class MultiCopyBook extends SyncedBook {
  readonly countedTrades: CountedTrades;

  /** Ids are counted from `lastId` on, unless the exchange `hasIds`. */
  constructor(
    entry: MarketBook,
    readonly hasIds: boolean,
    private readonly lastId: number = 0,
  ) {
    super(entry, linkedIds);
    Object.assign(entry.ownIds, { updates: !hasIds, trades: true });
    entry.idsMayGoBack = hasIds;
    this.countedTrades = new CountedTrades(entry);
  }

  isServing({ book }: Copy): boolean {
    return book !== undefined && book === this.sync.book;
  }

  /** Outputs and taps get `book` as a new one, and each update of its copy from then on. */
  serve(book: OrderBook, time: number): void {
    if (!this.hasIds) book.updateId = (this.entry.updateId ?? this.lastId) + 1;
    this.replace(book, time);
  }

  /** After a fault, the copy has no book. What was served stays so, unless the fault has spoilt it. */
  take(copy: Copy, update: BookUpdate, time: number): Outcome {
    const outcome = update.isSnapshot ? this.takeSnapshot(copy, update, time) : this.takeUpdate(copy, update);
    if (isFault(outcome)) copy.book = undefined;
    return outcome;
  }

  private takeSnapshot(copy: Copy, update: BookUpdate, time: number): Outcome {
    const { bids, asks, window = Infinity } = update;
    const isOrderly = isBestFirst(bids, 1) && isBestFirst(asks, -1);
    if (!isOrderly || bids.count > window || asks.count > window) return 'unreadable';
    const fresh = new OrderBook(snapshotOf(update));
    const fault = faultOf(fresh, update);
    if (fault) return fault;
    const held = copy.book;
    const result = held && held.window === fresh.window ? audit(held, fresh) : undefined;
    const isSame =
      result?.mismatches === 0 && result.compared === (held?.bids.count ?? 0) + (held?.asks.count ?? 0);
    if (!held || !isSame || (this.hasIds && held.updateId !== fresh.updateId)) copy.book = fresh;
    else if (this.isServing(copy))
      this.entry.publishAudit({ ...result, updateId: held.updateId }, time, false);
    return isSame ? 'same' : 'new';
  }

  private takeUpdate(copy: Copy, update: BookUpdate): Outcome {
    const { book } = copy;
    if (!book) return 'ignored';
    if (!this.hasIds) {
      update.previousId = book.updateId;
      update.lastId = book.updateId + 1;
    }
    const verdict = linkedIds.judge(book.updateId, update, false);
    if (verdict === 'skip') return update.previousId === update.lastId ? 'same' : 'ignored';
    if (verdict === 'gap') return 'gap';
    if (update.lastId < update.previousId) return startOver(copy, book, update);
    update.firstId = update.previousId + 1;
    if (!this.isServing(copy)) {
      book.apply(update);
      return faultOf(book, update) ?? 'applied';
    }
    this.sync.pushDiff(update);
    return this.sync.book ? 'applied' : (faultOf(book, update) ?? 'gap');
  }
}

/** The exchange's ids have gone back, which no output may see in a diff. */
function startOver(copy: Copy, { bids, asks }: OrderBook, update: BookUpdate): Outcome {
  copy.book = new OrderBook({ ...snapshotOf(update), bids: bids.levels(), asks: asks.levels() });
  copy.book.apply(update);
  return faultOf(copy.book, update) ?? 'new';
}

function snapshotOf({ lastId, time, bids, asks, window }: BookUpdate): Snapshot {
  return { updateId: lastId, time, bids, asks, bidsCutOff: false, asksCutOff: false, window };
}

function faultOf(book: OrderBook, update: BookUpdate): Fault | undefined {
  if (update.agreesWith?.(book) === false) return 'gap';
  return book.isCrossed ? 'crossed' : undefined;
}
