// Every event of the feed, for /asyncapi.json. The busy ones are written as text, so a test holds real ones to these.
import { z } from 'zod';
import { levels, reason, status, symbol, top, trade, ts, updateId } from '../schemas.js';
import { CHANNELS, DEPTHS } from './channels.js';
import { ERROR_CODES, requestId } from './protocol.js';

const id = requestId.optional();
const lossless = z
  .literal(true)
  .optional()
  .describe('Set by a replay that waits for its clients, and so skips no event');
const confirmation = { id, channel: z.enum(CHANNELS), symbols: z.array(symbol), lossless };
const view = {
  symbol,
  depth: z.literal(DEPTHS).meta({ type: 'integer' }),
  bids: levels,
  asks: levels,
  updateId,
  ts,
  checksum: z
    .uint32()
    .meta({ format: 'int64' })
    .describe('CRC-32 of the best 10 bids and then the best 10 asks, each as price:qty, joined by commas'),
};

function event(type: string, description: string, members: z.ZodRawShape): [type: string, schema: z.ZodType] {
  const name = `${type.replace(/(?:^|-)(.)/g, (_, letter: string) => letter.toUpperCase())}Event`;
  return [type, z.object({ type: z.literal(type), ...members }).meta({ id: name, description })];
}

/** By their `type`. */
export const EVENTS = Object.fromEntries([
  event('subscribed', 'The books that a request subscribed to', confirmation),
  event('unsubscribed', 'The books that a request unsubscribed from', confirmation),
  event('pong', 'The reply to a ping', { id }),
  event('error', 'A request changed nothing. The connection stays open', {
    id,
    code: z.enum(ERROR_CODES).meta({ id: 'FeedErrorCode' }),
    message: z.string(),
  }),
  event('status', "On subscribing, and on each change. Anything but live voids the book's prices", {
    symbol,
    status,
    reason: reason.optional(),
  }),
  event('top', "The book's best bid and ask, whenever they change. An empty side is null", top.shape),
  event('bbo', "Like top, from the exchange's own quote where that is newer than the book", top.shape),
  event('trade', "Each trade, once and in order, whatever the book's status", { symbol, ...trade.shape }),
  event('gap', 'Trades were lost at this point', {
    channel: z.literal('trades'),
    symbol,
    missed: z.int().nullable().describe('How many, or null if that is unknown'),
  }),
  event('trades-start', 'With handover=true, on subscribing to trades: where they start', {
    symbol,
    after: trade
      .pick({ id: true, ts: true })
      .nullable()
      .describe('The last trade before them, or null if the gateway has had none'),
  }),
  event('snapshot', 'The best levels, which replace any copy of them', view),
  event('delta', 'The levels that changed. A quantity of "0" removes one', {
    ...view,
    prevUpdateId: updateId.describe('The updateId of the last event of this book and depth'),
  }),
  event('draining', 'The gateway is about to stop. Open the next connection before this one closes', {}),
]);
