import { Market } from '../../../dist/core/market/market.js';
import { type Copy, MultiCopyBook } from '../../../dist/core/market/multi-copy-book.js';
import type { EventSink } from '../../../dist/exchanges/events.js';
import { VENUES } from '../../../dist/exchanges/registry.js';
import type { JobFactory } from '../harness/job.js';
import type { Capture } from '../traffic/capture.js';
import type { Sides } from '../traffic/wire.js';
import { priceOf, sidesOf } from './depthgate-book.js';

/** Books are numbered as the capture's symbols are. */
interface Follower {
  push(frame: Buffer): void;
  /** Writes a book's best bid and ask into `tops`. */
  readTop(book: number, tops: Float64Array, at: number): void;
  sides(): Sides[];
}

/** Starts over, from the snapshots. */
type Follow = (snapshots: Buffer[]) => Follower;

function refuse(what: unknown): never {
  throw new Error(`The traffic was not taken as updates of its books: ${JSON.stringify(what)}`);
}

function loadDepthgate({ venue, symbols, depth }: Capture): Follow {
  const adapter = VENUES[venue];
  const carried = new Map<string, { synced: MultiCopyBook; copy: Copy }>();
  const sink: EventSink = {
    onBook(push) {
      const { synced, copy } = carried.get(push.symbol) ?? refuse(push.symbol);
      const outcome = synced.take(copy, push, push.time);
      if (outcome === 'new' && copy.book) synced.serve(copy.book, push.time);
      else if (outcome !== 'applied') refuse(outcome);
    },
    onQuote: refuse,
    onTrade: refuse,
    onUnreadable: refuse,
    onInterrupted: refuse,
    onRefusal: refuse,
    onBroken: refuse,
    onShutdownNotice: () => refuse('a notice'),
  };
  return (snapshots) => {
    const market = new Market();
    for (const symbol of symbols) {
      const synced = new MultiCopyBook(market.add(symbol), adapter.hasIds);
      carried.set(symbol, { synced, copy: { book: undefined } });
    }
    const read = adapter.reader(sink, depth);
    const push = (frame: Buffer): void => {
      const steps = read(frame);
      while (steps?.next().done === false);
    };
    snapshots.forEach(push);
    const books = market.books.map(({ name, live }) => live ?? refuse(name));
    return {
      push,
      readTop(book, tops, at) {
        tops[at] = priceOf(books[book].bestBid);
        tops[at + 1] = priceOf(books[book].bestAsk);
      },
      sides: () => books.map(sidesOf),
    };
  };
}

interface CcxtExchange {
  orderbooks: Record<string, Sides>;
  setMarkets(markets: object[]): void;
  handleOrderBook(client: object, message: unknown): void;
}

async function loadCcxt({ venue, symbols, depth }: Capture): Promise<Follow> {
  // The package's index loads every exchange, which takes seconds.
  const { default: Exchange } = (await import(
    new URL(`src/pro/${venue}.js`, import.meta.resolve('ccxt')).href
  )) as { default: new () => CcxtExchange };
  const exchange = new Exchange();
  exchange.setMarkets(symbols.map((id) => ({ id, symbol: id, type: 'spot', spot: true })));
  // It stands in for the socket's client, so nothing can connect and no promise is settled.
  const client = {
    url: 'spot',
    subscriptions: Object.fromEntries(symbols.map((symbol) => [`books:${symbol}`, { limit: depth }])),
    resolve: () => undefined,
    reject: (error: Error) => refuse(error.message),
  };
  const push = (frame: Buffer): void => exchange.handleOrderBook(client, JSON.parse(frame.toString()));
  return (snapshots) => {
    snapshots.forEach(push);
    const books = symbols.map((symbol) => exchange.orderbooks[symbol]);
    const levelsOf = (side: Sides['bids']): Sides['bids'] => Array.from(side, ([price, qty]) => [price, qty]);
    return {
      push,
      readTop(book, tops, at) {
        tops[at] = books[book].bids[0][0];
        tops[at + 1] = books[book].asks[0][0];
      },
      sides: () => books.map(({ bids, asks }) => ({ bids: levelsOf(bids), asks: levelsOf(asks) })),
    };
  };
}

export const createJob: JobFactory<Capture> = async (contender, capture) => {
  const follow = contender === 'ccxt' ? await loadCcxt(capture) : loadDepthgate(capture);
  const snapshots = capture.snapshots.map((text) => Buffer.from(text));
  const frames = capture.updates.map((text) => Buffer.from(text));
  const books = capture.updates.map((text) =>
    capture.symbols.findIndex((name) => text.includes(`"${name}"`)),
  );
  const tops = new Float64Array(2 * frames.length);
  return {
    units: frames.length,
    prepare() {
      const follower = follow(snapshots);
      return {
        run() {
          for (let i = 0; i < frames.length; i++) {
            follower.push(frames[i]);
            follower.readTop(books[i], tops, 2 * i);
          }
        },
        outcome: () => [[...tops], follower.sides()],
      };
    },
  };
};
