// What REST's replies and the feed's events are made of. An `id` is a name in generated clients, so it never changes.
import { z } from 'zod';
import { type Reason, STATUS_BY_REASON, STATUSES } from '../core/market/status.js';

export const decimal = z
  .string()
  .meta({ description: 'An exact decimal, with no exponent or trailing zeros', examples: ['61837.63'] });
export const symbol = z.string().meta({ examples: ['BTCUSDT'] });
export const updateId = z
  .int()
  .describe("The exchange's update id, or a count of the book's messages where it has none");
export const ts = z
  .int()
  .describe("The last diff's event time in epoch ms, or the snapshot's time until there is one");
export const levels = z
  .array(z.array(decimal).length(2).meta({ id: 'Level', description: '[price, qty]' }))
  .describe('Best first');
export const status = z.enum(STATUSES).meta({ id: 'Status', description: 'Only a live book has prices' });
export const reason = z
  .enum(Object.keys(STATUS_BY_REASON) as Reason[])
  .meta({ id: 'Reason', description: 'Why a book is not live' });

export const top = z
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
  .meta({ id: 'Top', description: 'The best bid and ask. An empty side is null' });

export const side = z.enum(['buy', 'sell']).meta({ id: 'Side' });

export const trade = z
  .object({
    id: z.string().describe("The exchange's id"),
    price: decimal,
    qty: decimal,
    side: side.describe("The taker's side"),
    ts: z.int().describe("The trade's time in epoch ms"),
  })
  .meta({ id: 'Trade' });
