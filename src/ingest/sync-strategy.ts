import type { VenueFreshness } from '../core/freshness/lease.js';
import type { CheckedBook } from '../core/freshness/prober.js';
import type { MarketBook } from '../core/market/market-book.js';
import type { Market } from '../core/market/market.js';
import type { Stream } from '../core/market/streams.js';
import type { Addresses, ReaderOptions } from '../exchanges/adapter.js';
import type { Listing } from './listing.js';
import type { StreamSettings } from './transport/lines-options.js';
import type { LinesOptions } from './transport/lines.js';
import type { RestClient } from './transport/rest-client.js';

/** What the user has chosen for one venue. */
export interface SourceSettings extends Addresses, StreamSettings, ReaderOptions {
  venueName: string;
  streams: readonly Stream[];
  updateSpeed: string;
  snapshotDepth: number;
  /** 0 for no limit. */
  maxLagMs: number;
  /** 0 for no audits. */
  auditIntervalMs: number;
}

/** What a source gives its strategy to work with. */
export interface SyncContext {
  market: Market;
  settings: SourceSettings;
  freshness: VenueFreshness;
  linesOptions: LinesOptions;
  rest: RestClient;
  listing: Listing;
  /** Brings the next tick forward. */
  wake: () => void;
}

export interface FollowedBook extends CheckedBook {
  readonly entry: MarketBook;
  /** Serves the book or not, as its lease stands now. */
  review(now: number): void;
}

/** How the books of a venue get their snapshots and updates. Symbols are in the gateway's spelling. */
export interface SyncStrategy {
  readonly books: ReadonlyMap<string, FollowedBook>;
  readonly shards: ReadonlySet<{ readonly openConnections: number; close(): void }>;
  add(symbol: string, entry: MarketBook): void;
  /** Starts or stops a book, as the listing now says. */
  applyListing(symbol: string): void;
  /** Afterwards nothing feeds the book. */
  remove(symbol: string): void;
  tick(now: number): void;
}
