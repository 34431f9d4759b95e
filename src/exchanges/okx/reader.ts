import * as json from '../../core/book/json-reader.js';
import { isRecord } from '../../util/json.js';
import type { Reader, EventSink } from '../events.js';
import {
  checkBookEvent,
  clearBookEvent,
  deliverQuote,
  deliverTrade,
  emptyBookEvent,
  readerOf,
  streamNamed,
  textOf,
  tradesIn,
  UNSET,
  type Wire,
} from '../reading.js';

export const DEPTH = 400;
export const CHANNELS = { depth: 'books', bbo: 'bbo-tbt', trades: 'trades' } as const;
const UPGRADE_NOTICE = '64008';
const SIDES = ['buy', 'sell'] as const;

const MESSAGE = new json.Keys('arg', 'action', 'data');
const ARG = new json.Keys('channel', 'instId');
const DATA = new json.Keys('asks', 'bids', 'ts', 'checksum', 'seqId', 'prevSeqId');
const BOOK_CHANNELS = new json.Words(CHANNELS.depth, CHANNELS.bbo);
const ACTIONS = new json.Words('update', 'snapshot');

export function okxReader(sink: EventSink): Reader {
  return readerOf(new OkxWire(sink));
}

/** Each update names the id before it. The checksum is retired, and always 0. */
class OkxWire implements Wire {
  private readonly update = { ...emptyBookEvent(), window: DEPTH };
  private channel = '';

  constructor(private readonly sink: EventSink) {}

  scan(): boolean {
    const update = clearBookEvent(this.update);
    let action = (this.channel = '');
    update.lastId = update.previousId = UNSET;
    for (let key = MESSAGE.first(); key !== json.END; key = MESSAGE.next()) {
      if (key === 'data') this.scanData();
      else if (key === 'action') action = ACTIONS.read();
      else if (key !== 'arg') json.skip();
      else if (!this.scanArg()) return false;
    }
    json.finish();
    update.sequence = update.lastId;
    update.isSnapshot = action === 'snapshot';
    checkBookEvent(update);
    return (
      this.channel === CHANNELS.bbo || update.isSnapshot || (action === 'update' && update.previousId >= 0)
    );
  }

  deliver(): void {
    if (this.channel === CHANNELS.bbo) deliverQuote(this.sink, this.update);
    else this.sink.onBook(this.update);
  }

  parse(message: Record<string, unknown> | undefined, text: string): void {
    const { sink } = this;
    if (!message) return text === 'pong' ? undefined : sink.onUnreadable?.(undefined);
    const { event, code, msg, arg, data } = message;
    const { channel, instId } = isRecord(arg) ? arg : {};
    if (event === 'error') {
      const error = textOf(msg) ?? 'an error';
      const stream = streamNamed(CHANNELS, channel ?? /channel:([\w-]+)/.exec(error)?.[1]);
      sink.onRefusal?.(textOf(instId) ?? /instId:([\w-]+)/.exec(error)?.[1], error, stream);
    } else if (event === 'subscribe') {
      const stream = streamNamed(CHANNELS, channel);
      if (stream && typeof instId === 'string') sink.onSubscribed?.(instId, stream);
    } else if (event !== undefined) {
      if (event === 'notice' && code === UPGRADE_NOTICE) sink.onShutdownNotice?.();
    } else if (channel === CHANNELS.trades) {
      for (const { tradeId: label, px: price, sz: qty, side, ts, count } of tradesIn(sink, data, instId)) {
        const parts = { symbol: instId, label, price, qty, side, sides: SIDES };
        deliverTrade(sink, {
          ...parts,
          time: Number(textOf(ts)),
          number: Number(textOf(label)),
          fills: Number(textOf(count)),
        });
      }
    } else if (channel === CHANNELS.depth || channel === CHANNELS.bbo) {
      if (channel === CHANNELS.bbo) sink.onUnreadable?.(undefined, 'bbo');
      else sink.onUnreadable?.(textOf(instId), 'depth');
    } else {
      sink.onUnknown?.();
    }
  }

  private scanArg(): boolean {
    for (let key = ARG.first(); key !== json.END; key = ARG.next()) {
      if (key === 'channel') this.channel = BOOK_CHANNELS.read();
      else if (key === 'instId') this.update.symbol = json.name();
      else json.skip();
    }
    return this.channel !== '';
  }

  private scanData(): void {
    const { update } = this;
    if (!json.list()) return;
    for (let key = DATA.first(); key !== json.END; key = DATA.next()) {
      if (key === 'asks') json.pairs(update.asks);
      else if (key === 'bids') json.pairs(update.bids);
      else if (key === 'ts') update.time = json.integer();
      else if (key === 'seqId') update.lastId = json.integer();
      else if (key === 'prevSeqId') update.previousId = json.integer();
      else json.skip();
    }
    if (json.nextItem()) throw json.UNEXPECTED;
  }
}
