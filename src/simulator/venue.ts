import type { RequestListener } from 'node:http';
import type { Connection, SocketLimits } from './connection.js';
import type { Exchange } from './exchange.js';
import type { Quirk } from './fault-plan.js';
import type { Listing, Naming } from './instruments.js';
import type { Market, Publication } from './market.js';
import type { TradeIds } from './tape.js';

/** Everything in which one simulated exchange differs from another. */
export interface Venue extends Listing {
  /** What it lists unless it is told otherwise. */
  symbols: readonly string[];
  limits: SocketLimits;
  weightLimit?: number;
  /** The real exchange answers a subscription with an old snapshot, so `oldSnapshots` applies. */
  hasOldSnapshots?: boolean;
  idStep?: number;
  tradeIds?: TradeIds;
  /** The levels a side of books that are deeper than usual. */
  levels?: Partial<Record<string, number>>;
  /** Throws if the exchange could not list such a symbol. */
  identify(symbol: string): Naming;
  start(exchange: Exchange): Protocol;
}

/** How a running exchange talks to its clients. */
export interface Protocol {
  quirks: readonly Quirk[];
  answer: RequestListener;
  /** Undefined if there is no socket at this URL. */
  route(url: string): Route | undefined;
  /** Called for each market in each tick. */
  publish(market: Market, publication: Publication): void;
  warnOfShutdown(connection: Connection): void;
  tellOfMaintenance?(connection: Connection): void;
  forget(connection: Connection): void;
}

export interface Route {
  hasTooManyStreams?: boolean;
  open(connection: Connection): void;
}
