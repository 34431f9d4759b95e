import { isSameTop, type OrderBook } from '../../core/book/order-book.js';
import { type LabelledTrade, MAX_TRADES_APART } from '../../core/market/counted-trades.js';
import type { Copy, Outcome } from '../../core/market/pushed-book.js';
import { copyTop, emptyTop } from '../../core/market/quotes.js';
import type { Problem } from '../../core/market/status.js';
import { backoffMs } from '../../util/backoff.js';
import { Evidence, type EvidenceOptions } from '../link/evidence.js';
import type { LineEvidence } from '../link/line-evidence.js';
import { LAGGING, STALLED } from '../link/tracked-book.js';
import type { Arrears } from './arrears.js';
import type { BookPush, QuotePush } from './protocol.js';

const RETRY = { firstMs: 250, maxMs: 30_000 };
/** A book that lasted this long clears the back-off. */
const SETTLED_AFTER_MS = 5000;
/** A quiet book is probed this long before its lease ends. */
const QUIET_MARGIN_MS = 3000;
/** If it is the quotes that are wrong, audits would never end, so they keep this far apart. */
const SUSPECT_AUDIT_MS = 2000;

/** So many probes in a row show that a book's stream has stopped. One can just overtake a change. */
const MAX_MISSED_CHANGES = 2;
/** A book that has never come may be one that the exchange refuses in silence, on any connection. */
const MAX_UNANSWERED = 4;

export interface CopyOptions extends EvidenceOptions {
  auditIntervalMs: number;
}

/** One connection's copy of a book: how current it is, and when it needs a snapshot. */
export class LiveCopy implements Copy {
  book: OrderBook | undefined;
  readonly evidence: Evidence;
  /** Why it has no book. Unset until its first request has come to something. */
  problem: Problem | undefined;
  isSubscribed = false;
  /** When the snapshot that it awaits was asked for. */
  askedAt = Infinity;
  /** Updates have been left out, so none counts before a snapshot. */
  isInterrupted = false;
  /** Its depth has been unsubscribed from, and no snapshot has shown that it is back. Quotes come all the same. */
  private mayBeCutOff = false;
  /** It has had to wait for the venue's budget, so until then a lack of evidence is no fault of the connection's. */
  private excusedUntil = -Infinity;
  /** A quote has shown it wrong, and a snapshot should repair it. */
  isSuspect = false;
  /** The exchange's quotes have started their ids over, and those that are served may not have. */
  quotesWentBack = false;
  /** Probes in a row that found changes which its stream had not brought. */
  private missedChanges = 0;
  /** Its latest trades, while another copy's are served. */
  readonly trades: LabelledTrade[] = [];
  private readonly quote = emptyTop();
  private sequence = 0;
  /** How late its last update was, and how much of that has built up little by little. */
  private latenessMs: number | undefined;
  private arrearsMs = 0;
  private disputedAt = Infinity;
  private snapshotAt = -Infinity;
  /** When its first snapshot came, and the first since it last failed. */
  private startedAt = Infinity;
  private healthySince = Infinity;
  private failures = 0;
  private retryAt = 0;
  private unanswered = 0;
  private unansweredAt = -Infinity;

  constructor(
    line: LineEvidence,
    private readonly options: CopyOptions,
    private readonly arrears: Arrears,
  ) {
    this.evidence = new Evidence(options);
    this.evidence.follow(line);
  }

  /** Why it cannot be served while it lacks evidence. */
  get doubt(): Problem {
    return this.evidence.isLate || this.evidence.line.isLate ? LAGGING : STALLED;
  }

  /** Whether a quote at the book's very place in the sequence has another top. */
  get contradictsQuote(): boolean {
    return this.disputedAt < Infinity && this.quote.updateId === this.sequence;
  }

  isCurrent(now: number, wasLive: boolean): boolean {
    return this.book !== undefined && this.evidence.freshness.holds(now, wasLive);
  }

