import * as json from '../../core/book/json-reader.js';
import { type LevelList, QTY, STRIDE } from '../../core/book/level-list.js';
import type { OrderBook } from '../../core/book/order-book.js';
import type { Problem } from '../../core/market/status.js';
import type { Stream } from '../../core/market/streams.js';
import { isRecord, tryParseJson } from '../../util/json.js';
import type { BookEvent, Reader, EventSink } from '../events.js';
import {
  blameUnreadable,
  checkBookEvent,
  deliverTrade,
  BookEvents,
  readerOf,
  recordsIn,
  streamNamed,
  textOf,
  tradesIn,
  UNSET,
  type Wire,
} from '../reading.js';
import { Checksum } from './checksum.js';

export const DEPTHS = [10, 25, 100, 500, 1000];
/** A refusal does not name its channel, but it repeats the id of the request. */
export const REQUEST_IDS: Partial<Record<Stream, number>> = { depth: 1, trades: 2 };
/** These errors only say that there was nothing to do. */
const NO_CHANGE = /^(Already subscribed|Subscription Not Found)/i;
/** Far more than a connection may have. */
const MAX_BOOKS = 4096;
const SIDES = ['buy', 'sell'] as const;
const TRADE_NUMBERS = /("(?:price|qty|trade_id)"\s*:\s*)(\d[\d.eE+-]*)/g;
const MAINTENANCE: Problem = { reason: 'disconnected', detail: 'Kraken is down for maintenance' };

const MESSAGE = new json.Keys('channel', 'type', 'data');
const DATA = new json.Keys('symbol', 'bids', 'asks', 'checksum', 'timestamp');
const LEVEL = new json.Keys('price', 'qty');
const CHANNEL = new json.Words('book');
const TYPES = new json.Words('update', 'snapshot');

export function krakenReader(sink: EventSink, depth: number | undefined): Reader {
  return readerOf(new KrakenWire(sink, depth));
}

/** Kraken's words, if the message refuses something. Its rate limiter writes `Error`, and nothing else. */
export function errorIn({ success, error, Error: bare }: Record<string, unknown>): string | undefined {
  const words = textOf(error) ?? textOf(bare) ?? (success === false ? 'an error' : undefined);
  return words === undefined || NO_CHANGE.test(words) ? undefined : words;
}

/** There are no ids, and only a checksum shows a loss. Numbers have no quotes, so they are read from their text. */
class KrakenWire implements Wire {
  private readonly updates = new BookEvents();
  private readonly checksums: number[] = [];
  private readonly books = new Map<string, { depth: number | undefined; checksum: Checksum }>();
  /** Of the update that is being delivered. */
  private checksum = new Checksum();
  private index = 0;
  private type = '';

  constructor(
    private readonly sink: EventSink,
    private readonly depth: number | undefined,
  ) {}

  scan(): boolean {
    let channel = (this.type = '');
    this.updates.clear();
    for (let key = MESSAGE.first(); key !== json.END; key = MESSAGE.next()) {
      if (key === 'data')
        for (let more = json.list(); more; more = json.nextItem()) this.scanBook(this.updates.add());
      else if (key === 'type') this.type = TYPES.read();
      else if (key !== 'channel') json.skip();
      else if ((channel = CHANNEL.read()) === '') return false;
    }
    json.finish();
    // Only older snapshots have no time.
    for (let i = 0; i < this.updates.count; i++)
      if (this.type === 'update' && this.updates.at(i).time === 0) return false;
    return channel !== '' && this.type !== '' && this.updates.count > 0;
  }

  deliver(): void {
    const { updates } = this;
    for (let i = 0; i < updates.count; i++) {
      const update = updates.at(i);
      const book = this.bookOf(update.symbol);
      update.isSnapshot = this.type === 'snapshot';
      if (update.isSnapshot) {
        // Only an acknowledgement tells the depth, and a recording may lack it.
        const levels = Math.max(update.bids.count, update.asks.count);
        update.window = book.depth ?? DEPTHS.find((depth) => depth >= levels);
        book.checksum.forgetPlaces();
      }
      this.checksum = book.checksum;
      this.index = i;
      update.agreesWith = this.agreesWith;
      this.sink.onBook(update);
    }
  }

