import { isSameTop, type OrderBook } from '../../core/book/order-book.js';
import type { ConnectionLease } from '../../core/freshness/connection-lease.js';
import { Lease, type VenueFreshness } from '../../core/freshness/lease.js';
import type { SilenceHistory } from '../../core/freshness/silence-history.js';
import { type LabelledTrade, MAX_TRADES_APART } from '../../core/market/counted-trades.js';
import type { Copy } from '../../core/market/multi-copy-book.js';
import { copyTop, emptyTop } from '../../core/market/quotes.js';
import type { Problem } from '../../core/market/status.js';
import { audit } from '../../core/sync/audit.js';
import type { BookEvent, QuoteEvent } from '../../exchanges/events.js';
import { backoffMs } from '../../util/backoff.js';
import type { CopyObserver } from '../transport/traffic-observer.js';

const RETRY = { firstMs: 250, maxMs: 30_000 };
/** A book that lasted this long clears the back-off. */
const SETTLED_AFTER_MS = 5000;

export interface CopyOptions {
  freshness: VenueFreshness;
  /** Shared by all copies of the book. */
  silences: SilenceHistory;
  /** See `InBandAdapter.snapshotBacklogMs`. */
  snapshotBacklogMs: number;
  /** Subscribes to the copy's depth again. Returns false if the exchange's limits leave no room for that now. */
  resubscribe: (now: number) => boolean;
}

/** One connection's copy of a book, and the state of its subscription. */
export class BookCopy implements Copy {
  book: OrderBook | undefined;
  readonly lease: Lease;
  observer: CopyObserver | undefined;
  /** Why it has no book. Unset until its first request has come to something. */
  problem: Problem | undefined;
  isSubscribed = false;
  /** When the snapshot that it awaits was first asked for. */
  askedAt = Infinity;
  /** When it last got a snapshot, or gave up waiting for one. */
  snapshotAt = -Infinity;
  /** When its last snapshot or update came. */
  heardAt = -Infinity;
  /** Requests in a row that brought no snapshot. */
  unanswered = 0;
  /** Updates have been left out, so none counts before a snapshot. */
  isInterrupted = false;
  /** A quote has shown it wrong, and a snapshot should repair it. */
  needsAudit = false;
  /** The exchange's quotes have started their ids over, and those that are served may not have. */
  quotesWentBack = false;
  /** Infinity while its trades may be refused, and afterwards when they began. */
  tradesSince = -Infinity;
  /** Its latest trades, while another copy's are served. */
  readonly trades: LabelledTrade[] = [];
  /** Set from a snapshot until the updates that follow an old one have come. `replaced` is the book before it. */
  private loading: { until: number; replaced: OrderBook | undefined; isProbe: boolean } | undefined;
  private isProbeUnderWay = false;
  private readonly quote = emptyTop();
  private sequence = 0;
  private updatedAt = -Infinity;
  /** A probe has found a change that its stream had not brought, and no update has come since. */
  private hasMissedChange = false;
  /** When its first snapshot came, and the first since it last failed. */
  private startedAt = Infinity;
  private healthySince = Infinity;
  private failures = 0;
  private retryAt = 0;

  constructor(
    connection: ConnectionLease,
    private readonly options: CopyOptions,
  ) {
    this.lease = new Lease(options.freshness, options.silences, connection);
  }

  get hasHadSnapshot(): boolean {
    return this.startedAt < Infinity;
  }

  get isLoading(): boolean {
    return this.loading !== undefined;
  }

  /** Whether a quote at the book's very place in the sequence has another top. */
  get contradictsQuote(): boolean {
    return this.quote.updateId === this.sequence && this.differsFromQuote;
  }

  isCurrent(now: number, wasLive: boolean): boolean {
    return this.book !== undefined && !this.lease.problemAt(now, wasLive);
  }

  /** Whether it has no book, and should ask for one now. */
  wantsSnapshot(now: number): boolean {
    return !this.book && this.askedAt === Infinity && now >= this.retryAt;
  }

  /** Whether it has every trade since the last that `other` is sure to have had. */
  continues(other: BookCopy): boolean {
    const { lease } = other;
    const mayHaveStopped = other.hasMissedChange || lease.isProbing || lease.isBehind;
    return (
      Math.max(this.startedAt, this.tradesSince) <=
      Math.min(lease.connection.completeUntil, mayHaveStopped ? other.updatedAt : Infinity)
    );
  }

  markAsked(now: number): void {
    this.isSubscribed = true;
    this.askedAt = Math.min(this.askedAt, now);
  }

  /** A request that is under way serves as the probe, as several in quick succession may get only one answer. */
  sendProbe(now: number): boolean {
    const isUnderWay = now - this.askedAt < this.options.freshness.limits.leaseMs && this.askedAt < Infinity;
    if (this.loading || (isUnderWay ? this.lease.isProbing : !this.options.resubscribe(now))) return false;
    this.isProbeUnderWay = true;
    return true;
  }