  get hasHadSnapshot(): boolean {
    return this.startedAt < Infinity;
  }

  /** Whether another connection might do better. */
  blamesConnection(now: number): boolean {
    if (!this.book) return this.unanswered >= (this.hasHadSnapshot ? 1 : MAX_UNANSWERED);
    const hasHadTime = now > this.excusedUntil && now - this.healthySince > this.options.limits.silenceMs;
    return this.missedChanges >= MAX_MISSED_CHANGES || (hasHadTime && !this.isCurrent(now, true));
  }

  /** Whether it has every trade since the last that `other` is sure to have had. */
  continues(other: LiveCopy): boolean {
    const { line, heardAt, freshness } = other.evidence;
    const isRightlySilent = freshness.isQuiet && other.missedChanges === 0;
    return this.startedAt <= Math.min(line.confirmedAt, isRightlySilent ? Infinity : heardAt);
  }

  ask(now: number): void {
    this.isSubscribed = this.mayBeCutOff = true;
    this.askedAt = now;
  }

  waitForTurn(now: number): void {
    this.excusedUntil = now + this.options.limits.leaseMs / 2;
  }

  interrupt(now: number): void {
    this.isInterrupted = true;
    this.evidence.freshness.fellBehind(now);
  }

  /** Returns whether it can go on, as its updates have. */
  takeNoAnswer(now: number): boolean {
    const isFed = this.evidence.heardAt > this.askedAt + this.options.limits.silenceMs;
    this.askedAt = Infinity;
    this.unansweredAt = now;
    this.unanswered++;
    return isFed && this.isCurrent(now, true);
  }

  /** Whether it has no book, or one that only a snapshot can keep live. One that is `nearly` due can share a request. */
  wantsSnapshot(now: number, nearly: boolean): boolean {
    const { limits } = this.options;
    const { freshness, heardAt } = this.evidence;
    if (this.askedAt < Infinity) return false;
    if (!this.book) return now >= this.retryAt;
    // On a line with a backlog, a snapshot would only add to it.
    if (this.evidence.line.hasLapsed(now)) return false;
    const silentMs = now - Math.max(heardAt, this.snapshotAt);
    const isInDoubt = this.isInterrupted || now - this.disputedAt > limits.silenceMs;
    if (isInDoubt && silentMs > limits.silenceMs) return true;
    // Half of a lease is left for the answer. While updates come, late or not, a snapshot would only queue behind them.
    if (silentMs < limits.leaseMs / 2) return false;
    if (!freshness.isQuiet) return true;
    const quietMs = Math.max(limits.quietLeaseMs - QUIET_MARGIN_MS, 0);
    return now - freshness.confirmedAt > (nearly ? quietMs / 2 : quietMs);
  }

  wantsAudit(now: number): boolean {
    const intervalMs = this.isSuspect ? SUSPECT_AUDIT_MS : this.options.auditIntervalMs || Infinity;
    return this.book !== undefined && now - Math.max(this.snapshotAt, this.unansweredAt) > intervalMs;
  }

  /** Call before the book gets an update, so that a late one is never served. */
  time(push: BookPush, now: number): void {
    const { evidence } = this;
    const { clock, limits } = this.options;
    // The venue's first update counts as instant, so it must come soon after a pong has shown that none waits.
    if (!clock.isSet && now - evidence.line.confirmedAt > limits.lineLeaseMs / 2) return;
    const sentAt = evidence.takeNews(push.time, now);
    this.noteLateness(now - sentAt, push.time, now);
    // A quiet book's update also looks late if the exchange's clock was set back in its silence.
    if (evidence.freshness.isBusy || !evidence.isLate) evidence.line.takeDiff(sentAt, now);
  }

  /** Call once the book has had `push`. `hadBook` is as before that. */
  weigh(push: BookPush, outcome: Outcome, hadBook: boolean, now: number): void {
    if (push.isSnapshot) this.weighSnapshot(push, outcome === 'same', hadBook, now);
    else if (this.askedAt === Infinity) this.missedChanges = 0;
    if (push.sequence < this.sequence) this.quote.updateId = 0;
    this.sequence = push.sequence;
    this.compareQuote(now);
  }

