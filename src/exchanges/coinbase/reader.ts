import * as json from '../../core/book/json-reader.js';
import { LevelList, QTY } from '../../core/book/level-list.js';
import { isId } from '../../core/book/read-levels.js';
import type { Problem } from '../../core/market/status.js';
import type { Stream } from '../../core/market/streams.js';
import { isRecord } from '../../util/json.js';
import type { Steps } from '../../util/turns.js';
import type { BookEvent, Reader, EventSink } from '../events.js';
import {
  blameUnreadable,
  checkBookEvent,
  deliverTrade,
  parseWith,
  BookEvents,
  recordsIn,
  textOf,
  tradesIn,
  UNSET,
} from '../reading.js';

export const CHANNELS: Partial<Record<Stream, string>> = { depth: 'level2', trades: 'market_trades' };
/** A trade has its maker's side, so the taker bought where it says SELL. */
const SIDES = ['SELL', 'BUY'] as const;
const LOST: Problem = { reason: 'gap', detail: 'a message of its connection was lost' };

const MESSAGE = new json.Keys('channel', 'timestamp', 'sequence_num', 'events');
const EVENT = new json.Keys('type', 'product_id', 'updates');
const UPDATE = new json.Keys('side', 'event_time', 'price_level', 'new_quantity');
const CHANNEL = new json.Words('l2_data');
const TYPES = new json.Words('update', 'snapshot');
const BOOK_SIDES = new json.Words('bid', 'offer');
const level = new LevelList(1);

export function coinbaseReader(sink: EventSink): Reader {
  const wire = new CoinbaseWire(sink);
  return (bytes, start, end) => {
    const steps = wire.read(bytes, start, end);
    return steps.next().done ? undefined : steps;
  };
}

/** Every message of a connection has the next number, whatever its book. A snapshot can take megabytes. */
class CoinbaseWire {
  private readonly updates = new BookEvents();
  private lastNumber = UNSET;

  constructor(private readonly sink: EventSink) {}

  /** A message that cannot be read gets a second pass that `skipsLevels`, to learn whose it is. */
  *read(bytes: Buffer, start?: number, end?: number, skipsLevels: boolean = false): Steps {
    const { updates } = this;
    let [channel, number, time] = ['', UNSET, UNSET];
    updates.clear();
    json.begin(bytes, start, end);
    try {
      for (let key = MESSAGE.first(); key !== json.END; key = MESSAGE.next()) {
        if (key === 'timestamp') time = json.time();
        else if (key === 'sequence_num') number = json.integer();
        else if (key === 'events')
          for (let more = json.list(); more; more = json.nextItem())
            yield* scanEvent(updates.add(), skipsLevels ? skipUpdates : scanUpdates);
        else if (key !== 'channel') json.skip();
        else if ((channel = CHANNEL.read()) === '') break;
      }
      if (channel !== '') json.finish();
    } catch {
      if (channel !== '' && !skipsLevels) return yield* this.read(bytes, start, end, true);
      channel = '';
    }
    if (channel === '' || number < 0 || time < 0) parseWith(this, bytes.subarray(start, end));
    else if (this.takeNumber(number)) this.deliver(time, skipsLevels);
  }

  private deliver(time: number, isUnreadable: boolean): void {
    const { updates } = this;
    for (let i = 0; i < updates.count; i++) {
      updates.at(i).time = time;
      if (isUnreadable) this.sink.onUnreadable?.(updates.at(i).symbol, 'depth');
      else this.sink.onBook(updates.at(i));
    }
  }

  parse(message: Record<string, unknown> | undefined): void {
    const { sink } = this;
    if (!message) return blameUnreadable(sink, []);
    const { type, channel, sequence_num: number } = message;
    if (type === 'error') return sink.onRefusal?.(undefined, textOf(message.message) ?? 'an error');
    // If a book's message has lost its number, the next one shows that.
    if (!isId(number)) return sink.onUnknown?.();
    if (!this.takeNumber(number)) return;
    const events = recordsIn(message.events);
    if (channel === CHANNELS.trades) {
      // A snapshot holds past trades.
      for (const { type, trades } of tradesIn(sink, message.events))
        if (type !== 'snapshot') this.deliverTrades(tradesIn(sink, type === 'update' && trades));
    } else if (channel === 'subscriptions') {
      for (const { subscriptions } of events) {
        const products = isRecord(subscriptions) && subscriptions.market_trades;
        if (Array.isArray(products)) for (const id of products) sink.onSubscribed?.(String(id), 'trades');
      }
    } else if (channel === 'l2_data' || events.some((event) => 'updates' in event)) {
      blameUnreadable(
        sink,
        events.map((event) => event.product_id),
      );
    } else if (channel !== 'heartbeats') {
      sink.onUnknown?.();
    }
  }

  /** Returns false for a repeat. In a recording, 0 can also start another connection. */
  private takeNumber(number: number): boolean {
    const { lastNumber } = this;
    if (number <= lastNumber && (number > 0 || lastNumber === 0)) return false;
    this.lastNumber = number;
    if (lastNumber !== UNSET && number !== lastNumber + 1) this.sink.onBroken?.(LOST);
    return true;
  }

  /** They come newest first. */
  private deliverTrades(trades: Record<string, unknown>[]): void {
    trades.sort((a, b) => Number(textOf(a.trade_id)) - Number(textOf(b.trade_id)));
    for (const { product_id: symbol, trade_id: label, price, size: qty, side, time } of trades)
      deliverTrade(this.sink, {
        symbol,
        label,
        price,
        qty,
        side,
        sides: SIDES,
        time: Date.parse(textOf(time) ?? ''),
        number: Number(textOf(label)),
      });
  }
}

function* scanEvent(update: BookEvent, takeUpdates: typeof scanUpdates): Steps {
  let type = '';
  for (let key = EVENT.first(); key !== json.END; key = EVENT.next()) {
    if (key === 'type') type = TYPES.read();
    else if (key === 'product_id') update.symbol = json.name();
    else if (key !== 'updates') json.skip();
    else {
      update.bids.count = update.asks.count = 0;
      const hasUpdates = json.list();
      while (hasUpdates && takeUpdates(update)) {
        const resume = json.pause();
        yield;
        resume();
      }
    }
  }
  if (type === '') throw json.UNEXPECTED;
  update.isSnapshot = type === 'snapshot';
  update.time = 0;
  checkBookEvent(update);
}

/** Returns whether it has stopped for a pause, with more to read. */
function scanUpdates({ bids, asks }: BookEvent): boolean {
  while (!json.isStepOver()) {
    let side = '';
    level.data[0] = level.data[QTY] = UNSET;
    for (let key = UPDATE.first(); key !== json.END; key = UPDATE.next()) {
      if (key === 'side') side = BOOK_SIDES.read();
      else if (key === 'price_level') json.number(level.data, 0);
      else if (key === 'new_quantity') json.number(level.data, QTY);
      else json.skip();
    }
    if (side === '' || level.data[0] < 0 || level.data[QTY] < 0) throw json.UNEXPECTED;
    const levels = side === 'bid' ? bids : asks;
    levels.insert(levels.count, level, 0);
    if (!json.nextItem()) return false;
  }
  return true;
}

function skipUpdates(): boolean {
  while (!json.isStepOver()) {
    json.skip();
    if (!json.nextItem()) return false;
  }
  return true;
}
