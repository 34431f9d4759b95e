// What an exchange's folder gives the rest of the gateway.
import type { Logger } from 'pino';
import type { Snapshot } from '../core/book/order-book.js';
import type { MarketBook } from '../core/market/market-book.js';
import type { Market } from '../core/market/market.js';
import type { Problem } from '../core/market/status.js';
import type { Stream } from '../core/market/streams.js';
import type { SequenceRule } from '../core/sync/sequence.js';
import type { Decoder } from './frame.js';
import type { ProxyLookup } from './link/network.js';
import type { Listed, Protocol } from './pushed/protocol.js';

export type { Listed };

export interface Addresses {
  restUrl: string;
  wsUrl: string;
}

interface BaseVenue extends Addresses {
  rule: SequenceRule;
  /** Loads the exchange's client, which most commands have no need of. */
  open(market: Market, options: SourceOptions): Promise<Source>;
}

/** Its snapshots are fetched over REST. */
export interface FetchedVenue extends BaseVenue {
  protocol?: undefined;
  decoders: Record<'scan' | 'json', Decoder>;
  /** Reads a parsed snapshot. `time` stands in where it has none. `isCutOff` says if a side so long may go on. */
  readSnapshot(reply: unknown, time: number, isCutOff: (levels: number) => boolean): Snapshot | undefined;
}

/** Its snapshots come on the stream. */
export interface PushedVenue extends BaseVenue {
  protocol: Protocol;
}

/** One market of an exchange, at its usual addresses. */
export type Venue = FetchedVenue | PushedVenue;

export type DecoderChoice = (venue: Pick<FetchedVenue, 'decoders'>) => Decoder;

export interface SourceOptions extends Addresses {
  venueName: string;
  streams: readonly Stream[];
  /** Connections that carry each stream at once. */
  lines: number;
  updateSpeed: string;
  snapshotDepth: number;
  decoderOf: DecoderChoice;
  /** 0 for no limit. */
  maxLagMs: number;
  staleAfterMs: number;
  connectionMaxAgeMs: number;
  auditIntervalMs: number;
  proxyFor: ProxyLookup;
  log: Logger;
}

/** What stands in the way of following a symbol, if anything, or why that cannot be told now. */
export type LookUp = { problem: Problem | undefined } | { failure: string };

/** By the gateway's spelling of each symbol, or why it cannot be read now. */
export type WholeListing = ReadonlyMap<string, Listed> | { failure: string };

/** Keeps the market supplied with the books of one venue. */
export interface Source {
  readonly size: number;
  start(): void;
  /** Asks the exchange whether it lists and trades `symbol`. */
  lookUp(symbol: string): Promise<LookUp>;
  /** Asks the exchange for all that it lists. It need not have been started. */
  list(): Promise<WholeListing>;
  /** Follows a symbol that is not followed yet. */
  add(symbol: string, listingProblem?: Problem): MarketBook;
  remove(symbol: string): void;
  close(): void;
}
