import type { LevelList } from '../../core/book/level-list.js';
import type { Diff, OrderBook } from '../../core/book/order-book.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Trade } from '../../core/market/trades.js';
import type { Cell, Columns } from './columns.js';

/** Writes a row of one book. `time` is the exchange's, in epoch ms. */
export type Emit = (time: number, cells: Cell[]) => void;

/** Makes one book's rows of a table. It hears of prices only while the book is live. */
export interface BookRows {
  /** The book has become live, so all of it is news. */
  start?(book: OrderBook): void;
  /** The book has had `diff`, or else has been checked against a snapshot, which may have replaced it. */
  follow?(book: OrderBook, diff?: Diff): void;
  quoted?(): void;
  traded?(trade: Trade): void;
}

export interface Table {
  /** Those that follow the columns which all tables have. */
  columns: Columns;
  rowsOf(entry: MarketBook, emit: Emit): BookRows;
}

export function levelCells(levels: LevelList, index: number): [price: Cell, amount: Cell] {
  return index < levels.count ? [levels.priceText(index), levels.qtyText(index)] : [null, null];
}
