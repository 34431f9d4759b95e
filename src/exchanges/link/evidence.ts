import { type Diff, isSameTop, OrderBook, type Snapshot } from '../../core/book/order-book.js';
import { audit } from '../../core/sync/audit.js';
import { Freshness, type FreshnessLimits, isLimited } from '../../core/sync/freshness.js';
import type { SenderClock } from '../../core/sync/sender-clock.js';
import { LineEvidence } from './line-evidence.js';

export type BestQuote = Pick<OrderBook, 'bestBid' | 'bestAsk'>;

/** Long enough for a busy market to move on, if REST lags. */
const SECOND_LOOK_MS = 300;

/** What all books of a venue share. */
export interface EvidenceOptions {
  limits: FreshnessLimits;
  clock: SenderClock;
  /** How long the exchange gathers changes for one diff. */
  batchMs: number;
  sharesIds: boolean;
}

/** Works out what each diff, snapshot and quote shows of how current one book is. */
export class Evidence {
  readonly freshness: Freshness;
  /** When the last new diff came, and how late the last of any did. */
  heardAt = -Infinity;
  latenessMs = 0;
  /** Since when the exchange's best quote has differed from the book's. Only a snapshot can tell which is ahead. */
  disputedAt = Infinity;
  /** A snapshot at the book's own id had other levels. */
  needsAudit = false;
  /** The last diff was older than the book. */
  private isAheadOfStream = false;
  private diffTime = 0;
  private wasBusyWhenHeard = false;
  /** The book is behind until it has this id. */
  private targetId = 0;
  /** The last snapshot's id, and when the diffs up to that id had all been sent. */
  private shownId = 0;
  private shownBy = 0;
  /** When a snapshot last showed the book current. Its next diff cannot be older. */
  private matchedAt = -Infinity;
  /** REST is not believed about this book before then. */
  distrustedUntil = -Infinity;
  /** When the exchange's best quote last agreed with the book's. */
  private quotedAt = -Infinity;
  /** When a snapshot was last asked for to check it. */
  probedAt = -Infinity;
  line: LineEvidence;

  constructor(private readonly options: EvidenceOptions) {
    this.freshness = new Freshness(options.limits);
    this.line = this.freshness.line = new LineEvidence(options.limits);
  }

  follow(line: LineEvidence): void {
    this.line = this.freshness.line = line;
  }

  get isLate(): boolean {
    return this.latenessMs > this.options.limits.silenceMs;
  }

  /** Only a probe speaks against the stream of a book that is yet to start, and only once the diff is overdue. */
  mayLackDiffs(now: number): boolean {
    const { isUnproven, behindSince, limits } = this.freshness;
    return isUnproven ? now - behindSince > limits.silenceMs : this.isContradicted;
  }

  /** Whether something speaks against the book, beyond a lack of evidence. */
  private get isContradicted(): boolean {
    return this.freshness.isBehind || this.isLate || this.isAheadOfStream || this.disputedAt < Infinity;
  }

  /** It was busy and fell silent, and only REST says that the market did too. */
  get isSilenceExcused(): boolean {
    return this.wasBusyWhenHeard && this.matchedAt - this.heardAt >= this.options.limits.silenceMs;
  }

  /** Its last probe was asked for too early to be believed. */
  get owesSecondLook(): boolean {
    const { freshness, heardAt, probedAt } = this;
    return freshness.isQuestioned && heardAt <= probedAt && probedAt < this.distrustedUntil;
  }

  /** The second look is timed from here, so that it does not wait for a slow answer to the first. */
  startProbe(now: number): void {
    if (this.probedAt < this.heardAt) this.distrustFirstLook(now);
    this.probedAt = now;
    this.freshness.question(now);
  }

  /** Call before `book` gets the diff. Returns when it was sent. */
  takeDiff({ lastId, time }: Diff, book: OrderBook | undefined, now: number): number {
    const { freshness } = this;
    const isNew = !book || lastId > book.updateId;
    const isShown = book !== undefined && lastId <= this.shownId;
    const earliest = book && isNew ? this.earliestOf(time, now) : -Infinity;
    const { clock } = this.options;
    const sentAt =
      isNew || isShown
        ? clock.read(time, now, earliest, isShown ? Math.min(this.shownBy, now) : now)
        : clock.reread(time, now);
    this.latenessMs = now - sentAt;
    this.isAheadOfStream = book !== undefined && lastId < book.updateId;
    if (!isNew) {
      if (isShown) freshness.confirm(sentAt);
      return sentAt;
    }
    this.diffTime = time;
    this.heardAt = now;
    this.disputedAt = Infinity;
    freshness.countDiff(sentAt);
    this.wasBusyWhenHeard = freshness.isBusy;
    if (lastId >= this.targetId) freshness.caughtUp();
    return sentAt;
  }

