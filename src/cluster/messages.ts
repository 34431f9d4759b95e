// The payloads of docs/reference/nats.md, and how an edge reads them.
import { z } from 'zod';
import { parseDecimal } from '../core/book/decimal.js';
import { LevelList } from '../core/book/level-list.js';
import { type Diff, OrderBook } from '../core/book/order-book.js';
import { isBestFirst, readBest, readLevels } from '../core/book/read-levels.js';
import { scanSides } from '../core/book/scanner.js';
import { PROVENANCES } from '../core/market/provenance.js';
import { type Reason, STATUS_BY_REASON } from '../core/market/status.js';
import { emptyTop, type Quote } from '../core/market/quotes.js';
import { isLocal } from '../core/market/symbol.js';
import { emptyTrade, type Trade } from '../core/market/trades.js';
import { tryParseJson } from '../util/json.js';

export const HEARTBEAT_MS = 1000;
/** An ingest that has not spoken of a book for so long no longer has it. */
export const SILENCE_MS = 3 * HEARTBEAT_MS;

const LEVELS_START = Buffer.from(',"bids":[');
const TEXT = String.raw`"([^"\\\0-\x1f]*)"`;
const WHOLE = String.raw`(0|[1-9]\d{0,14})`;
/** What comes before the levels in a diff of one part. */
const DIFF_HEAD = new RegExp(
  `^{"type":"diff","ingest":${TEXT},"book":${TEXT},"generation":${WHOLE},` +
    `"prevUpdateId":${WHOLE},"updateId":${WHOLE},"ts":${WHOLE},"part":0,"parts":1$`,
);

const whole = z.int().nonnegative();
const horizon = z
  .string()
  .transform((text) => parseDecimal(text))
  .pipe(z.bigint())
  .nullable();
/** Checked while they are packed, which is much cheaper. */
const levels = z.custom<unknown[]>(Array.isArray);

/** In ms, on a clock of the ingest's own that never steps. An older ingest does not say. */
const sentAt = whole.optional();

const nullableText = z.string().nullable();
/** What seldom changes about a book. A message that leaves one out does not take it back. */
const traits = z.object({
  instrument: z
    .object({
      venue: z.string(),
      exchangeSymbol: nullableText,
      base: nullableText,
      quote: nullableText,
      tickSize: nullableText,
      lotSize: nullableText,
      contractSize: nullableText,
    })
    .optional()
    .catch(undefined),
  ownIds: z.object({ updates: z.boolean(), trades: z.boolean() }).optional(),
  idsMayGoBack: z.boolean().optional(),
  /** The exchange's spellings of the book and its twins. Every heartbeat has them, as edges need them first. */
  twins: z.array(z.string()).optional(),
});

const state = traits.extend({
  book: z.string(),
  /** Counts the snapshots that the ingest has taken into this book. */
  generation: whole,
  /** Null while the ingest has no book to give. */
  updateId: whole.nullable(),
  // A newer ingest may have reasons that this edge has never heard of.
  reason: z
    .string()
    .transform((text) => (Object.hasOwn(STATUS_BY_REASON, text) ? (text as Reason) : 'starting'))
    .optional(),
  detail: z.string().optional(),
  /** The age of its evidence that the book is current. An older ingest does not say. */
  ageMs: whole.optional(),
  /** The ingest vouches for the book up to now, though its evidence is older. */
  quiet: z.boolean().optional(),
});
const part = z.object({
  ingest: z.string(),
  book: z.string(),
  generation: whole,
  updateId: whole,
  ts: whole,
  part: whole,
  parts: whole,
  bids: levels,
  asks: levels,
});

const trade = z.object({
  ingest: z.string(),
  book: z.string(),
  id: z.string().regex(/^\d{1,15}$/),
  /** The exchange's id, where `id` is the ingest's count. */
  label: z.string().optional(),
  ts: whole,
});

const message = z.discriminatedUnion('type', [
  part.extend({ type: z.literal('diff'), prevUpdateId: whole }),
  part.extend({
    ...traits.shape,
    type: z.literal('snapshot'),
    /** Where the ingest last took in the exchange's snapshot. An older ingest does not say. */
    checkedId: whole.optional(),
    horizon: z.object({ bid: horizon, ask: horizon }),
    window: whole.min(1).optional(),
  }),
  part.omit({ generation: true, part: true, parts: true }).extend({ type: z.literal('quote') }),
  trade.extend({
    type: z.literal('trade'),
    price: z.string(),
    qty: z.string(),
    side: z.enum(['buy', 'sell']),
  }),
  trade.extend({ type: z.literal('no-trade') }),
  state.extend({ type: z.literal('status'), ingest: z.string(), sentAt }),
  z.object({
    type: z.literal('heartbeat'),
    ingest: z.string(),
    sentAt,
    /** The latest round trip from the ingest to NATS. */
    linkMs: whole.optional(),
    source: z.enum(PROVENANCES).catch('custom'),
    books: z.array(state),
  }),
]);

