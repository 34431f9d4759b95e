import * as json from '../../core/book/json-reader.js';
import type { Stream } from '../../core/market/streams.js';
import type { Reader, EventSink } from '../events.js';
import {
  checkBookEvent,
  clearBookEvent,
  deliverQuote,
  deliverTrade,
  emptyBookEvent,
  readerOf,
  textOf,
  tradesIn,
  UNSET,
  type Wire,
} from '../reading.js';

const BOOK_TOPIC = /^orderbook\.([1-9]\d{0,3})\.(.+)$/;
const NAMED_TOPIC = /(orderbook\.\d+|publicTrade)\.([\w-]+)/;
/** These errors only say that there was nothing to do. */
const NO_CHANGE = /already (un)?subscribed/i;
const SIDES = ['Buy', 'Sell'] as const;
/** Far more than a connection may have. */
const MAX_TOPICS = 4096;

const MESSAGE = new json.Keys('topic', 'ts', 'type', 'data', 'cts');
const DATA = new json.Keys('s', 'b', 'a', 'u', 'seq');
const TYPES = new json.Words('delta', 'snapshot');

export function bybitReader(sink: EventSink): Reader {
  return readerOf(new BybitWire(sink));
}

function topicIn(text: unknown): { symbol: string; stream: Stream } | undefined {
  const match = NAMED_TOPIC.exec(textOf(text) ?? '');
  if (!match) return undefined;
  const [, channel, symbol] = match;
  return {
    symbol,
    stream: channel === 'publicTrade' ? 'trades' : channel === 'orderbook.1' ? 'bbo' : 'depth',
  };
}

/** Each topic counts its updates in `u`. Quotes count theirs apart, and only `seq` places them among a book's. */
class BybitWire implements Wire {
  private readonly update = emptyBookEvent();
  private readonly topics = new Map<string, { symbol: string; depth: number }>();
  /** Of each symbol's last snapshot. A recording can hold a book at two depths, whose updates must not mix. */
  private readonly depths = new Map<string, number | undefined>();

  constructor(private readonly sink: EventSink) {}

  scan(): boolean {
    const update = clearBookEvent(this.update);
    let type = '';
    update.lastId = update.sequence = UNSET;
    for (let key = MESSAGE.first(); key !== json.END; key = MESSAGE.next()) {
      if (key === 'data') this.scanData();
      else if (key === 'ts') update.time = json.integer();
      else if (key === 'type') type = TYPES.read();
      else if (key !== 'topic') json.skip();
      else if (!this.takeTopic(json.name())) return false;
    }
    json.finish();
    checkBookEvent(update);
    // The count starts over when the service restarts, with the whole book.
    update.isSnapshot = type === 'snapshot' || update.lastId === 1;
    update.previousId = update.lastId - 1;
    return type !== '';
  }

  deliver(): void {
    const { sink, update, depths } = this;
    if (update.window === 1) return update.isSnapshot ? deliverQuote(sink, update) : undefined;
    if (update.isSnapshot && depths.size < MAX_TOPICS) depths.set(update.symbol, update.window);
    if ((depths.get(update.symbol) ?? update.window) === update.window) sink.onBook(update);
  }

  parse(message: Record<string, unknown> | undefined): void {
    const { sink } = this;
    if (!message) return sink.onUnreadable?.(undefined);
    const topic = textOf(message.topic) ?? '';
    const book = BOOK_TOPIC.exec(topic);
    if (book) {
      if (book[1] === '1') sink.onUnreadable?.(undefined, 'bbo');
      else sink.onUnreadable?.(book[2], 'depth');
    } else if (topic.startsWith('publicTrade.')) {
      const symbol = topic.slice(topic.indexOf('.') + 1);
      for (const { i: label, p: price, v: qty, S: side, T } of tradesIn(sink, message.data, symbol))
        deliverTrade(sink, {
          symbol,
          label,
          price,
          qty,
          side,
          sides: SIDES,
          time: typeof T === 'number' ? T : NaN,
        });
    } else if (message.success === false) {
      const error = textOf(message.ret_msg) ?? 'an error';
      const named = topicIn(error);
      if (!NO_CHANGE.test(error))
        sink.onRefusal?.((named ?? topicIn(message.req_id))?.symbol, error, named?.stream);
    } else if (message.op === 'subscribe') {
      const asked = topicIn(message.req_id);
      if (asked) sink.onSubscribed?.(asked.symbol, asked.stream);
    } else if (message.op === undefined) {
      sink.onUnknown?.();
    }
  }

  private takeTopic(name: string): boolean {
    const { topics, update } = this;
    let topic = topics.get(name);
    if (!topic) {
      const match = BOOK_TOPIC.exec(name);
      if (!match) return false;
      if (topics.size === MAX_TOPICS) topics.clear();
      topics.set(name, (topic = { symbol: match[2], depth: Number(match[1]) }));
    }
    update.symbol = topic.symbol;
    update.window = topic.depth;
    return true;
  }

  private scanData(): void {
    const { update } = this;
    for (let key = DATA.first(); key !== json.END; key = DATA.next()) {
      if (key === 'b') json.pairs(update.bids);
      else if (key === 'a') json.pairs(update.asks);
      else if (key === 'u') update.lastId = json.integer();
      else if (key === 'seq') update.sequence = json.integer();
      else json.skip();
    }
  }
}