  /** `book` was just made from the snapshot. */
  start(snapshot: Snapshot, book: OrderBook, askedAt: number, now: number): void {
    const { freshness } = this;
    const { limits } = this.options;
    freshness.start(askedAt);
    // REST can lag too, so a snapshot alone could be of any age. It is believed again once the book would have moved on.
    if (isLimited(limits))
      this.distrustedUntil = now + (freshness.isBusy ? limits.silenceMs : SECOND_LOOK_MS);
    this.takeSnapshot(snapshot, book, askedAt, now);
  }

  /** Where no second snapshot can be afforded, the first is believed if the best quotes agree or there are none. */
  waiveSecondLook(hasQuotes: boolean): void {
    const isSeconded = !hasQuotes || this.quotedAt >= this.distrustedUntil;
    if (!isSeconded || this.isContradicted) return;
    this.freshness.confirm(this.matchedAt);
    this.freshness.confirmTop(this.quotedAt);
  }

  /** Returns whether it shows `book` current. One that is behind the book shows nothing. */
  takeSnapshot(snapshot: Snapshot, book: OrderBook, askedAt: number, now: number): boolean {
    const { sharesIds, batchMs, limits } = this.options;
    const lead = snapshot.updateId - book.updateId;
    this.shownId = snapshot.updateId;
    this.shownBy = now + batchMs;
    this.disputedAt = Infinity;
    this.needsAudit = false;
    if (lead < 0) return false;
    // A shared id moves with any symbol, so there only the levels can tell, and any diff may be the one that is missing.
    if ((lead > 0 && !sharesIds) || audit(book, new OrderBook(snapshot)).mismatches > 0) {
      if (lead === 0) this.needsAudit = true;
      else this.showAhead(sharesIds ? book.updateId + 1 : snapshot.updateId, now);
      return false;
    }
    // One that matched right after the last diff was no look at the silence.
    if (this.matchedAt < this.heardAt + limits.silenceMs / 2) this.distrustFirstLook(askedAt);
    this.matchedAt = askedAt;
    this.isAheadOfStream = false;
    if (askedAt < this.distrustedUntil) return false;
    this.latenessMs = 0;
    this.freshness.confirm(askedAt);
    this.freshness.caughtUp();
    return true;
  }

  /** `takeDiff` for an update that is new whatever its id. */
  takeNews(time: number, now: number): number {
    const sentAt = this.options.clock.read(time, now, this.earliestOf(time, now));
    this.latenessMs = now - sentAt;
    this.diffTime = time;
    this.heardAt = now;
    this.freshness.countDiff(sentAt);
    this.freshness.caughtUp();
    return sentAt;
  }

  /** A snapshot that came on the stream shows how the exchange stood at `asOf`. Not every one may set the clock. */
  takePushed(asOf: number, setsClock: boolean): void {
    this.matchedAt = setsClock ? asOf : -Infinity;
    this.latenessMs = 0;
    this.freshness.confirm(asOf);
    this.freshness.caughtUp();
  }

  takeQuote(quote: BestQuote | undefined, book: OrderBook, askedAt: number, now: number): void {
    if (askedAt < this.distrustedUntil) return;
    // While a busy book's diffs come, they alone tell its age. Its best prices can stand still as it falls behind.
    if (this.freshness.isBusy && (this.isLate || askedAt - this.heardAt < this.options.limits.silenceMs))
      return;
    if (quote && isSameTop(book, quote)) {
      this.disputedAt = Infinity;
      this.quotedAt = askedAt;
      this.freshness.confirmTop(askedAt);
    } else if (this.freshness.confirmedAt < askedAt) {
      this.disputedAt = Math.min(this.disputedAt, now);
    }
  }

  showAhead(updateId: number, now: number): void {
    if (!this.freshness.isBehind) this.targetId = updateId;
    this.freshness.fellBehind(now);
  }

  /** A REST that lags passes through the book's state once. Only a second look shows that the market stands still. */
  private distrustFirstLook(askedAt: number): void {
    if (this.freshness.isBusy)
      this.distrustedUntil = Math.max(this.distrustedUntil, askedAt + this.options.limits.leaseMs / 6);
  }

  /** When a new diff was sent at the earliest. If its event time says earlier, the exchange's clock was set back. */
  private earliestOf(time: number, now: number): number {
    // No backlog makes a book's event times run backwards.
    if (time < this.diffTime) return now - this.latenessMs;
    // A step can hide only in a silence. Where diffs have been coming on time, REST is more likely to be late as well.
    if (this.freshness.isBusy && this.line.hasBeenOnTime) return -Infinity;
    return Math.min(this.matchedAt, this.line.confirmedAt);
  }
}
