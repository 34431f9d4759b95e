import type { Client, ListedBook, NotLive, Subscription, Top } from '../../client/types.js';
import { exact } from './ladder.js';

export interface BestPrice {
  price: string;
  symbol: string;
  venue: string | undefined;
}

/** What `/best` says of the books of one pair. */
export interface PairBest {
  books: number;
  bid: BestPrice | undefined;
  ask: BestPrice | undefined;
  /** The books without a price. */
  leftOut: { symbol: string; reason: string }[];
}

/** `chosen` and the other books of its pair. One whose assets are not known goes by its symbol. */
export function booksOfPair(books: readonly ListedBook[], chosen: ListedBook): ListedBook[] {
  const pairOf = ({ symbol, base, quote }: ListedBook): string =>
    base && quote ? base + quote : symbol.slice(symbol.indexOf(':') + 1);
  const pair = pairOf(chosen);
  const hasOtherBase = ({ base }: ListedBook): boolean =>
    Boolean(base && chosen.base) && base !== chosen.base;
  return books.filter((book) => pairOf(book) === pair && !hasOtherBase(book));
}

/** The tops of several books. They come from the feed, so they are as current as the ladder, and as soon withdrawn. */
export class PairTops {
  private readonly states = new Map<string, Top | NotLive>();
  private readonly subscription: Subscription;

  constructor(
    client: Client,
    readonly symbols: string[],
    onChange: () => void,
  ) {
    this.subscription = client.top(symbols, (state) => {
      this.states.set(state.symbol, state);
      onChange();
    });
  }

  read(books: readonly ListedBook[]): PairBest {
    const best: PairBest = { books: books.length, bid: undefined, ask: undefined, leftOut: [] };
    for (const { symbol, venue } of books) {
      const state = this.states.get(symbol);
      if (state?.status !== 'live') {
        best.leftOut.push({ symbol, reason: state?.reason ?? 'connecting' });
        continue;
      }
      const { bid, ask } = state;
      if (bid && (!best.bid || exact(bid) > exact(best.bid.price))) best.bid = { price: bid, symbol, venue };
      if (ask && (!best.ask || exact(ask) < exact(best.ask.price))) best.ask = { price: ask, symbol, venue };
    }
    return best;
  }

  close(): void {
    this.subscription.close();
  }
}
