import { z } from 'zod';
import { PROVENANCES } from '../../core/market/provenance.js';
import { type Reason, STATUS_BY_REASON, STATUSES } from '../../core/market/status.js';

// These validate requests, and describe replies in /openapi.json.

const decimal = z
  .string()
  .meta({ description: 'An exact decimal, with no exponent or trailing zeros', examples: ['61837.63'] });
const symbol = z.string().meta({ examples: ['BTCUSDT'] });
const updateId = z
  .int()
  .describe("The exchange's update id, or a count of the book's messages where it has none");
const ts = z
  .int()
  .describe("The last diff's event time in epoch ms, or the snapshot's time until there is one");
const levels = z.array(z.array(decimal).length(2)).describe('[price, qty], best first');
const horizon = z
  .object({ bid: decimal.nullable(), ask: decimal.nullable() })
  .describe('The worst price up to which every level is known. null when the whole side is');
const status = z.enum(STATUSES);
const reason = z.enum(Object.keys(STATUS_BY_REASON) as Reason[]);

export const bookParams = z.object({ symbol: symbol.describe('The name of a book, in any letter case') });

const bookEntry = z.object({
  symbol,
  status,
  reason: reason.optional().describe('Why the book is not live'),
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

const listedBook = bookEntry.extend(
  instrument.pick({ venue: true, base: true, quote: true }).partial().shape,
);

export const booksReply = z
  .object({ source: z.enum(PROVENANCES).describe('Where the prices come from'), books: z.array(listedBook) })
  .describe('Every configured book');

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
      .nullable()
      .describe('The last comparison with a fresh snapshot'),
  })
  .describe('One book');

export const topReply = z
  .object({
    symbol,
    bid: decimal.nullable(),
    bidQty: decimal.nullable(),
    ask: decimal.nullable(),
    askQty: decimal.nullable(),
    spread: decimal.nullable(),
    mid: decimal.nullable(),
    updateId,
    ts,
  })
  .describe('The best bid and ask. An empty side is null');

const trade = z.object({
  id: z.string().describe("The exchange's id"),
  price: decimal,
  qty: decimal,
  side: z.enum(['buy', 'sell']).describe("The taker's side"),
  ts: z.int().describe("The trade's time in epoch ms"),
});

export const tradesReply = z.object({ symbol, trades: z.array(trade) }).describe('Oldest first');

export const depthReply = z
  .object({ symbol, bids: levels, asks: levels, horizon, updateId, ts })
  .describe('The best levels of each side');

export const quoteReply = z
  .object({
    symbol,
    side: z.enum(['buy', 'sell']),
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
  .describe('The cost of a market order, before fees. Prices are null if it gets nothing');

const notLive = z.array(z.object({ symbol, reason })).describe('The books that are left out');

export const topsReply = z
  .object({ tops: z.array(topReply), notLive })
  .describe('The top of each live book, in the order asked for');

const bestLevel = z.object({ symbol, price: decimal, qty: decimal }).nullable();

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
        legs: z.array(z.object({ symbol, qty: decimal, worstPrice: decimal })).describe('Best first'),
      })
      .optional()
      .describe('With side and qty: the cheapest split of a market order, before fees'),
  })
  .describe('The best of the live books, at one moment');

export const errorReply = z.object({
  statusCode: z.int(),
  code: z.string(),
  error: z.string(),
  message: z.string(),
});

export const notLiveReply = errorReply.extend({ status, reason }).describe('The book is not live');

export const okReply = z.object({ status: z.literal('ok') }).describe('All is well');

export const metricsReply = {
  description: "Prometheus's text format",
  content: { 'text/plain': { schema: z.string() } },
};

export const feedReplies = {
  101: z.null().describe('The connection is now a WebSocket'),
  426: errorReply.describe('The request did not ask for a WebSocket'),
  503: errorReply.describe('The feed has too many clients'),
};
