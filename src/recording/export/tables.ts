// The tables, with the names and columns of Tardis's CSV files.
import { changesBetween } from '../../core/book/compare.js';
import type { LevelList } from '../../core/book/level-list.js';
import { isSameTop, type OrderBook } from '../../core/book/order-book.js';
import { copyTop, emptyTop } from '../../core/market/quotes.js';
import { IncrementalBook } from './incremental-book.js';
import { levelCells, type Table } from './table.js';

const incrementalBook: Table = {
  columns: { is_snapshot: 'flag', side: 'text', price: 'decimal', amount: 'decimal' },
  rowsOf: (_entry, emit) => new IncrementalBook(emit),
};

const trades: Table = {
  columns: { id: 'text', side: 'text', price: 'decimal', amount: 'decimal' },
  rowsOf: (_entry, emit) => ({
    traded: ({ id, label, time, isBuy, level }) =>
      emit(time, [label ?? String(id), isBuy ? 'buy' : 'sell', ...levelCells(level, 0)]),
  }),
};

/** A row for each event of the feed's `bbo` channel. */
const bookTicker: Table = {
  columns: { ask_amount: 'decimal', ask_price: 'decimal', bid_price: 'decimal', bid_amount: 'decimal' },
  rowsOf(entry, emit) {
    const shown = emptyTop();
    function start(): void {
      const { bbo } = entry;
      if (!bbo) return;
      copyTop(bbo, shown);
      emit(bbo.time, [...levelCells(bbo.bestAsk, 0).reverse(), ...levelCells(bbo.bestBid, 0)]);
    }
    function follow(): void {
      if (!isSameTop(entry.bbo ?? shown, shown)) start();
    }
    return { start, follow, quoted: follow };
  },
};

function bookSnapshot(depth: number): Table {
  const ranks = Array.from({ length: depth }, (_, rank) => rank);
  const names = ranks.flatMap((rank) =>
    ['asks', 'bids'].flatMap((side) => [`${side}[${rank}].price`, `${side}[${rank}].amount`]),
  );
  return {
    columns: Object.fromEntries(names.map((name) => [name, 'decimal'])),
    rowsOf(_entry, emit) {
      let shown: Record<'bids' | 'asks', LevelList> | undefined;
      function follow(book: OrderBook): void {
        const [bids, asks] = [book.bids.levels(depth), book.asks.levels(depth)];
        if (
          shown &&
          changesBetween(shown.bids, bids, 1).count + changesBetween(shown.asks, asks, -1).count === 0
        )
          return;
        shown = { bids, asks };
        const cells = [];
        for (const rank of ranks) cells.push(...levelCells(asks, rank), ...levelCells(bids, rank));
        emit(book.time, cells);
      }
      function start(book: OrderBook): void {
        shown = undefined;
        follow(book);
      }
      return { start, follow };
    },
  };
}

export const TABLES = {
  incremental_book_L2: incrementalBook,
  trades,
  book_ticker: bookTicker,
  book_snapshot_5: bookSnapshot(5),
  book_snapshot_25: bookSnapshot(25),
};

export const TABLE_NAMES = Object.keys(TABLES) as (keyof typeof TABLES)[];