  /** A request that is under way costs no probe, so an overdue book need not wait for its turn to get a deadline. */
  useRequestAsProbe(now: number): void {
    const { silences, freshness } = this.options;
    const { isEnabled, leaseMs, silenceMs } = freshness.limits;
    const isDue = isEnabled && this.book !== undefined && silences.overdueRatio(now, silenceMs) >= 1;
    if (isDue && now - this.askedAt < leaseMs && this.sendProbe(now)) this.lease.startProbe(now);
  }

  interrupt(now: number): void {
    this.isInterrupted = true;
    this.lease.markBehind(now);
  }

  /** Returns whether it can go on, as its updates have. */
  takeNoAnswer(now: number): boolean {
    const isFed = this.updatedAt > this.askedAt + this.options.freshness.limits.silenceMs;
    this.endProbe();
    this.askedAt = Infinity;
    this.snapshotAt = now;
    this.unanswered++;
    return isFed && this.isCurrent(now, true);
  }

  /** Call before the book gets an update, so that a late one is never served. Returns when it was sent, if that counts. */
  timeUpdate({ time, lastId, previousId }: BookEvent, hasIds: boolean, now: number): number | undefined {
    // An update that changes nothing can bear the time of the last change.
    if (hasIds && lastId === previousId) return undefined;
    // Those that follow an old snapshot are old too, which is no fault of the connection's.
    if (this.loading) return undefined;
    this.updatedAt = now;
    this.hasMissedChange = false;
    return this.lease.takeUpdate(time, this.lease.connection, now);
  }

  /** Call once the book has had `update`. `replaced` is the book from before it. */
  afterUpdate(update: BookEvent, replaced: OrderBook | undefined, now: number): void {
    if (update.isSnapshot) this.takeSnapshot(update, replaced, now);
    if (update.sequence < this.sequence) this.quote.updateId = 0;
    this.sequence = update.sequence;
    this.heardAt = now;
    this.lease.markCaughtUp();
    if (this.differsFromQuote) this.lease.markBehind(now);
  }

  /** Once its last snapshot has been brought up to date, returns whether that has changed its levels. */
  finishLoading(now: number): 'changed' | 'unchanged' | undefined {
    const { loading, book } = this;
    if (!loading || !book || now < loading.until) return undefined;
    this.loading = undefined;
    const { replaced, isProbe } = loading;
    const hasChanged = book !== replaced && (!replaced || audit(replaced, book).mismatches > 0);
    if (isProbe) this.options.freshness.probeCounts[hasChanged ? 'behind' : 'current']++;
    if (isProbe && hasChanged) {
      this.hasMissedChange = true;
      this.lease.connection.takeMissedChange();
    }
    return hasChanged ? 'changed' : 'unchanged';
  }

  takeQuote(quote: QuoteEvent, now: number): void {
    this.quotesWentBack ||= quote.updateId < this.quote.updateId;
    copyTop(quote, this.quote);
    if (this.differsFromQuote) this.lease.markBehind(now);
    // The best prices can come back within one batch, and then no update follows.
    else if (!this.isInterrupted) this.lease.markCaughtUp();
  }

  keepTrade(trade: LabelledTrade): void {
    if (this.trades.push(trade) > MAX_TRADES_APART) this.trades.shift();
  }

  /** Drops the book, and asks again after a wait that grows. */
  fail(problem: Problem, now: number): void {
    this.endProbe();
    this.failures = now - this.healthySince > SETTLED_AFTER_MS ? 1 : this.failures + 1;
    this.retryAt = this.failures > 1 ? now + backoffMs(RETRY, this.failures - 1) : now;
    this.askedAt = this.healthySince = Infinity;
    this.book = this.loading = undefined;
    this.problem = problem;
  }

  /** Whether a quote that is not behind the book has another top. */
  private get differsFromQuote(): boolean {
    const { book, quote } = this;
    return (
      book !== undefined && quote.updateId > 0 && quote.updateId >= this.sequence && !isSameTop(book, quote)
    );
  }

  private takeSnapshot({ time }: BookEvent, replaced: OrderBook | undefined, now: number): void {
    const { freshness, snapshotBacklogMs } = this.options;
    // A quiet book's snapshot can bear the time of its last change, so the time of asking goes first.
    this.lease.takeSnapshot(this.askedAt < Infinity ? this.askedAt : freshness.clock.sender.peek(time, now));
    if (this.book !== replaced) this.lease.timeSnapshot(time, now);
    const wasSilent = this.updatedAt < this.askedAt;
    this.loading = { until: now + snapshotBacklogMs, replaced, isProbe: this.isProbeUnderWay && wasSilent };
    if (this.isProbeUnderWay && !wasSilent) freshness.probeCounts.current++;
    this.askedAt = Infinity;
    this.snapshotAt = now;
    this.unanswered = 0;
    this.startedAt = Math.min(this.startedAt, now);
    this.healthySince = Math.min(this.healthySince, now);
    this.isInterrupted = this.needsAudit = this.isProbeUnderWay = false;
    this.problem = undefined;
  }

  private endProbe(): void {
    if (this.isProbeUnderWay) this.options.freshness.probeCounts.failed++;
    this.isProbeUnderWay = false;
  }
}