  parse(message: Record<string, unknown> | undefined, text: string): void {
    const { sink } = this;
    if (!message) return blameUnreadable(sink, []);
    const { channel, method, result } = message;
    const error = errorIn(message);
    const data = recordsIn(message.data);
    if (channel === 'trade') {
      if (message.type === 'update') this.deliverTrades(text);
      else if (message.type !== 'snapshot') sink.onUnreadable?.(undefined, 'trades');
    } else if (
      channel === 'book' ||
      data.some((book) => 'checksum' in book && 'bids' in book && channel !== 'level3')
    ) {
      blameUnreadable(
        sink,
        data.map(({ symbol }) => symbol),
      );
    } else if (channel === 'status') {
      if (data.some(({ system }) => system === 'maintenance')) sink.onBroken?.(MAINTENANCE);
    } else if (error !== undefined) {
      sink.onRefusal?.(textOf(message.symbol), error, streamNamed(REQUEST_IDS, message.req_id));
    } else if (isRecord(result) && result.channel === 'trade' && typeof result.symbol === 'string') {
      if (method === 'subscribe') sink.onSubscribed?.(result.symbol, 'trades');
    } else if (isRecord(result) && result.channel === 'book' && typeof result.symbol === 'string') {
      if (method === 'unsubscribe') sink.onInterrupted?.(result.symbol);
      else this.bookOf(result.symbol).depth = DEPTHS.find((depth) => depth === result.depth) ?? this.depth;
    } else if (method === undefined && channel !== 'heartbeat') {
      sink.onUnknown?.();
    }
  }

  private readonly agreesWith = (book: OrderBook): boolean =>
    this.checksum.agrees(book, this.updates.at(this.index), this.checksums[this.index]);

  private bookOf(symbol: string): { depth: number | undefined; checksum: Checksum } {
    const { books, depth } = this;
    let book = books.get(symbol);
    if (book) return book;
    if (books.size === MAX_BOOKS) books.clear();
    books.set(symbol, (book = { depth, checksum: new Checksum() }));
    return book;
  }

  private scanBook(update: BookEvent): void {
    let checksum = UNSET;
    update.time = 0;
    for (let key = DATA.first(); key !== json.END; key = DATA.next()) {
      if (key === 'symbol') update.symbol = json.name();
      else if (key === 'bids') scanLevels(update.bids);
      else if (key === 'asks') scanLevels(update.asks);
      else if (key === 'checksum') checksum = json.integer();
      else if (key === 'timestamp') update.time = json.time();
      else json.skip();
    }
    checkBookEvent(update);
    if (checksum < 0) throw json.UNEXPECTED;
    this.checksums[this.updates.count - 1] = checksum;
  }

  private deliverTrades(text: string): void {
    const message = tryParseJson(text.replace(TRADE_NUMBERS, '$1"$2"'));
    for (const { symbol, trade_id: label, price, qty, side, timestamp } of tradesIn(
      this.sink,
      isRecord(message) && message.data,
    ))
      deliverTrade(this.sink, {
        symbol,
        label,
        price,
        qty,
        side,
        sides: SIDES,
        time: Date.parse(textOf(timestamp) ?? ''),
        number: Number(textOf(label)),
      });
  }
}

function scanLevels(levels: LevelList): void {
  levels.count = 0;
  for (let more = json.list(); more; more = json.nextItem()) {
    levels.reserve(levels.count + 1);
    const { data } = levels;
    const at = levels.count++ * STRIDE;
    data[at] = data[at + QTY] = UNSET;
    for (let key = LEVEL.first(); key !== json.END; key = LEVEL.next()) {
      if (key === '') json.skip();
      else json.number(data, key === 'price' ? at : at + QTY);
    }
    if (data[at] < 0 || data[at + QTY] < 0) throw json.UNEXPECTED;
  }
}
