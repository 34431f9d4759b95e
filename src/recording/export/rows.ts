import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { splitName } from '../../core/market/symbol.js';
import type { Cell, Columns } from './columns.js';
import type { BookRows, Table } from './table.js';

/** Tardis's names, where they are not the venue's own. */
const EXCHANGES: Partial<Record<string, string>> = {
  spot: 'binance',
  us: 'binance-us',
  testnet: 'binance-testnet',
  usdm: 'binance-futures',
  coinm: 'binance-delivery',
  bybit: 'bybit-spot',
  'bybit-linear': 'bybit',
};

export function columnsOf({ columns }: Table): Columns {
  return { exchange: 'text', symbol: 'text', timestamp: 'integer', local_timestamp: 'integer', ...columns };
}

/** Writes the rows of `table` from now on, beginning with the books as they stand. `receivedAt` is in epoch µs. */
export function listenForRows(
  market: Market,
  table: Table,
  receivedAt: () => number,
  write: (row: Cell[]) => void,
): void {
  const books = new Map<MarketBook, BookRows>();

  function rowsOf(entry: MarketBook): BookRows {
    let rows = books.get(entry);
    if (rows) return rows;
    const { symbol } = splitName(entry.name);
    const exchange = exchangeOf(entry.instrument?.venue ?? '', symbol);
    rows = table.rowsOf(entry, (time, cells) => {
      const now = receivedAt();
      write([exchange, symbol, time * 1000 || now, now, ...cells]);
    });
    books.set(entry, rows);
    return rows;
  }

  function start(entry: MarketBook): void {
    if (entry.live) rowsOf(entry).start?.(entry.live);
  }

  market.books.forEach(start);
  market.listen('onStatus', start);
  market.listen('onUpdate', (entry, book, diff) => entry.live && rowsOf(entry).follow?.(book, diff));
  market.listen('onAudit', (entry) => entry.live && rowsOf(entry).follow?.(entry.live));
  market.listen('onQuote', (entry) => rowsOf(entry).quoted?.());
  market.listen('onTrade', (entry, trade) => rowsOf(entry).traded?.(trade));
}

function exchangeOf(venue: string, symbol: string): string {
  if (venue !== 'okx') return EXCHANGES[venue] ?? venue;
  if (symbol.endsWith('SWAP')) return 'okex-swap';
  return /\d{6}$/.test(symbol) ? 'okex-futures' : 'okex';
}
