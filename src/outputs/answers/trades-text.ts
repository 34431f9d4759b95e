import type { z } from 'zod';
import type { MarketBook } from '../../core/market/market-book.js';
import { KEPT_TRADES, type Trade } from '../../core/market/trades.js';
import { tradeMembers } from '../../core/market/views.js';
import { TRADE_ID_RULE, type tradesQuery } from './query-schemas.js';
import { HttpError } from './refusals.js';

export function tradesText(entry: MarketBook, { limit, after }: z.infer<typeof tradesQuery>): string {
  const trades = after === undefined ? entry.trades.newest(limit) : tradesAfter(entry, after, limit);
  const rows = trades.map((trade) => `{${tradeMembers(trade)}}`);
  return `{"symbol":${JSON.stringify(entry.name)},"trades":[${rows.join()}]}`;
}

function tradesAfter({ trades: log, ownIds }: MarketBook, id: string, limit: number): Trade[] {
  if (!ownIds.trades && !/^\d{1,15}$/.test(id))
    throw new HttpError({ statusCode: 400, code: 'BAD_PARAMETER', message: `after ${TRADE_ID_RULE}` });
  const trades = ownIds.trades ? log.afterLabel(id, limit) : log.after(Number(id), limit);
  if (trades) return trades;
  const message = `Trade ${id} is not among the latest ${KEPT_TRADES} that are held. Ask without after`;
  throw new HttpError({ statusCode: 410, code: 'TRADE_GONE', message });
}
