import type { Snapshot } from '../../core/book/order-book.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Problem } from '../../core/market/status.js';
import { SyncedBook } from '../../core/market/synced-book.js';
import type { SequenceRule } from '../../core/sync/sequence.js';
import type { SnapshotOutcome, Synchronizer } from '../../core/sync/synchronizer.js';
import type { DiffFrame, QuoteFrame } from '../frame.js';
import type { BestQuote, Evidence } from './evidence.js';

export const STALLED: Problem = {
  reason: 'stalled',
  detail: 'its stream is silent, and nothing else has shown lately that it is current',
};
export const LAGGING: Problem = {
  reason: 'lagging',
  detail: 'its stream arrives later than --max-lag allows',
};

/** A symbol that is followed on the exchange, and whatever stands in its way: listing, stream, REST or age. */
export class TrackedBook {
  readonly synced: SyncedBook;
  readonly sync: Synchronizer;
  /** When it last ran out of evidence. */
  lapsedAt = 0;
  /** Connections that bring its streams. */
  carriers = 0;
  private listingProblem: Problem | undefined;
  private streamProblem: Problem | undefined = { reason: 'starting' };
  private restProblem: Problem | undefined;

  constructor(
    readonly symbol: string,
    readonly entry: MarketBook,
    rule: SequenceRule,
    readonly evidence: Evidence,
    private readonly onNeed: () => void,
  ) {
    this.synced = new SyncedBook(entry, rule, onNeed);
    this.sync = this.synced.sync;
  }

  /** A snapshot is of use only once the diffs that follow it are sure to arrive. */
  get canSync(): boolean {
    return !this.listingProblem && !this.streamProblem;
  }

  /** It will need a snapshot as soon as it has a stream. */
  get awaitsStream(): boolean {
    return !this.listingProblem && this.streamProblem !== undefined;
  }

  /** What its connection is blamed for, once it has run out of evidence. */
  get complaint(): string {
    return `the stream of ${this.symbol} ${this.evidence.isLate ? 'is late' : 'has stopped'}`;
  }

  pushQuote(quote: QuoteFrame, now: number): void {
    quote.time ||= Date.now();
    this.raiseDoubt(now);
    if (this.synced.pushQuote(quote, now)) this.chaseQuote(now);
  }

  /** Returns when the diff was sent. */
  pushDiff(diff: DiffFrame, now: number): number {
    const sentAt = this.evidence.takeDiff(diff, this.sync.book, now);
    if (this.listingProblem) return sentAt;
    this.raiseDoubt(now);
    // The diff that speaks for a first snapshot has its line too.
    if (this.synced.doubt && !this.entry.hasBeenLive && !this.sync.wouldGap(diff)) this.review(now);
    this.sync.pushDiff(diff);
    this.chaseQuote(now);
    if (this.synced.doubt) this.review(now);
    return sentAt;
  }

  pushSnapshot(ticket: number, snapshot: Snapshot, askedAt: number, now: number): SnapshotOutcome {
    const { sync, evidence } = this;
    const isFirst = !sync.book;
    return this.synced.pushSnapshot(ticket, snapshot, () => {
      if (sync.book) evidence[isFirst ? 'start' : 'takeSnapshot'](snapshot, sync.book, askedAt, now);
      this.chaseQuote(now);
      this.review(now);
    });
  }

  /** Weighs a snapshot without taking it in. Returns whether it shows the book current. */
  takeProbe(snapshot: Snapshot, askedAt: number, now: number): boolean {
    const { book } = this.sync;
    return book !== undefined && this.evidence.takeSnapshot(snapshot, book, askedAt, now);
  }

  takeQuote(quote: BestQuote | undefined, askedAt: number, now: number): void {
    const { book, isVerified } = this.sync;
    if (book && isVerified) this.evidence.takeQuote(quote, book, askedAt, now);
  }

  /** Serves the book or not, as its evidence stands now. */
  review(now: number): void {
    const { entry, synced } = this;
    const { freshness } = this.evidence;
    if (!this.sync.book) return;
    this.raiseDoubt(now);
    if (synced.doubt && !freshness.holds(now, false)) return;
    entry.confirmedAt = freshness.surelyCurrentAt;
    entry.isQuiet = freshness.deadline > freshness.confirmedAt + freshness.limits.leaseMs;
    synced.setDoubt(undefined);
  }

  setListingProblem(problem: Problem | undefined): void {
    const couldSync = this.canSync;
    this.listingProblem = problem;
    this.update(couldSync, problem);
  }

  setStreamProblem(problem: Problem | undefined): void {
    const couldSync = this.canSync;
    this.streamProblem = problem;
    this.update(couldSync, problem);
  }

  /** By itself, trouble with REST never takes a live book down. */
  setRestProblem(problem: Problem | undefined): void {
    if (problem === this.restProblem) return;
    this.restProblem = problem;
    this.explain();
  }

  /** The diffs have to get as far as the quotes. */
  private chaseQuote(now: number): void {
    const { updateId } = this.entry.quotes.newest;
    if (updateId > (this.sync.book?.updateId ?? Infinity)) this.evidence.showAhead(updateId, now);
  }

  private raiseDoubt(now: number): void {
    const { evidence, entry, synced } = this;
    if (synced.doubt || !this.sync.book || evidence.freshness.holds(now, true)) return;
    this.lapsedAt = now;
    const isLate = evidence.isLate || evidence.line.isLate;
    // The first reason stands, unless it would hide why the book never starts.
    const standing = isLate && entry.problem?.reason === 'starting' ? undefined : entry.problem;
    synced.setDoubt(standing ?? (isLate ? LAGGING : STALLED));
  }

  private update(couldSync: boolean, problem: Problem | undefined): void {
    this.explain();
    if (couldSync && problem) this.synced.resync(problem.reason);
    else if (!couldSync && this.canSync) this.onNeed();
  }

  private explain(): void {
    const restricted = this.restProblem?.reason === 'restricted-location' ? this.restProblem : undefined;
    this.synced.setObstacle(this.listingProblem ?? restricted ?? this.streamProblem ?? this.restProblem);
  }
}
