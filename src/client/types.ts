// All that this file exports is public, in both `depthgate` and `depthgate/client`.

/** The books of a gateway or of `openBooks`, kept up until you close them. */
export interface Client {
  /**
   * Follows the best bid and ask of one book, several, or all (`'*'`). `listener` gets each new state of each
   * book, which replaces the one before.
   */
  top(symbols: string | readonly string[], listener: (state: Top | NotLive) => void): Subscription;
  /** Like `top`, with the best levels of each side. The client keeps them up to date, and checks every step. */
  book(
    symbols: string | readonly string[],
    listener: (state: Book | NotLive) => void,
    options?: BookOptions,
  ): Subscription;
  /** Like `top`, from the exchange's own quotes where those are newer than the book. It is sooner, and shows more changes. */
  bbo(symbols: string | readonly string[], listener: (state: Top | NotLive) => void): Subscription;
  /** `listener` gets each trade once and in order, whatever the book's status, or a gap where some were lost. */
  trades(symbols: string | readonly string[], listener: (event: Trade | TradeGap) => void): Subscription;
  /** Closes every subscription and connection, and fails the queries that are under way. */
  close(): void;

  // Each query resolves to what its REST route answers, or rejects with a `QueryError`.

  /** Every book and its status. */
  getBooks(): Promise<BooksReply>;
  /** One book's status and instrument, live or not. */
  getBook(symbol: string): Promise<BookReply>;
  getTop(symbol: string): Promise<TopReply>;
  /** Like `getTop`, from the exchange's own quotes where those are newer than the book. */
  getBbo(symbol: string): Promise<TopReply>;
  getDepth(symbol: string, options?: DepthOptions): Promise<DepthReply>;
  /** What a market order would cost, before fees. */
  getQuote(symbol: string, order: OrderByQty | OrderByNotional): Promise<QuoteReply>;
  /** The latest trades, oldest first. */
  getTrades(symbol: string, options?: TradesOptions): Promise<TradesReply>;
  /** The tops of several books, or of all. */
  getTops(symbols?: string | readonly string[]): Promise<TopsReply>;
  /** The best bid and ask of one pair across books and, given an order, its cheapest split. */
  getBest(symbols: readonly string[], order?: OrderByQty): Promise<BestReply>;
}

export type Depth = 5 | 10 | 20 | 50 | 100 | 500 | 1000;

export interface BookOptions {
  /** Levels a side. Default 20. */
  depth?: Depth | undefined;
}

export interface Subscription {
  /** Except for trades, the listener's last call for each book has the reason `closed`. */
  close(): void;
}

/** The top of a live book. Prices and quantities are exact decimal strings, or `null` for an empty side. */
export interface Top {
  /** As you wrote it when you subscribed. */
  readonly symbol: string;
  readonly status: 'live';
  readonly bid: string | null;
  readonly bidQty: string | null;
  readonly ask: string | null;
  readonly askQty: string | null;
  readonly spread: string | null;
  readonly mid: string | null;
  /** The exchange's update id. */
  readonly updateId: number;
  /** The exchange's event time, in ms. */
  readonly ts: number;
}

/** Exact decimal strings. */
export type Level = readonly [price: string, qty: string];

/** The best levels of a live book. States share their lists, so copy one before you sort or reverse it. */
export interface Book {
  /** As you wrote it when you subscribed. */
  readonly symbol: string;
  readonly status: 'live';
  /** Best first. Fewer than `depth` if the side, or what the gateway knows of it, ends sooner. */
  readonly bids: readonly Level[];
  readonly asks: readonly Level[];
  /** The exchange's update id. */
  readonly updateId: number;
  /** The exchange's event time, in ms. */
  readonly ts: number;
}

export interface Trade {
  readonly type: 'trade';
  /** As you wrote it when you subscribed. */
  readonly symbol: string;
  readonly id: string;
  /** Exact decimal strings. */
  readonly price: string;
  readonly qty: string;
  /** The taker's side. */
  readonly side: 'buy' | 'sell';
  /** The trade's time, in ms. */
  readonly ts: number;
}

/** Trades were lost at this point. */
export interface TradeGap {
  readonly type: 'gap';
  /** As you wrote it when you subscribed. */
  readonly symbol: string;
  /** How many, or `null` if that is unknown, as after a lost connection. */
  readonly missed: number | null;
}

