import { VENUES } from '../exchanges/registry.js';
import { STRIDE } from '../core/book/level-list.js';
import type { Diff, OrderBook } from '../core/book/order-book.js';
import type { BookTap } from '../core/market/market-book.js';
import type { Reason } from '../core/market/status.js';
import { splitName } from '../core/market/symbol.js';
import type { DayFile, Payload } from './day-file.js';
import { dayText, type LineClock } from './line-clock.js';
import { captureBook, type Label, resyncEvent } from './marks.js';

const LEVEL_BYTES = STRIDE * Float64Array.BYTES_PER_ELEMENT;
const TRADE_TIME = /"T":\s*(\d+)/;

/** Where lines go. */
export interface LineSink {
  readonly clock: LineClock;
  open(stem: string, day: number): DayFile;
  write(file: DayFile, payload: Payload, bytes: number): void;
}

/**
 * Records one book: the whole of it whenever it takes in a snapshot, then each diff that it applies. Repeats,
 * refused snapshots and the order of arrival never reach the file, so replay has nothing to decide again.
 */
export class BookRecorder implements BookTap {
  private book: OrderBook | undefined;
  private file: DayFile | undefined;
  private lastFrame: Buffer | undefined;
  private lastFrameId = 0;

  constructor(
    private readonly label: Label,
    private readonly sink: LineSink,
  ) {}

  adopted(book: OrderBook): void {
    this.book = book;
    if (!this.turnDay()) this.writeBook(book);
  }

  applying({ raw, lastId }: Diff): void {
    this.turnDay();
    if (raw) this.write(raw, raw.length);
    this.lastFrame = raw;
    this.lastFrameId = lastId;
  }

  discarded(reason: Reason): void {
    if (!this.book) return;
    this.book = undefined;
    this.sink.clock.advance();
    const event = Buffer.from(resyncEvent(splitName(this.label.name).symbol, reason));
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
    return true;
  }

  endFile(): void {
    if (this.file) this.file.isEnded = true;
    this.file = undefined;
  }

  private writeBook(book: OrderBook): void {
    const tradeTime = VENUES[this.label.venue].rule.sharesIds ? this.tradeTimeOf(book) : undefined;
    this.write(captureBook(book, this.label, tradeTime), (book.bids.count + book.asks.count) * LEVEL_BYTES);
  }

  /** hftbacktest orders futures events by `T`, so a book gets that of its last diff. */
  private tradeTimeOf({ updateId, time }: OrderBook): number {
    const frame = updateId === this.lastFrameId ? this.lastFrame?.toString() : undefined;
    return Number(TRADE_TIME.exec(frame ?? '')?.[1] ?? time);
  }

  private write(payload: Payload, bytes: number): void {
    if (this.file) this.sink.write(this.file, payload, bytes);
  }
}
