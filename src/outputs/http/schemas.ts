import { z } from 'zod';
import { PROVENANCES } from '../../core/market/provenance.js';
import { decimal, levels, reason, side, status, symbol, top, trade, ts, updateId } from '../schemas.js';
import { ERROR_CODES } from './error-codes.js';

// These validate requests, and describe replies in /openapi.json.

const horizon = z.object({ bid: decimal.nullable(), ask: decimal.nullable() }).meta({
  id: 'Horizon',
  description: 'The worst price up to which every level is known. null when the whole side is',
});
export const bookParams = z.object({ symbol: symbol.describe('The name of a book, in any letter case') });

const bookEntry = z.object({
  symbol,
  status,
  reason: reason.optional(),
  detail: z.string().optional().describe('The same for people, with what to do'),
  updateId: updateId.nullable(),
  ts: ts.nullable(),
});

const instrument = z.object({
  venue: z.string().nullable(),
  exchangeSymbol: z.string().nullable().describe("The exchange's spelling"),
  base: z
    .string()
    .nullable()
    .describe("The asset that is traded. null, like the rest, until the exchange's listing is read"),
  quote: z.string().nullable().describe('The asset that prices are in'),
  tickSize: decimal.nullable().describe('The step of prices'),
  lotSize: decimal.nullable().describe('The step of quantities'),
  contractSize: decimal
    .nullable()
    .describe('What one contract is worth. null unless quantities are contracts'),
});

export const listedBook = bookEntry
  .extend(instrument.pick({ venue: true, base: true, quote: true }).partial().shape)
  .meta({ id: 'BookSummary' });

export const booksReply = z
  .object({ source: z.enum(PROVENANCES).describe('Where the prices come from'), books: z.array(listedBook) })
  .meta({ id: 'BookList', description: 'Every configured book' });

export const bookReply = bookEntry
  .extend({
    ...instrument.shape,
    confirmedAt: z
      .int()
      .nullable()
      .describe('The last moment, in epoch ms, at which it was shown to be current'),
    levels: z.object({ bids: z.int(), asks: z.int() }).nullable().describe('Levels held. null unless live'),
    horizon: horizon.nullable(),
    updates: z.int().describe('Diffs applied while live'),
    resyncs: z.int().describe('Times the book was thrown away'),
    lastAudit: z
      .object({ ts: z.int(), updateId, compared: z.int(), mismatches: z.int() })
      .meta({ id: 'Audit' })
      .nullable()
      .describe('The last comparison with a fresh snapshot'),
  })
  .meta({ id: 'BookDetails', description: 'One book' });

export { top as topReply };

export const tradesReply = z
  .object({ symbol, trades: z.array(trade) })
  .meta({ id: 'TradeList', description: 'Oldest first' });

export const depthReply = z
  .object({ symbol, bids: levels, asks: levels, horizon, updateId, ts })
  .meta({ id: 'Depth', description: 'The best levels of each side' });

export const quoteReply = z
  .object({
    symbol,
    side,
    qty: decimal.describe(
      'What the order gets. Sized by notional, it is rounded down to 8 decimals, or 16 if the levels have more',
    ),
    notional: decimal.describe('The exact sum of price times quantity'),
    avgPrice: decimal
      .nullable()
      .describe('To 12 decimals, or 20 if a price has more than 8, rounded up for a buy and down for a sell'),
    worstPrice: decimal.nullable().describe('The last level that the order reaches'),
    slippageBps: decimal
      .nullable()
      .describe('How much worse the average is than the best price, rounded up to 4 decimals'),
    complete: z.boolean().describe('false if the levels up to the horizon cannot fill the order'),
    updateId,
    ts,
  })
  .meta({
    id: 'Quote',
    description: 'The cost of a market order, before fees. Prices are null if it gets nothing',
  });

const notLive = z
  .array(z.object({ symbol, reason }).meta({ id: 'NotLive' }))
  .describe('The books that are left out');

export const topsReply = z
  .object({ tops: z.array(top), notLive })
  .meta({ id: 'Tops', description: 'The top of each live book, in the order asked for' });

const bestLevel = z.object({ symbol, price: decimal, qty: decimal }).meta({ id: 'BestLevel' }).nullable();

export const bestReply = z
  .object({
    bid: bestLevel.describe('null if no live book has a bid'),
    ask: bestLevel.describe('null if no live book has an ask'),
    notLive,
    fill: quoteReply
      .pick({ notional: true, avgPrice: true })
      .extend({
        qty: decimal.describe('What the order gets'),
        complete: z
          .boolean()
          .describe("false if the levels up to the nearest of the books' horizons cannot fill the order"),
        legs: z
          .array(z.object({ symbol, qty: decimal, worstPrice: decimal }).meta({ id: 'Leg' }))
          .describe('Best first'),
      })
      .meta({ id: 'Split' })
      .optional()
      .describe('With side and qty: the cheapest split of a market order, before fees'),
  })
  .meta({ id: 'Best', description: 'The best of the live books, at one moment' });

export const errorReply = z
  .object({
    statusCode: z.int(),
    code: z
      .enum(ERROR_CODES)
      .meta({ id: 'ErrorCode', description: 'For programs. A later version may add codes' }),
    error: z.string().describe("The status's name"),
    message: z.string().describe('For people: the cause, and what to do'),
  })
  .meta({ id: 'ApiError' });

export const notLiveReply = errorReply
  .extend({ code: z.literal('BOOK_NOT_LIVE'), status, reason })
  .meta({ id: 'NotLiveError', description: 'The book is not live' });

export const okReply = z.object({ status: z.literal('ok') }).meta({ id: 'Ok', description: 'All is well' });

export const metricsReply = z.string().describe("Prometheus's text format");

export const feedReplies = {
  101: z.null().describe('The connection is now a WebSocket'),
  426: errorReply.describe('The request did not ask for a WebSocket'),
  503: errorReply.describe('The feed has too many clients'),
};
