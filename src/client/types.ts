export interface ConnectOptions {
  /** One of the gateway's `--api-keys`. */
  key?: string | undefined;
  /** How long the gateway may stay silent, though asked for a sign of life, before it counts as gone. Default 5000. */
  timeoutMs?: number | undefined;
  /**
   * How far this client may trail the gateway. Past it, each live book is `syncing` with the reason `lagging` until
   * the link has caught up. Default 3000. 0 turns the check off.
   */
  maxLagMs?: number | undefined;
  /** Hears of each failed connection, refused subscription and failed check. For your logs: the client carries on by itself. */
  onError?: ((error: Error) => void) | undefined;
}

/** One connection to a gateway, kept up until you close it. */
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
  /** Closes every subscription, and the connection. */
  close(): void;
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
