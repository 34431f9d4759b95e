// Reads what `--record` wrote of a book whose snapshots come on its stream, as if the file were one more connection.
import { emptyTop } from '../core/market/quotes.js';
import { isId, readBest, readLevels } from '../core/book/read-levels.js';
import type { Reader, EventSink } from '../exchanges/events.js';
import { deliverTrade, emptyBookEvent } from '../exchanges/reading.js';
import { isRecord, tryParseJson } from '../util/json.js';
import { markOf, readResync } from './marks.js';

export function recordedReader(symbol: string, sink: EventSink): Reader {
  const update = { ...emptyBookEvent(), symbol };
  const quote = { ...emptyTop(), symbol };

  function readPush(id: unknown, time: unknown, bids: unknown, asks: unknown): void {
    if (!isId(id) || !isId(time) || !readLevels(bids, update.bids) || !readLevels(asks, update.asks))
      return sink.onUnreadable?.(undefined);
    sink.onBook(Object.assign(update, { lastId: id, time }));
  }

  function readLine(line: unknown): void {
    if (!isRecord(line)) return sink.onUnreadable?.(undefined);
    const mark = markOf(line);
    const reason = readResync(line);
    const {
      e: event,
      E: time,
      u: id,
      pu,
      b,
      B,
      a,
      A,
      t,
      i: label,
      p: price,
      q: qty,
      m,
    } = isRecord(line.data) ? line.data : {};
    update.isSnapshot = mark !== undefined;
    if (reason) {
      sink.onBroken?.({ reason });
    } else if (mark) {
      update.window = isId(mark.window) && mark.window > 0 ? mark.window : undefined;
      readPush(line.lastUpdateId, line.E, line.bids, line.asks);
    } else if (event === 'depthUpdate' && isId(pu)) {
      update.previousId = pu;
      readPush(id, time, b, a);
    } else if (event === 'trade' && isId(t) && isId(time)) {
      deliverTrade(sink, { symbol, label, price, qty, side: m, sides: [false, true], time, number: t });
    } else if (
      event === 'bookTicker' &&
      isId(id) &&
      isId(time) &&
      readBest(b, B, quote.bestBid) &&
      readBest(a, A, quote.bestAsk)
    ) {
      sink.onQuote?.(Object.assign(quote, { updateId: id, time }));
    }
  }

  return (bytes): undefined => {
    readLine(tryParseJson(bytes.toString()));
  };
}
