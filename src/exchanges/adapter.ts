// What an exchange's folder gives the ingest engine: data and pure functions. The engine does all I/O.
import type { Snapshot } from '../core/book/order-book.js';
import type { Instrument } from '../core/market/instrument.js';
import type { Problem } from '../core/market/status.js';
import type { Stream } from '../core/market/streams.js';
import type { Trade } from '../core/market/trades.js';
import type { SequenceRule } from '../core/sync/sequence.js';
import type { Steps } from '../util/turns.js';
import type { EventSink, Reader } from './events.js';

/** One market of an exchange. */
export type Adapter = RestSyncAdapter | InBandAdapter;

export interface Addresses {
  restUrl: string;
  wsUrl: string;
}

interface CommonAdapter extends Addresses {
  /** Another way to the same streams, for a second line. */
  secondWsUrl?: string;
  /** What follows the stream's origin. */
  streamPath: string;
  limits: Limits;
  rest?: RestRules;
  /** Whether a parsed reply with HTTP 200 is an error all the same. */
  isErrorReply?: (body: unknown) => boolean;
  /** Set if its streams can be compressed, and its frames are large enough for that to pay. */
  offersCompression?: boolean;
  /** Reads the listing, of the `named` symbols alone if the exchange can. Rejects if a reply is no listing. */
  list(api: ExchangeApi, named?: string[]): Promise<ListingReply>;
  /** The best quotes of at least these symbols. Unset if the exchange has no such call. */
  allQuotes?: (api: ExchangeApi, symbols: string[]) => Promise<QuoteRow[]>;
}

/** An exchange whose snapshots are fetched over REST, and joined to its stream by their ids. */
export interface RestSyncAdapter extends CommonAdapter {
  sync: 'rest';
  rule: SequenceRule;
  limits: Limits & { streamsPerConnection: number };
  /** The streams of each book, and how long the exchange gathers changes for one diff. */
  subscription(
    streams: readonly Stream[],
    updateSpeed: string,
  ): { format: SubscriptionFormat; batchMs: number };
  reader(sink: EventSink<Trade>, options: ReaderOptions): Reader;
  /** The snapshots worth asking for, cheapest first, with none deeper than `maxDepth` if the exchange has one. */
  snapshotTiers(maxDepth: number): DepthTier[];
  /** The cheapest snapshot that shows whether a book is behind. */
  probeTier: DepthTier;
  snapshotRequest(symbol: string, tier: DepthTier): RestRequest;
  /** Reads a parsed snapshot. `time` stands in where it has none. `isCutOff` says if a side so long may go on. */
  readSnapshot(reply: unknown, time: number, isCutOff: (levels: number) => boolean): Snapshot | undefined;
  /** Unset if past trades cannot be had without a key. */
  tradeHistory?: TradeHistory;
}

/** An exchange whose snapshots come on the stream, in answer to a subscription. */
export interface InBandAdapter extends CommonAdapter {
  sync: 'in-band';
  limits: InBandLimits;
  /** The streams that it has. */
  streams: readonly Stream[];
  /** The windows of its book channels, shallowest first. None if it sends whole books. */
  depths: readonly number[];
  /** Whether a book has ids of its own, which are the same on every connection. */
  hasIds: boolean;
  /** Whether its quotes have the book's ids, and so can be served. If not, they only check the book. */
  servesQuotes: boolean;
  /** How long it gathers changes for one update, at most. */
  batchMs: number;
  /** Set if a snapshot can be seconds old: how long the updates since then take to follow it. */
  snapshotBacklogMs?: number;
  /** Sent first on each connection. */
  greeting?: string;
  /** Sent now and then, as the exchange wants it. The WebSocket's own pings time the connection. */
  keepAlive?: string;
  /** The messages that make this change. A stream that the exchange lacks has none. */
  requests(change: SubscriptionChange): string[];
  /** A reader for one connection. `depth` is what it will ask for, where that is known. */
  reader(sink: EventSink, depth: number | undefined): Reader;
}

/** So many in any time of this length. */
export interface RateLimit {
  count: number;
  spanMs: number;
}

export interface AttemptLimit extends RateLimit {
  /** Connections that books can do without stop here, to leave some attempts for books that are down. */
  spare?: number;
}

