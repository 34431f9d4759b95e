// What the folder of an exchange whose snapshots come on the stream has to give. Symbols are in its own spelling.
import type { LabelledTrade } from '../../core/market/counted-trades.js';
import type { Instrument } from '../../core/market/instrument.js';
import type { Push } from '../../core/market/pushed-book.js';
import type { Top } from '../../core/market/quotes.js';
import type { Problem } from '../../core/market/status.js';
import type { Stream } from '../../core/market/streams.js';
import type { Steps } from '../../util/turns.js';
import type { Allowance, AttemptLimit } from '../link/attempts.js';

export interface Protocol {
  /** What follows the stream's origin. */
  path: string;
  /** The windows of its book channels, shallowest first. None if it sends whole books. */
  depths: readonly number[];
  /** Whether a book has ids of its own, which are the same on every connection. */
  hasIds: boolean;
  /** Whether its quotes have the book's ids, and so can be served. If not, they only check the book. */
  servesQuotes: boolean;
  /** How long it gathers changes for one update, at most. */
  batchMs: number;
  limits: Limits;
  /** Sent first on each connection. */
  greeting?: string;
  /** Sent now and then, as the exchange wants it. The WebSocket's own pings time the line. */
  keepAlive?: string;
  /** The messages that make this change. A stream that the exchange lacks has none. */
  requests(change: Change): string[];
  /** A reader for one connection. `depth` is what it will ask for, where that is known. */
  reader(sink: Sink, depth: number | undefined): Reader;
  /** Rejects if `ask` does, or if a reply is no listing. */
  list(ask: Inquirer): Promise<Listed[]>;
}

export interface Limits {
  booksPerConnection: number;
  attempts: readonly AttemptLimit[];
  /** Of all connections together. */
  requests?: Allowance;
  /** Of one connection, which is replaced before it runs out. */
  requestsPerConnection?: Allowance;
  /** The least wait after a connection that brought no book. */
  retryMs?: number;
  /** The least time between two listings. */
  listingMs?: number;
}

export interface Change {
  op: 'subscribe' | 'unsubscribe';
  streams: readonly Stream[];
  symbols: string[];
  depth: number | undefined;
}

/** Tells its sink what a message means, and never throws. It finishes a long message in the steps that it returns. */
export type Reader = (bytes: Buffer, start?: number, end?: number) => Steps | undefined;

export interface BookPush extends Push {
  symbol: string;
  /** Its place among the book's quotes. */
  sequence: number;
}

/** Its `updateId` is a `BookPush.sequence`. */
export interface QuotePush extends Top {
  symbol: string;
}

/** What it is given is valid only during the call. */
export interface Sink {
  onBook(push: BookPush): void;
  onQuote(quote: QuotePush): void;
  onTrade(symbol: string, trade: LabelledTrade): void;
  /** `symbol` is set if the message was an update of that book. */
  onUnreadable(symbol: string | undefined): void;
  /** The exchange has stopped a book's updates, and its next ones would not show what was missed. */
  onInterrupted(symbol: string): void;
  onRefusal(symbol: string | undefined, error: string): void;
  /** No book of the connection can go on. */
  onBroken(problem: Problem): void;
  onShutdownNotice(): void;
}

export interface Listed extends Omit<Instrument, 'venue'> {
  exchangeSymbol: string;
  /** The exchange's word for its state, unless it is trading. */
  halt: string | undefined;
  /** The symbol whose streams it shares, if it has none of its own. */
  aliasOf?: string;
}

export interface Inquirer {
  /** The parsed reply to a GET. */
  get(path: string): Promise<unknown>;
  /** Sends `request` on a connection of its own, and returns the first message that `isAnswer`. */
  ask(request: string, isAnswer: (message: Record<string, unknown>) => boolean): Promise<unknown>;
}