/** A book has no price now, and the last one is void. */
export interface NotLive {
  /** As you wrote it when you subscribed. */
  readonly symbol: string;
  /** `offline` is about this client's connection. The others are about the book, or this client's copy of it. */
  readonly status: 'syncing' | 'unavailable' | 'offline';
  /** For `offline`: `connecting`, `connection-failed` or `closed`. Otherwise such as `gap` or `out-of-step`. */
  readonly reason: string;
  /** For people: what happened. `lagging` has it if this client's link is late, and not if the gateway's is. */
  readonly detail?: string;
}

export interface DepthOptions {
  /** Levels a side, up to 5000. Default 20. */
  limit?: number | 'all' | undefined;
  /** Sums levels into price buckets of this width. */
  group?: string | number | undefined;
  /** Also lists levels past the horizon, where others may be missing between them. */
  unverified?: boolean | undefined;
}

export interface TradesOptions {
  /** Up to 1000. Default 100. */
  limit?: number | undefined;
  /** Lists the trades that follow this id, in place of the newest. */
  after?: string | undefined;
}

/** A buy takes asks, and a sell bids. */
export interface OrderByQty {
  side: 'buy' | 'sell';
  qty: string | number;
}

export interface OrderByNotional {
  side: 'buy' | 'sell';
  /** Price times quantity. */
  notional: string | number;
}

// In a reply, `symbol` is the book's own name, however you spelled it. Prices and quantities are exact decimal strings.

export interface BooksReply {
  /** Where the prices come from. `custom` is an address of your own. */
  readonly source: 'exchange' | 'custom' | 'simulated' | 'replay';
  readonly books: readonly ListedBook[];
}

export interface ListedBook {
  readonly symbol: string;
  readonly status: 'live' | 'syncing' | 'unavailable';
  /** Why it is not live. */
  readonly reason?: string;
  readonly detail?: string;
  /** The last at which it was live. */
  readonly updateId: number | null;
  readonly ts: number | null;
  readonly venue?: string;
  readonly base?: string;
  readonly quote?: string;
}

/** What the exchange's listing says is `null` until that has been read. */
export interface BookReply extends Omit<ListedBook, 'venue' | 'base' | 'quote'> {
  readonly venue: string | null;
  readonly exchangeSymbol: string | null;
  readonly base: string | null;
  readonly quote: string | null;
  readonly tickSize: string | null;
  readonly lotSize: string | null;
  /** `null` unless quantities are contracts. */
  readonly contractSize: string | null;
  /** The last moment, in epoch ms, at which it was shown to be current. */
  readonly confirmedAt: number | null;
  readonly levels: { readonly bids: number; readonly asks: number } | null;
  readonly horizon: DepthReply['horizon'] | null;
  readonly updates: number;
  readonly resyncs: number;
  readonly lastAudit: {
    readonly ts: number;
    readonly updateId: number;
    readonly compared: number;
    readonly mismatches: number;
  } | null;
}

export type TopReply = Omit<Top, 'status'>;

export interface TopsReply {
  readonly tops: readonly TopReply[];
  /** The books that are left out. */
  readonly notLive: readonly { readonly symbol: string; readonly reason: string }[];
}

export interface DepthReply extends Omit<Book, 'status'> {
  /** The worst price up to which every level of a side is known, or `null` if all are. */
  readonly horizon: { readonly bid: string | null; readonly ask: string | null };
}

export interface TradesReply {
  readonly symbol: string;
  readonly trades: readonly Omit<Trade, 'type' | 'symbol'>[];
}

/** Prices are `null` if the order gets nothing. */
export interface QuoteReply {
  readonly symbol: string;
  readonly side: 'buy' | 'sell';
  /** What the order gets. */
  readonly qty: string;
  readonly notional: string;
  readonly avgPrice: string | null;
  readonly worstPrice: string | null;
  readonly slippageBps: string | null;
  /** `false` if the known levels cannot fill the order. */
  readonly complete: boolean;
  readonly updateId: number;
  readonly ts: number;
}

export interface BestReply {
  /** `null` if no live book has one. */
  readonly bid: { readonly symbol: string; readonly price: string; readonly qty: string } | null;
  readonly ask: BestReply['bid'];
  readonly notLive: TopsReply['notLive'];
  /** Only with an order. */
  readonly fill?: Pick<QuoteReply, 'qty' | 'notional' | 'avgPrice' | 'complete'> & {
    readonly legs: readonly { readonly symbol: string; readonly qty: string; readonly worstPrice: string }[];
  };
}
