import type { Diff, OrderBook } from '../book/order-book.js';
import type { Audit } from '../sync/audit.js';
import type { Instrument } from './instrument.js';
import { type Quote, Quotes, type Top } from './quotes.js';
import { type Trade, TradeLog } from './trades.js';
import { type Problem, type Reason, type Status, STATUS_BY_REASON } from './status.js';

/** What outputs can hear about books. Calls are synchronous, so a listener must never wait. */
export interface BookListener {
  /** A diff was applied to a live book, or to one that is catching up with its stream to become live. */
  onUpdate(entry: MarketBook, book: OrderBook, diff: Diff): void;
  /** A best price or quantity of a live book changed. */
  onTop(entry: MarketBook, book: OrderBook): void;
  /** The status, its reason or its detail changed. `before` is the problem until now. */
  onStatus(entry: MarketBook, before: Problem | undefined): void;
  onAudit(entry: MarketBook, audit: Audit): void;
  /** The exchange sent a newer quote of a live book. */
  onQuote(entry: MarketBook): void;
  /** `trade` is valid only during the call. */
  onTrade(entry: MarketBook, trade: Trade): void;
  /** Trades were lost at this point: so many, or an unknown number. */
  onTradeGap(entry: MarketBook, missed: number | null): void;
}

/** Hears all that it takes to rebuild a book, live or not. */
export interface BookTap {
  /** `book` is the running book from here on. */
  adopted(book: OrderBook): void;
  /** `diff` is about to be applied to the running book. */
  applying?(diff: Diff): void;
  /** `diff` was applied, and did not cross the book. */
  applied?(diff: Diff): void;
  /** The running book, if there was one, has been thrown away. */
  discarded(reason: Reason): void;
  /** These come whether or not there is a book. Void trades are among them. */
  quoted(quote: Quote): void;
  traded(trade: Trade): void;
}

export const NO_TAPS: readonly BookTap[] = [];

/** One named book as outputs see it: its prices while it is live, and the reason while it is not. */
export class MarketBook {
  /** The only way to the prices, so none can be served from a book that is not live. */
  live: OrderBook | undefined;
  problem: Problem | undefined = { reason: 'starting' };
  hasBeenLive = false;
  /** How often it has stopped being live. Each time voids the prices that were read before. */
  outages = 0;
  /** Unset until the listing has been read. */
  instrument: Instrument | undefined;
  /** Its update ids, or its trades' ids, count what this process has received, and mean nothing to another. */
  readonly ownIds = { updates: false, trades: false };
  /** The exchange can start its update ids over, so a new book's ids say nothing of the last one's. */
  idsMayGoBack = false;
  /** Less where nobody reads deep into it, as deep snapshots cost more. */
  maxSnapshotDepth = Infinity;
  taps: readonly BookTap[] = NO_TAPS;
  /** Goes up whenever anything served about the book may have changed. A key for caches. */
  revision = 0;
  /** The last moment, on the monotonic clock, at which it was shown to be current. Infinity if it cannot be otherwise. */
  confirmedAt = -Infinity;
  /** It has been silent for a while, and is live because nothing suggests that it has missed an update. */
  isQuiet = false;
  private liveId = 0;
  private liveTime = 0;

  updates = 0;
  auditMismatches = 0;
  lastAudit: (Audit & { time: number }) | undefined;
  readonly quotes = new Quotes();
  readonly trades = new TradeLog();
  readonly resyncs = new Map<Reason, number>();

  constructor(
    readonly name: string,
    private readonly listener: BookListener,
  ) {}

  get status(): Status {
    return this.problem ? STATUS_BY_REASON[this.problem.reason] : 'live';
  }

  /** The last update id at which the book was live. */
  get updateId(): number | null {
    return this.hasBeenLive ? this.liveId : null;
  }

  get time(): number | null {
    return this.hasBeenLive ? this.liveTime : null;
  }

  /** The newest best bid and ask, while the book is live: the exchange's own quote, or else the book's top. */
  get bbo(): Top | undefined {
    const { live } = this;
    const { newest } = this.quotes;
    return live && newest.updateId > 0 && newest.updateId >= live.updateId ? newest : live;
  }

  /** How old the evidence is that it is current, if there ever was any. */
  confirmedAgeMs(now: number): number | undefined {
    return this.confirmedAt === -Infinity ? undefined : Math.max(now - this.confirmedAt, 0);
  }

  /** Serves `book` from now on, in place of any other. */
  goLive(book: OrderBook): void {
    const before = this.problem;
    this.live = book;
    this.problem = undefined;
    this.hasBeenLive = true;
    this.advance(book);
    if (before) this.listener.onStatus(this, before);
  }

  goDown(problem: Problem): void {
    const before = this.problem;
    // The same reason with less said about it is no news.
    if (before?.reason === problem.reason && before.detail === (problem.detail ?? before.detail)) return;
    if (this.live) this.outages++;
    this.live = undefined;
    this.problem = problem;
    this.revision++;
    this.listener.onStatus(this, before);
  }

  /** Announces a diff that was just applied. */
  publishUpdate(book: OrderBook, topChanged: boolean, diff: Diff): void {
    this.updates++;
    this.advance(book);
    this.listener.onUpdate(this, book, diff);
    if (topChanged) this.listener.onTop(this, book);
  }

  /** Announces that a snapshot was checked against the book and merged into it. */
  publishAudit(audit: Audit, time: number, topChanged: boolean): void {
    this.lastAudit = { ...audit, time };
    if (audit.mismatches > 0) this.auditMismatches++;
    this.listener.onAudit(this, audit);
    if (topChanged && this.live) this.listener.onTop(this, this.live);
  }

  /** Announces that the book was replaced by a newer copy, which someone else has audited. */
  publishRefresh(updateId: number, topChanged: boolean): void {
    this.listener.onAudit(this, { updateId, compared: 0, mismatches: 0 });
    if (topChanged && this.live) this.listener.onTop(this, this.live);
  }

  /** Returns whether the quote is news. */
  publishQuote(quote: Quote, now: number): boolean {
    if (!this.quotes.take(quote, this.liveId, this.live !== undefined, now)) return false;
    for (const tap of this.taps) tap.quoted(quote);
    if (this.live) this.listener.onQuote(this);
    return true;
  }

  publishTrade(trade: Trade): void {
    for (const tap of this.taps) tap.traded(trade);
    if (trade.isVoid) return;
    this.trades.add(trade);
    this.listener.onTrade(this, trade);
  }

  publishTradeGap(missed: number | null): void {
    this.trades.gaps++;
    this.listener.onTradeGap(this, missed);
  }

  countResync(reason: Reason): void {
    this.resyncs.set(reason, (this.resyncs.get(reason) ?? 0) + 1);
  }

  private advance(book: OrderBook): void {
    this.liveId = book.updateId;
    this.liveTime = book.time;
    this.revision++;
  }
}
