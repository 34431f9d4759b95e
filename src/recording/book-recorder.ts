import { STRIDE } from '../core/book/level-list.js';
import type { Diff, OrderBook } from '../core/book/order-book.js';
import type { BookTap } from '../core/market/market-book.js';
import type { Reason } from '../core/market/status.js';
import { splitName } from '../core/market/symbol.js';
import type { DayFile, Payload } from './day-file.js';
import type { Quote } from '../core/market/quotes.js';
import type { Trade } from '../core/market/trades.js';
import { diffFrame, quoteFrame, tradeFrame } from './frames.js';
import { dayText, type LineClock } from './line-clock.js';
import { captureBook, type Label, resyncEvent, REWRITTEN_VERSION, versionOf } from './marks.js';

const LEVEL_BYTES = STRIDE * Float64Array.BYTES_PER_ELEMENT;
/** A file starts with a book. So many quotes and trades wait for one, and replay shows a loss of trades as a gap. */
const MAX_EARLY_FRAMES = 1000;

/** Where lines go. */
export interface LineSink {
  readonly clock: LineClock;
  open(stem: string, day: number): DayFile;
  write(file: DayFile, payload: Payload, bytes: number): void;
}

/**
 * Records one book: the whole of it whenever it takes in a snapshot, then each diff, quote and trade. Repeats,
 * refused snapshots and the order of arrival never reach the file, so replay has nothing to decide again.
 */
export class BookRecorder implements BookTap {
  private book: OrderBook | undefined;
  private file: DayFile | undefined;
  private readonly early: Buffer[] = [];

  constructor(
    private readonly label: Label,
    private readonly sink: LineSink,
  ) {}

  adopted(book: OrderBook): void {
    this.book = book;
    if (!this.turnDay()) this.writeBook(book);
  }

  applying(diff: Diff): void {
    if (this.isRewritten) this.turnDay();
    else this.writeFrame(diff.raw ?? diffFrame(this.symbol, diff));
  }

  /** Only now has it passed its checksum, and holds the levels that left the window. It goes in the file that had its book. */
  applied(diff: Diff): void {
    if (!this.isRewritten) return;
    const frame = diffFrame(this.symbol, diff);
    this.write(frame, frame.length);
  }

  quoted(quote: Quote): void {
    const frame = this.isRewritten ? quoteFrame(this.symbol, quote) : quote.raw;
    if (frame) this.writeFrame(frame);
  }

  traded(trade: Trade): void {
    this.writeFrame(trade.raw ?? tradeFrame(this.symbol, trade));
  }

  discarded(reason: Reason): void {
    if (!this.book) return;
    this.book = undefined;
    this.sink.clock.advance();
    const event = Buffer.from(resyncEvent(this.symbol, reason));
    this.write(event, event.length);
  }

  /** Ends a past day's file. If there is a book, starts today's with it, and says so. */
  turnDay(): boolean {
    const { book, sink } = this;
    sink.clock.advance();
    const { day } = sink.clock;
    if (this.file?.day === day) return false;
    this.endFile();
    if (!book) return false;
    // Not every file system allows a colon, and no symbol has a hyphen.
    this.file = sink.open(`${this.label.name.toLowerCase().replace(':', '-')}_${dayText(day)}`, day);
    this.writeBook(book);
    for (const frame of this.early.splice(0)) this.write(frame, frame.length);
    return true;
  }

  endFile(): void {
    if (this.file) this.file.isEnded = true;
    this.file = undefined;
  }

  private get isRewritten(): boolean {
    return versionOf(this.label.venue) === REWRITTEN_VERSION;
  }

  private get symbol(): string {
    return splitName(this.label.name).symbol;
  }

  private writeFrame(frame: Buffer): void {
    this.turnDay();
    if (this.file) this.write(frame, frame.length);
    // A copy, as the frame would keep all that was read with it in memory.
    else if (this.early.push(Buffer.from(frame)) > MAX_EARLY_FRAMES) this.early.shift();
  }

  private writeBook(book: OrderBook): void {
    this.write(captureBook(book, this.label), (book.bids.count + book.asks.count) * LEVEL_BYTES);
  }

  private write(payload: Payload, bytes: number): void {
    if (this.file) this.sink.write(this.file, payload, bytes);
  }
}