export type Traits = z.infer<typeof traits>;
export type BookState = z.infer<typeof state>;
type Sides = Pick<Diff, 'bids' | 'asks'>;
/** `scanned` stands in for `bids` and `asks`, and is valid until the next message is read. */
export type Message = z.infer<typeof message> & { scanned?: Sides };
export type Heartbeat = Extract<Message, { type: 'heartbeat' }>;
export type DiffMessage = Extract<Message, { type: 'diff' }>;
export type SnapshotMessage = Extract<Message, { type: 'snapshot' }>;
export type QuoteMessage = Extract<Message, { type: 'quote' }>;
export type TradeMessage = Extract<Message, { type: 'trade' | 'no-trade' }>;
export type LevelsMessage = DiffMessage | SnapshotMessage;

/** `undefined` for anything else, which then counts as a lost message. */
export function readMessage(text: string): Message | undefined {
  return message.safeParse(tryParseJson(text)).data;
}

/** `readMessage`, but a diff as an ingest writes it is read from its bytes, past `JSON.parse` and the schema. */
export function scanMessage(bytes: Buffer): Message | undefined {
  return scanDiff(bytes) ?? readMessage(bytes.toString());
}

function scanDiff(bytes: Buffer): Message | undefined {
  const start = bytes.indexOf(LEVELS_START);
  const head = start < 0 ? null : DIFF_HEAD.exec(bytes.toString('utf8', 0, start));
  const scanned = head && scanSides(bytes, start);
  if (!scanned) return undefined;
  return {
    type: 'diff',
    ingest: head[1],
    book: head[2],
    generation: Number(head[3]),
    prevUpdateId: Number(head[4]),
    updateId: Number(head[5]),
    ts: Number(head[6]),
    part: 0,
    parts: 1,
    bids: [],
    asks: [],
    scanned,
  };
}

function readSides({ bids, asks, scanned }: LevelsMessage): Sides | undefined {
  if (scanned) return scanned;
  const sides = { bids: new LevelList(bids.length), asks: new LevelList(asks.length) };
  return readLevels(bids, sides.bids) && readLevels(asks, sides.asks) ? sides : undefined;
}

/** Its levels are valid until the next message is read. */
export function readDiff(message: DiffMessage): Diff | undefined {
  const { prevUpdateId, updateId, ts } = message;
  const sides = readSides(message);
  return (
    sides && { firstId: prevUpdateId + 1, lastId: updateId, time: ts, bids: sides.bids, asks: sides.asks }
  );
}

export function readBook(message: SnapshotMessage): OrderBook | undefined {
  const { updateId, ts, horizon, window } = message;
  const sides = readSides(message);
  if (!sides) return undefined;
  if (!isBestFirst(sides.bids, 1) || !isBestFirst(sides.asks, -1)) return undefined;
  const book = new OrderBook({ updateId, time: ts, ...sides, bidsCutOff: false, asksCutOff: false, window });
  book.mayCross = isLocal(message.book);
  book.bids.setHorizon(horizon.bid);
  book.asks.setHorizon(horizon.ask);
  return book.isCrossed ? undefined : book;
}

const quoteRead = emptyTop();
const tradeRead = emptyTrade();

/** It is valid until the next is read. */
export function readQuote({ updateId, ts, bids, asks }: QuoteMessage): Quote | undefined {
  if (!readLevels(bids.slice(0, 1), quoteRead.bestBid) || !readLevels(asks.slice(0, 1), quoteRead.bestAsk))
    return undefined;
  return Object.assign(quoteRead, { updateId, time: ts });
}

/** It is valid until the next is read. */
export function readTrade(message: TradeMessage): Trade | undefined {
  const isVoid = message.type === 'no-trade';
  if (!isVoid && !readBest(message.price, message.qty, tradeRead.level)) return undefined;
  return Object.assign(tradeRead, {
    id: Number(message.id),
    label: message.label,
    time: message.ts,
    isVoid,
    isBuy: !isVoid && message.side === 'buy',
  });
}