export interface Limits {
  /** Of new connections. */
  attempts: readonly AttemptLimit[];
  /** On one connection, pings and pongs included. */
  messagesPerSecond?: number;
  /** The least wait after a connection that brought no book. */
  retryMs?: number;
  /** The least time between two listings. */
  listingMs?: number;
}

export interface InBandLimits extends Limits {
  booksPerConnection: number;
  /** Of all connections together. */
  requests?: RateLimit;
  /** Of one connection, which is replaced before it runs out. */
  requestsPerConnection?: RateLimit;
}

/** What is particular to an exchange's REST API. */
export interface RestRules {
  /** Its name in messages. */
  exchange: string;
  /** What goes between `restUrl` and each path. */
  basePath: string;
  /** Weight a minute, until the listing says otherwise. Venues that name the same pool spend from one limit. */
  weightLimit: number;
  weightPool?: string;
  listingWeight: number;
  /** The header that tells how much weight this address has used in a window of that length, if `path` has one. */
  usedWeightHeader(windowMs: number, path: string): string | undefined;
  /** Whether the body of an error reply says that the symbol does not exist. */
  isUnknownSymbol(body: unknown): boolean;
  /** What to tell a user who gets HTTP 451. */
  restrictedLocation: Problem;
}

export interface RestRequest {
  path: string;
  query?: Record<string, string>;
  weight?: number;
}

/** A subscription whose first message is wanted. It is ended before it is asked for again. */
export interface StreamRequest {
  subscribe: string;
  unsubscribe: string;
  isAnswer: (message: Record<string, unknown>) => boolean;
  /** The exchange's words, if the message refuses the subscription. */
  errorIn: (message: Record<string, unknown>) => string | undefined;
}

/** How an adapter asks its exchange. Each call rejects if it gets no good answer. */
export interface ExchangeApi {
  /** The parsed reply to a GET, and when it came on the monotonic clock. */
  get(request: RestRequest): Promise<{ body: unknown; receivedAt: number }>;
  /** Asks on a stream connection that carries no book. */
  ask(request: StreamRequest): Promise<unknown>;
  /** Runs long work a step at a time, so that it holds up no book. */
  inSteps<T>(steps: Steps<T>): Promise<T>;
}

export interface Listed extends Omit<Instrument, 'venue'> {
  exchangeSymbol: string;
  /** The exchange's word for its state, unless it is trading. */
  halt: string | undefined;
  /** The symbol whose streams it shares, if it has none of its own. */
  aliasOf?: string;
}

/** A row of a listing that could not be read. */
export interface SkippedRow {
  symbol: string | undefined;
  cause: string;
}

export interface ListingReply {
  rows: Listed[];
  skipped?: SkippedRow[];
  /** It has only the symbols that were named. */
  isPartial?: boolean;
  weightLimit?: { limit: number; windowMs: number };
  /** The exchange's time, which was at or before `receivedAt` on the monotonic clock. */
  clock?: { serverTime: number; receivedAt: number };
}

/** A best bid and ask as the exchange wrote them. Sizes are left out if they are not exact. */
export interface QuoteRow {
  symbol: string;
  bid: unknown;
  ask: unknown;
  sizes?: { bid: unknown; ask: unknown };
}

export interface DepthTier {
  depth: number;
  weight: number;
}

export interface TradeHistory {
  weight: number;
  /** Asks for as many of these trades as one reply holds. */
  request(symbol: string, fromId: number, count: number): RestRequest;
  read(reply: unknown): Trade[];
}

export interface ReaderOptions {
  decoder: 'scan' | 'json';
  /** Makes events carry the bytes that they came from, which is what gets recorded. */
  keepsFrames: boolean;
}

export interface SubscriptionChange {
  op: 'subscribe' | 'unsubscribe';
  streams: readonly Stream[];
  symbols: string[];
  depth: number | undefined;
}

/** Symbols to subscribe to, or to unsubscribe from, in one message. */
export type SymbolBatch = Pick<SubscriptionChange, 'op' | 'symbols'>;

/** Takes as many waiting symbols as fit in `room`, and at least one. */
export type TakeBatch = (room: number, sizeOf: (symbol: string) => number) => SymbolBatch;

/** How an exchange that acknowledges each request is asked for streams. */
export interface SubscriptionFormat {
  /** The URL of a new connection, and the symbols that it subscribes to. */
  opening(wsUrl: string, take: TakeBatch): { url: string; symbols: string[] };
  request(id: number, take: TakeBatch): SymbolBatch & { text: string };
}
