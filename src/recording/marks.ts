// What `--record` adds to hftbacktest's format, both ways. docs/reference/recording-format.md describes it.
// It is frozen: a change that an older reader would misread needs a new version.
import type { Adapter } from '../exchanges/adapter.js';
import { isVenueName, type VenueName, VENUES } from '../exchanges/registry.js';
import { readLevels } from '../core/book/read-levels.js';
import { type Decimal, formatDecimal, parseDecimal } from '../core/book/decimal.js';
import { LevelList } from '../core/book/level-list.js';
import { OrderBook } from '../core/book/order-book.js';
import type { Side } from '../core/book/side.js';
import { type Reason, STATUS_BY_REASON } from '../core/market/status.js';
import { isLocal, isValidName, splitName } from '../core/market/symbol.js';
import { isRecord } from '../util/json.js';

export const FORMAT_VERSION = 1;
/** Of venues whose snapshots come on the stream. A reader of version 1 would take them for Binance's futures. */
export const REWRITTEN_VERSION = 2;

export function versionOf(venue: VenueName): number {
  return VENUES[venue].sync === 'in-band' ? REWRITTEN_VERSION : FORMAT_VERSION;
}

/** Whose file it is. */
export interface Label {
  /** The book's name in the run that recorded it. */
  name: string;
  venue: VenueName;
  simulated: boolean;
  /** The exchange's spellings of the book and its twins, if it has any. */
  twins?: readonly string[];
}

/**
 * Copies `book` now, and returns a function that writes it as a snapshot. Copying is cheap and writing is not,
 * and at midnight every book is copied at once.
 */
export function captureBook(book: OrderBook, label: Label): () => string {
  const { updateId, time, transactionTime, window } = book;
  const [bids, asks] = [book.bids, book.asks].map(captureSide);
  return () => {
    const [bid, ask] = [bids(), asks()];
    return JSON.stringify({
      lastUpdateId: updateId,
      E: time,
      // hftbacktest sorts futures events by it, so a later time could put the next diff ahead of the book.
      T: sharesIds(VENUES[label.venue]) ? transactionTime : undefined,
      bids: bid.verified,
      asks: ask.verified,
      depthgate: {
        version: versionOf(label.venue),
        ...label,
        window,
        horizon: { bid: bid.horizon, ask: ask.horizon },
        unverified: { bids: bid.unverified, asks: ask.unverified },
      },
    });
  };
}

function captureSide(side: Side): () => Record<'horizon' | 'verified' | 'unverified', unknown> {
  const { horizon, sign } = side;
  const levels = side.levels(Infinity, null);
  return () => {
    let known = levels.count;
    while (horizon !== null && known > 0 && sign * Number(levels.price(known - 1) - horizon) < 0) known--;
    const text = levels.toText();
    return {
      horizon: horizon === null ? null : formatDecimal(horizon),
      verified: text.slice(0, known),
      unverified: text.slice(known),
    };
  };
}

/** The member that marks a snapshot as one that `--record` wrote. */
export function markOf(snapshot: unknown): Record<string, unknown> | undefined {
  return isRecord(snapshot) && isRecord(snapshot.depthgate) ? snapshot.depthgate : undefined;
}

export function readLabel({ name, venue, simulated, twins }: Record<string, unknown>): Label | undefined {
  if (typeof name !== 'string' || typeof venue !== 'string' || !isVenueName(venue)) return undefined;
  const { prefix = venue, symbol } = splitName(name);
  if ((prefix !== venue && !isLocal(name)) || !isValidName(symbol)) return undefined;
  const spellings = Array.isArray(twins) ? twins.filter((twin) => typeof twin === 'string') : undefined;
  return { name, venue, simulated: simulated === true, twins: spellings };
}

/** The book that `captureBook` wrote, or `undefined` if it is damaged. */
export function readBook(reply: unknown, mark: Record<string, unknown>): OrderBook | undefined {
  const { version, horizon, unverified } = mark;
  const snapshot = VENUES.spot.readSnapshot(reply, 0, () => false);
  if (version !== FORMAT_VERSION || !snapshot || !isRecord(horizon) || !isRecord(unverified))
    return undefined;
  const book = new OrderBook(snapshot);
  book.mayCross = typeof mark.name === 'string' && isLocal(mark.name);
  const beyond = { bids: new LevelList(), asks: new LevelList() };
  const [bid, ask] = [horizon.bid, horizon.ask].map(readHorizon);
  if (bid === undefined || ask === undefined) return undefined;
  if (!readLevels(unverified.bids, beyond.bids) || !readLevels(unverified.asks, beyond.asks))
    return undefined;
  book.bids.setHorizon(bid);
  book.asks.setHorizon(ask);
  book.apply({ ...beyond, firstId: book.updateId, lastId: book.updateId, time: book.time });
  return book.isCrossed ? undefined : book;
}

function sharesIds(adapter: Adapter): boolean {
  return adapter.sync === 'rest' && adapter.rule.sharesIds;
}

function readHorizon(value: unknown): Decimal | null | undefined {
  if (value === null) return null;
  return typeof value === 'string' ? parseDecimal(value) : undefined;
}

/** Shaped like a stream's frame, because hftbacktest skips unknown events but takes anything else for a snapshot. */
export function resyncEvent(symbol: string, reason: Reason): string {
  return JSON.stringify({
    stream: `${symbol.toLowerCase()}@resync`,
    data: { e: 'resync', s: symbol, reason },
  });
}

export const RESYNC_MARK = Buffer.from('"resync"');

/** The reason of a resync event, or `undefined` if `frame` is none. */
export function readResync(frame: unknown): Reason | undefined {
  if (!isRecord(frame) || !isRecord(frame.data) || frame.data.e !== 'resync') return undefined;
  const { reason } = frame.data;
  return typeof reason === 'string' && Object.hasOwn(STATUS_BY_REASON, reason) ? (reason as Reason) : 'gap';
}
