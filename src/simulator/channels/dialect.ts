// What an exchange must say for itself if its books start with a snapshot on the socket. The rest is shared.
import type { IncomingHttpHeaders } from 'node:http';
import type { Connection } from '../connection.js';
import type { Exchange } from '../exchange.js';
import type { Quirk, StreamKind } from '../fault-plan.js';
import type { Level } from '../ladder.js';
import type { Market } from '../market.js';
import type { Rate } from '../rate-window.js';
import type { Reply } from '../replies.js';
import type { Trade } from '../tape.js';
import type { Snapshot } from '../true-book.js';
import type { Venue } from '../venue.js';

/** In a frame, this stands for the frame's number on its connection. */
export const FRAME_NUMBER = '\0';

/** One kind of data, which can be had for each market. */
export interface Channel {
  name: string;
  kind: StreamKind;
  /** Of a book: its levels a side, if not all. */
  depth?: number;
  /** Of a book: the time between updates, if longer than a tick. */
  everyMs?: number;
  /** Of a book: no zero is sent for a level that is pushed out of the window. */
  isTrimmedByClient?: boolean;
  /** Of a book: a reset is a snapshot with the serial 1, and not an update with a lower id. */
  restartsAtOne?: boolean;
  /** Of quotes: they come only with trades. */
  followsTrades?: boolean;
  /** After so long without a change, a book sends an empty update, and quotes repeat the last. */
  repeatAfterMs?: number;
}

export interface Message {
  market: Market;
  channel: Channel;
  /** The first of a subscription, or one that replaces a book. */
  isSnapshot: boolean;
  time: number;
}

/** A quote is a snapshot of one level a side. */
export interface BookMessage extends Message {
  /** The market's update id, now and in the message before. */
  id: number;
  previousId: number;
  /** Counts the messages of this channel and market. */
  serial: number;
  /** The time of the last message that changed the book. */
  changedAt: number;
  /** Best first, though an update may name a level twice. */
  bids: Level[];
  asks: Level[];
  /** The true window after this message, for a checksum. */
  window: Pick<Snapshot, 'bids' | 'asks'>;
  hasWrongChecksum?: boolean;
}

/** One client, as a dialect sees it. */
export interface Client {
  readonly exchange: Exchange;
  readonly connection: Connection;
  /** The market that the exchange spells so. */
  find(symbol: string): Market | undefined;
  marketsOf(channel: Channel): Market[];
  /** False if it was subscribed already, and then no snapshot comes. */
  subscribe(channel: Channel, market: Market, pastTrades?: number): boolean;
  unsubscribe(channel: Channel, market: Market): boolean;
  send(frame: string | object): void;
}

/** One connection's side of the talk. */
export interface Conversation {
  hear(request: string): void;
  warnOfShutdown?(): void;
  tellOfMaintenance?(): void;
  /** A market is new, or its status has changed. */
  tellOfListing?(market: Market): void;
}

export interface RestCall {
  exchange: Exchange;
  markets: Market[];
  query: URLSearchParams;
  headers: IncomingHttpHeaders;
}

/** Routes that name the same object share its allowance. */
export type RestLimit = Rate & { refusal: Reply };

export interface RestRoute {
  /** What faults call it: Binance's name for the route that does the same. */
  endpoint: 'exchangeInfo' | 'bookTicker';
  limit?: RestLimit;
  answer(call: RestCall): Reply;
}

export interface Dialect extends Omit<Venue, 'start'> {
  socketPath: string;
  quirks: readonly Quirk[];
  /** By path. */
  rest: Partial<Record<string, RestRoute>>;
  /** A subscription's snapshot comes ahead of its acknowledgement. */
  acknowledgesLast?: boolean;
  /** Finds the last digit of the last quantity in a book's frame. */
  lastDigit: RegExp;
  greet(client: Client): Conversation;
  book(message: BookMessage): string;
  quote(message: BookMessage): string;
  /** Oldest first. */
  trades(message: Message, trades: Trade[]): string[];
}