  takeQuote(quote: QuotePush, now: number): void {
    const { freshness } = this.evidence;
    this.quotesWentBack ||= quote.updateId < this.quote.updateId;
    copyTop(quote, this.quote);
    const wasDisputed = this.disputedAt < Infinity;
    if (!this.compareQuote(now) || this.isInterrupted) return;
    // The best prices can come back within one batch, and then no update follows.
    if (wasDisputed) freshness.caughtUp();
    if (freshness.isQuiet && !this.mayBeCutOff)
      freshness.confirmTop(this.options.clock.reread(quote.time, now));
  }

  keepTrade(trade: LabelledTrade): void {
    if (this.trades.push(trade) > MAX_TRADES_APART) this.trades.shift();
  }

  /** Drops the book, and asks again after a wait that grows. */
  fail(problem: Problem, now: number): void {
    this.failures = now - this.healthySince > SETTLED_AFTER_MS ? 1 : this.failures + 1;
    this.retryAt = this.failures > 1 ? now + backoffMs(RETRY, this.failures - 1) : now;
    this.askedAt = this.healthySince = Infinity;
    this.book = undefined;
    this.problem = problem;
  }

  private noteLateness(ms: number, stamp: number, now: number): void {
    const { arrears, latenessMs } = this;
    const growthMs = latenessMs === undefined ? 0 : ms - latenessMs;
    if (latenessMs === undefined) this.arrearsMs = arrears.inheritedAt(stamp);
    // A leap can be a step of the exchange's clock that hid in a silence.
    if (growthMs < this.options.limits.leaseMs / 2) this.arrearsMs += growthMs;
    this.arrearsMs = Math.max(Math.min(this.arrearsMs, ms), 0);
    this.latenessMs = ms;
    arrears.note(this.arrearsMs, stamp, now);
  }

  private weighSnapshot({ time }: BookPush, isSame: boolean, hadBook: boolean, now: number): void {
    const { evidence, askedAt } = this;
    const { freshness, heardAt } = evidence;
    const wasSilent = hadBook && askedAt < Infinity && askedAt - heardAt > this.options.limits.silenceMs;
    const mayBeLate = this.arrears.standAt(now);
    // It can be the answer to an earlier request, or one that came unasked. A busy book's own time tells.
    const mayBeOlder = mayBeLate || this.unanswered > 0 || freshness.isBusy;
    // A quiet book's snapshot can bear the time of its last change, so the time of asking goes first.
    const goesByAsking = askedAt < Infinity && (!mayBeOlder || (wasSilent && isSame));
    const asOf = goesByAsking ? askedAt : Math.min(askedAt, this.options.clock.reread(time, now));
    if (wasSilent) this.missedChanges = isSame ? 0 : this.missedChanges + 1;
    if (!isSame) freshness.start(asOf);
    else if (wasSilent) freshness.calm();
    evidence.takePushed(asOf, !mayBeLate);
    this.askedAt = this.disputedAt = Infinity;
    this.snapshotAt = now;
    this.unanswered = 0;
    this.startedAt = Math.min(this.startedAt, now);
    this.healthySince = Math.min(this.healthySince, now);
    this.isInterrupted = this.isSuspect = this.mayBeCutOff = false;
    this.problem = undefined;
  }

  /** A quote that is not behind the book, and has another top, starts a deadline. Returns whether such a one agrees. */
  private compareQuote(now: number): boolean {
    const { book, quote } = this;
    const isComparable = book !== undefined && quote.updateId > 0 && quote.updateId >= this.sequence;
    const differs = isComparable && !isSameTop(book, quote);
    this.disputedAt = differs ? Math.min(this.disputedAt, now) : Infinity;
    if (differs) this.evidence.freshness.fellBehind(now);
    return isComparable && !differs;
  }
}
