// What the readers of all exchanges share. Books and quotes are scanned, and the rarer messages are parsed.
import { formatDecimal, packNumber, readNumber } from '../core/book/decimal.js';
import * as json from '../core/book/json-reader.js';
import { LevelList, QTY } from '../core/book/level-list.js';
import type { LabelledTrade } from '../core/market/counted-trades.js';
import { emptyTop } from '../core/market/quotes.js';
import { type Stream, STREAMS } from '../core/market/streams.js';
import { isRecord, tryParseJson } from '../util/json.js';
import type { BookEvent, QuoteEvent, Reader, EventSink } from './events.js';

/** Parsing more would hold up every other book. */
const MAX_PARSED_BYTES = 2 ** 21;
const MAX_EVENTS = 1000;
const TRADE_LABEL = /^[\w-]{1,64}$/;
/** What a member that has not been read holds. */
export const UNSET = -1;

/** The two ways in which an exchange's messages are read. */
export interface Wire {
  /** Reads a message with the JSON reader. Returns false as soon as it turns out to be of no book, or throws. */
  scan(): boolean;
  /** Tells the sink of what was just scanned. */
  deliver(): void;
  /** Tells the sink of any other message: `undefined` if it is no JSON object. */
  parse(message: Record<string, unknown> | undefined, text: string): void;
}

export function readerOf(wire: Wire): Reader {
  return (bytes, start, end) => {
    json.begin(bytes, start, end);
    if (tryScan(wire)) wire.deliver();
    else parseWith(wire, bytes.subarray(start, end));
    return undefined;
  };
}

function tryScan(wire: Wire): boolean {
  try {
    return wire.scan();
  } catch {
    return false;
  }
}

export function parseWith(wire: Pick<Wire, 'parse'>, bytes: Buffer): void {
  const text = bytes.length > MAX_PARSED_BYTES ? '' : bytes.toString();
  const message = tryParseJson(text);
  wire.parse(isRecord(message) ? message : undefined, text);
}

/** Where no id would show the loss, an update that cannot be told whose it is ends all books of its connection. */
export function blameUnreadable(sink: EventSink, symbols: unknown[]): void {
  if (symbols.length > 0 && symbols.every((symbol) => typeof symbol === 'string'))
    for (const symbol of symbols) sink.onUnreadable?.(symbol, 'depth');
  else sink.onBroken?.({ reason: 'unreadable', detail: 'a message of its connection could not be read' });
}

/** The objects in a list. Anything else has none. */
export function recordsIn(list: unknown): Record<string, unknown>[] {
  return Array.isArray(list) ? list.filter(isRecord) : [];
}

/** The trades of a message, which are those of `symbol` if it names one. If it has no list of them, the sink is told. */
export function tradesIn(sink: EventSink, list: unknown, symbol?: unknown): Record<string, unknown>[] {
  const trades = recordsIn(list);
  if (!Array.isArray(list) || trades.length < list.length) loseTrade(sink, symbol);
  return trades;
}

function loseTrade(sink: EventSink, symbol: unknown): void {
  sink.onUnreadable?.(undefined, 'trades');
  if (typeof symbol === 'string') sink.onTradeLost?.(symbol);
}

/** The stream that an exchange's table of channels gives this name. */
export function streamNamed(channels: Partial<Record<Stream, unknown>>, name: unknown): Stream | undefined {
  return name === undefined ? undefined : STREAMS.find((stream) => channels[stream] === name);
}

export function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

export function emptyBookEvent(): BookEvent {
  const ids = { firstId: 0, lastId: 0, previousId: 0, sequence: 0, time: 0 };
  const sides = { bids: new LevelList(), asks: new LevelList() };
  return { symbol: '', isSnapshot: false, window: undefined, agreesWith: undefined, ...ids, ...sides };
}

/** Call before reading into `update`. A side that the message lacks keeps a count of `UNSET`. */
export function clearBookEvent(update: BookEvent): BookEvent {
  update.symbol = '';
  update.time = update.bids.count = update.asks.count = UNSET;
  return update;
}

/** Throws unless all of `update` has been read. */
export function checkBookEvent({ symbol, time, lastId, sequence, bids, asks }: BookEvent): void {
  if (symbol === '' || time < 0 || lastId < 0 || sequence < 0 || bids.count < 0 || asks.count < 0)
    throw json.UNEXPECTED;
}

const quote: QuoteEvent = { symbol: '', ...emptyTop() };

/** For a quote that comes as a book of one level. */
export function deliverQuote(sink: EventSink, { symbol, sequence, time, bids, asks }: BookEvent): void {
  if (bids.count > 1 || asks.count > 1) return sink.onUnreadable?.(undefined, 'bbo');
  if (bids.isRemoval(0)) bids.count = 0;
  if (asks.isRemoval(0)) asks.count = 0;
  quote.symbol = symbol;
  quote.updateId = sequence;
  quote.time = time;
  sink.onQuote?.(Object.assign(quote, { bestBid: bids, bestAsk: asks }));
}

export interface TradeParts extends Record<'symbol' | 'label' | 'price' | 'qty' | 'side', unknown> {
  /** The words for the side where the taker bought, and where the taker sold. */
  sides: readonly [buy: unknown, sell: unknown];
  time: number;
  /** Where a book's trades are numbered one by one: its number, which is the last of theirs if it sums several `fills`. */
  number?: number;
  fills?: number;
}

export function deliverTrade(sink: EventSink, parts: TradeParts): void {
  const { symbol, label, price, qty, side, sides, time, number = NaN, fills = 1 } = parts;
  const level = new LevelList(1);
  const isReadable =
    typeof symbol === 'string' &&
    typeof label === 'string' &&
    TRADE_LABEL.test(label) &&
    (side === sides[0] || side === sides[1]) &&
    Number.isSafeInteger(time) &&
    time > 0 &&
    packNumber(textOf(price) ?? '', level.data, 0) &&
    packNumber(textOf(qty) ?? '', level.data, QTY);
  if (!isReadable) return loseTrade(sink, symbol);
  level.count = 1;
  const lastNumber = Number.isSafeInteger(number) && fills > 0 ? number : 0;
  const firstNumber = lastNumber && lastNumber - fills + 1;
  const trade: LabelledTrade = {
    id: 0,
    label,
    time,
    isBuy: side === sides[0],
    isVoid: false,
    level,
    firstNumber,
    lastNumber,
  };
  sink.onTrade?.(symbol, trade);
}

/** A size from a listing as `Instrument` wants it, or `null` if it is none. */
export function sizeOf(value: unknown): string | null {
  const size = typeof value === 'string' || typeof value === 'number' ? readNumber(String(value)) : undefined;
  return typeof size === 'bigint' && size > 0n ? formatDecimal(size) : null;
}

/** The updates of one message that can hold several. Their lists serve again for the next. */
export class BookEvents {
  count = 0;
  private readonly all: BookEvent[] = [];

  clear(): void {
    this.count = 0;
  }

  add(): BookEvent {
    if (this.count === MAX_EVENTS) throw json.UNEXPECTED;
    return clearBookEvent((this.all[this.count++] ??= emptyBookEvent()));
  }

  at(index: number): BookEvent {
    return this.all[index];
  }
}
