import { decodeScan } from '../../../dist/exchanges/binance/wire/scan-decoder.js';
import { readSnapshot } from '../../../dist/exchanges/binance/wire/snapshot.js';
import { Market } from '../../../dist/core/market/market.js';
import { SyncedBook } from '../../../dist/core/market/synced-book.js';
import { contiguousIds } from '../../../dist/core/sync/sequence.js';
import type { JobFactory } from '../harness/job.js';
import type { Recording } from '../traffic/recording.js';
import { type Level, parseDiff, type Sides, toNumbers, type WireLevel } from '../traffic/wire.js';
import { priceOf, sidesOf } from './depthgate-book.js';

interface Follower {
  /** Applies a frame, and writes the best bid and ask into `tops`. */
  push(frame: Buffer, tops: Float64Array, at: number): void;
  sides(): Sides;
}

type Follow = (recording: Recording) => Follower;

const followWithDepthgate: Follow = ({ symbol, snapshot }) => {
  const synced = new SyncedBook(new Market().add(symbol), contiguousIds);
  const { sync } = synced;
  const levels = readSnapshot(snapshot, 0, () => true);
  if (levels) synced.pushSnapshot(sync.expectSnapshot(), levels);
  const { book } = sync;
  if (!book) throw new Error(`The snapshot of ${symbol} was refused`);
  return {
    push(bytes, tops, at) {
      const frame = decodeScan(bytes);
      if (frame.kind === 'diff') sync.pushDiff(frame);
      tops[at] = priceOf(book.bestBid);
      tops[at + 1] = priceOf(book.bestAsk);
    },
    sides: () => sidesOf(book),
  };
};

async function loadTardis(): Promise<Follow> {
  const { TardisBook } = await import('../peers/tardis-book.js');
  return ({ snapshot }) => {
    const tardis = new TardisBook(snapshot);
    return {
      push(bytes, tops, at) {
        tardis.apply(parseDiff(bytes.toString()));
        tops[at] = tardis.book.bestBid()?.price ?? NaN;
        tops[at + 1] = tardis.book.bestAsk()?.price ?? NaN;
      },
      sides: () => tardis.sides(),
    };
  };
}

interface CcxtSide extends Array<Level> {
  store(price: number, qty: number): void;
}

async function loadCcxt(): Promise<Follow> {
  // The package exports its book only through an exchange, and loading those takes seconds.
  const { OrderBook } = (await import(
    new URL('src/base/ws/OrderBook.js', import.meta.resolve('ccxt')).href
  )) as {
    OrderBook: new (snapshot: Sides) => { bids: CcxtSide; asks: CcxtSide };
  };
  const store = (side: CcxtSide, levels: WireLevel[]): void => {
    for (const level of levels) side.store(parseFloat(level[0]), parseFloat(level[1]));
  };
  return ({ snapshot }) => {
    const { bids, asks } = new OrderBook({ bids: toNumbers(snapshot.bids), asks: toNumbers(snapshot.asks) });
    return {
      push(bytes, tops, at) {
        const { b, a } = parseDiff(bytes.toString());
        store(bids, b);
        store(asks, a);
        tops[at] = bids[0][0];
        tops[at + 1] = asks[0][0];
      },
      sides: () => ({ bids: [...bids], asks: [...asks] }),
    };
  };
}

async function loadOrderbooks(): Promise<Follow> {
  const { OrderBook, OrderBookLevel } = await import('orderbooks');
  return ({ symbol, snapshot }) => {
    const convert = (bids: WireLevel[], asks: WireLevel[]): ReturnType<typeof OrderBookLevel>[] => [
      ...toNumbers(bids).map(([price, qty]) => OrderBookLevel(symbol, price, 'Buy', qty)),
      ...toNumbers(asks).map(([price, qty]) => OrderBookLevel(symbol, price, 'Sell', qty)),
    ];
    // By default it keeps 250 levels, which would be another book.
    const book = new OrderBook(symbol, { maxDepth: Infinity }).handleSnapshot(
      convert(snapshot.bids, snapshot.asks),
    );
    const side = (name: string): Level[] =>
      book.book.filter((level) => level[2] === name).map((level) => [level[1], level[3]]);
    return {
      push(bytes, tops, at) {
        const { b, a } = parseDiff(bytes.toString());
        const levels = convert(b, a);
        book.handleDelta(
          levels.filter((level) => level[3] === 0),
          levels.filter((level) => level[3] !== 0),
        );
        tops[at] = book.getBestBid() ?? NaN;
        tops[at + 1] = book.getBestAsk() ?? NaN;
      },
      sides: () => ({ bids: side('Buy'), asks: side('Sell').reverse() }),
    };
  };
}

const CONTENDERS: Record<string, () => Follow | Promise<Follow>> = {
  depthgate: () => followWithDepthgate,
  'tardis-dev': loadTardis,
  ccxt: loadCcxt,
  orderbooks: loadOrderbooks,
};

export const createJob: JobFactory<Recording> = async (contender, recording) => {
  const follow = await CONTENDERS[contender]();
  const frames = recording.frames.map((frame) => Buffer.from(frame));
  const tops = new Float64Array(2 * frames.length);
  return {
    units: frames.length,
    prepare() {
      const follower = follow(recording);
      return {
        run() {
          for (let i = 0; i < frames.length; i++) follower.push(frames[i], tops, 2 * i);
        },
        outcome: () => [[...tops], follower.sides()],
      };
    },
  };
};
