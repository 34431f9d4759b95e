import { type Diff, OrderBook, type Snapshot } from '../book/order-book.js';
import { isBestFirst } from '../book/read-levels.js';
import { audit } from '../sync/audit.js';
import { linkedIds } from '../sync/sequence.js';
import { CountedTrades } from './counted-trades.js';
import type { MarketBook } from './market-book.js';
import { SyncedBook } from './synced-book.js';

/** A snapshot or an update, as it comes on a stream. Its ids are left alone where the exchange has none. */
export interface Push extends Diff {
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
export class PushedBook extends SyncedBook {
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
  take(copy: Copy, push: Push, time: number): Outcome {
    const outcome = push.isSnapshot ? this.takeSnapshot(copy, push, time) : this.takeUpdate(copy, push);
    if (isFault(outcome)) copy.book = undefined;
    return outcome;
  }

  private takeSnapshot(copy: Copy, push: Push, time: number): Outcome {
    const { bids, asks, window = Infinity } = push;
    const isOrderly = isBestFirst(bids, 1) && isBestFirst(asks, -1);
    if (!isOrderly || bids.count > window || asks.count > window) return 'unreadable';
    const fresh = new OrderBook(snapshotOf(push));
    const fault = faultOf(fresh, push);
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

  private takeUpdate(copy: Copy, push: Push): Outcome {
    const { book } = copy;
    if (!book) return 'ignored';
    if (!this.hasIds) {
      push.previousId = book.updateId;
      push.lastId = book.updateId + 1;
    }
    const verdict = linkedIds.judge(book.updateId, push, false);
    if (verdict === 'skip') return push.previousId === push.lastId ? 'same' : 'ignored';
    if (verdict === 'gap') return 'gap';
    if (push.lastId < push.previousId) return startOver(copy, book, push);
    push.firstId = push.previousId + 1;
    if (!this.isServing(copy)) {
      book.apply(push);
      return faultOf(book, push) ?? 'applied';
    }
    this.sync.pushDiff(push);
    return this.sync.book ? 'applied' : (faultOf(book, push) ?? 'gap');
  }
}

/** The exchange's ids have gone back, which no output may see in a diff. */
function startOver(copy: Copy, { bids, asks }: OrderBook, push: Push): Outcome {
  copy.book = new OrderBook({ ...snapshotOf(push), bids: bids.levels(), asks: asks.levels() });
  copy.book.apply(push);
  return faultOf(copy.book, push) ?? 'new';
}

function snapshotOf({ lastId, time, bids, asks, window }: Push): Snapshot {
  return { updateId: lastId, time, bids, asks, bidsCutOff: false, asksCutOff: false, window };
}

function faultOf(book: OrderBook, push: Push): Fault | undefined {
  if (push.agreesWith?.(book) === false) return 'gap';
  return book.isCrossed ? 'crossed' : undefined;
}
