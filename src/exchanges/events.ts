// What a message from any exchange's stream can mean, live or in a replay. Symbols are in the exchange's spelling.
import type { LabelledTrade } from '../core/market/counted-trades.js';
import type { BookUpdate } from '../core/market/multi-copy-book.js';
import type { Quote } from '../core/market/quotes.js';
import type { Problem } from '../core/market/status.js';
import type { Stream } from '../core/market/streams.js';
import type { Trade } from '../core/market/trades.js';
import type { Steps } from '../util/turns.js';

/** Tells its sink what a message means, and never throws. It finishes a long message in the steps that it returns. */
export type Reader = (bytes: Buffer, start?: number, end?: number) => Steps | undefined;

/** A diff, or a snapshot that came on the stream. */
export interface BookEvent extends BookUpdate {
  symbol: string;
  /** Its place among the book's quotes, where snapshots come on the stream. */
  sequence: number;
}

/** Its `updateId` is a `BookEvent.sequence`. Its time is 0 if the exchange gave none. */
export interface QuoteEvent extends Quote {
  symbol: string;
}

/** What it is given is valid only during the call. A sink may leave out the events that it has no use for. */
export interface EventSink<OwnTrade extends Trade = LabelledTrade> {
  onBook(update: BookEvent): void;
  onQuote?(quote: QuoteEvent): void;
  onTrade?(symbol: string, trade: OwnTrade): void;
  /** A trade of this symbol was in a message that is reported as unreadable. */
  onTradeLost?(symbol: string): void;
  /** The exchange has carried out the request with this id. */
  onAcknowledgement?(id: number): void;
  /** The exchange has confirmed that this stream of the symbol is on. */
  onSubscribed?(symbol: string, stream: Stream): void;
  /** `symbol` and `stream` are set if the exchange has named them. */
  onRefusal?(symbol: string | undefined, error: string, stream?: Stream): void;
  /** `symbol` is set if the message was an update of that book, and `stream` if it can be told whose message it was. */
  onUnreadable?(symbol: string | undefined, stream?: Stream): void;
  /** The message is JSON, but like nothing that the exchange is known to send. */
  onUnknown?(): void;
  /** The exchange has stopped a book's updates, and its next ones would not show what was missed. */
  onInterrupted?(symbol: string): void;
  /** No book of the connection can go on. */
  onBroken?(problem: Problem): void;
  onShutdownNotice?(): void;
}
