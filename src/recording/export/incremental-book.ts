import { changesBetween, changesUpTo } from '../../core/book/compare.js';
import type { LevelList } from '../../core/book/level-list.js';
import type { Diff, OrderBook } from '../../core/book/order-book.js';
import type { Side } from '../../core/book/side.js';
import { type BookRows, type Emit, levelCells } from './table.js';

/**
 * The rows from which a reader rebuilds the verified part of a book. Levels past the horizon are left out, as the
 * reader could not tell that others are missing between them.
 */
export class IncrementalBook implements BookRows {
  private shown: { book: OrderBook; updateId: number; horizons: string } | undefined;
  /** Set while the last row is a snapshot's. */
  private snapshot: Record<'bids' | 'asks', LevelList> | undefined;

  constructor(private readonly emit: Emit) {}

  start(book: OrderBook): void {
    const { time, updateId } = book;
    const [bids, asks] = [book.bids.levels(), book.asks.levels()];
    this.shown = { book, updateId, horizons: horizonsOf(book) };

    // Readers drop their book only where a snapshot follows an update, so two must never touch.
    const before = this.snapshot;
    if (before) {
      this.writeChanges(time, book.bids, changesBetween(before.bids, bids, book.bids.sign));
      this.writeChanges(time, book.asks, changesBetween(before.asks, asks, book.asks.sign));
    }
    if (this.snapshot) return;

    this.snapshot = { bids, asks };
    // An empty book needs a row too. An amount of 0 is no level.
    if (bids.count + asks.count === 0) this.emit(time, [true, 'bid', '0', '0']);
    for (let i = 0; i < bids.count; i++) this.emit(time, [true, 'bid', ...levelCells(bids, i)]);
    for (let i = 0; i < asks.count; i++) this.emit(time, [true, 'ask', ...levelCells(asks, i)]);
  }

  follow(book: OrderBook, diff?: Diff): void {
    const { shown } = this;
    if (shown?.book !== book || shown.horizons !== horizonsOf(book)) return this.start(book);
    // The diff that made a book live is already in its snapshot.
    if (!diff || book.updateId === shown.updateId) return;
    shown.updateId = book.updateId;
    this.writeChanges(book.time, book.bids, withinHorizon(book.bids, diff.bids));
    this.writeChanges(book.time, book.asks, withinHorizon(book.asks, diff.asks));
  }

  private writeChanges(time: number, { name }: Side, changes: LevelList): void {
    if (changes.count > 0) this.snapshot = undefined;
    for (let i = 0; i < changes.count; i++) this.emit(time, [false, name, ...levelCells(changes, i)]);
  }
}

/** A window's horizon does not count: it moves with the diffs, which remove the levels that leave. */
function horizonsOf({ bids, asks }: OrderBook): string {
  return [bids, asks].map((side) => (side.isBounded ? side.horizon : null)).join();
}

function withinHorizon(side: Side, changes: LevelList): LevelList {
  return side.isBounded ? changesUpTo(changes, side.horizon, side.sign) : changes;
}
