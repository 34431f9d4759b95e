// One channel of one market: what it has told its subscribers, and what it must tell them next.
import type { Exchange } from '../exchange.js';
import type { Market, Publication } from '../market.js';
import type { Channel, Dialect } from './dialect.js';

/** The frames that stand for one message: one, unless a fault has struck. */
export type Frames = string[] & { isBookSnapshot?: boolean };

export interface Topic {
  /** What a new subscriber is sent. Until the first one came, the topic was not told of ticks. */
  greeting(isFirst: boolean, pastTrades?: number): Frames[];
  publish(publication: Publication): Frames[];
}

export interface Setting {
  exchange: Exchange;
  dialect: Dialect;
  market: Market;
  channel: Channel;
}

/** So that no counter looks like that of a service that has just restarted. */
export const FIRST_SERIAL = 3_000_000;
