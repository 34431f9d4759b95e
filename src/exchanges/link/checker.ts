import type { Snapshot } from '../../core/book/order-book.js';
import type { FreshnessLimits } from '../../core/sync/freshness.js';
import { backoffMs } from '../../util/backoff.js';
import type { BestQuote, Evidence } from './evidence.js';
import type { TrackedBook } from './tracked-book.js';

/** Checks take this share of the weight limit, and may save up a little more: under a tenth together. */
const WEIGHT_SHARE = 0.08;
const SAVINGS_SHARE = 0.015;
/** New books get a second snapshot each, if that takes no more than this share for all of a venue's. */
const SECOND_LOOKS_SHARE = 0.05;
/** So many checks fit in a quiet book's lease, so that one or two can fail. */
const CHECKS_PER_LEASE = 3.5;
const QUOTES_RETRY = { firstMs: 1000, maxMs: 8000 };

/** The two questions that an exchange answers about books, and what they cost. Neither rejects. */
export interface Inquiries {
  readonly quotesWeight: number;
  readonly probeWeight: number;
  readonly weightLimit: number;
  readonly windowMs: number;
  canSpend(weight: number): boolean;
  /** The best quotes of at least these symbols, in one request. */
  quotes(symbols: string[]): Promise<Map<string, BestQuote> | undefined>;
  /** The cheapest snapshot. */
  probe(symbol: string): Promise<Snapshot | undefined>;
}

export interface CheckerOptions {
  inquiries: Inquiries;
  books: ReadonlyMap<string, TrackedBook>;
  limits: FreshnessLimits;
  staleAfterMs: number;
}

/**
 * Fetches evidence for books whose streams bring none. One request for all best quotes serves most of them. A snapshot
 * settles what a quote cannot, and stands in where the upstream has no quotes.
 */
export class Checker {
  private readonly quietMs: number;
  /** Weight that checks may spend now. Those that cannot wait run up a debt. */
  private credit = Infinity;
  private creditedAt = 0;
  private nextQuotesAt = 0;
  private nextSweepAt = 0;
  private quotesFailures = 0;

  constructor(private readonly options: CheckerOptions) {
    this.quietMs = Math.min(options.staleAfterMs, options.limits.quietLeaseMs / CHECKS_PER_LEASE);
  }

  tick(now: number): void {
    const { inquiries, books, limits } = this.options;
    const { savings } = this;
    this.credit = Math.min(this.credit + (now - this.creditedAt) * this.weightPerMs, savings);
    this.creditedAt = now;

    const silent: Evidence[] = [];
    const toProbe: TrackedBook[] = [];
    let wantsQuotes = false;
    for (const book of books.values()) {
      // While diffs come, late or not, REST has nothing to add.
      if (!book.sync.book || now - book.evidence.heardAt < limits.silenceMs) continue;
      silent.push(book.evidence);
      if (book.evidence.freshness.isUnproven && !this.looksTwiceAt(book))
        book.evidence.waiveSecondLook(this.quotesFailures < 2);
      const isDue = now >= book.evidence.freshness.dueAt(this.quietMs);
      wantsQuotes ||= isDue && now >= book.evidence.distrustedUntil;
      if (this.wantsProbe(book, isDue, now)) toProbe.push(book);
    }
    this.questionNeighbours(silent, now);
    if (wantsQuotes && now >= this.nextQuotesAt && inquiries.canSpend(inquiries.quotesWeight))
      void this.askForQuotes(now);

    toProbe.sort((a, b) => Number(isUrgent(b)) - Number(isUrgent(a)) || seenAt(a) - seenAt(b));
    for (const book of toProbe) {
      const { freshness, owesSecondLook, probedAt, distrustedUntil } = book.evidence;
      // Without quotes, nothing else can keep a busy book live that has gone quiet.
      const isLastResort = this.quotesFailures > 0 && freshness.isBusy && book.entry.live;
      const startsIt = freshness.isUnproven && this.hasFewBooks && probedAt < distrustedUntil;
      const mustAsk = isLastResort || owesSecondLook || startsIt;
      if (!inquiries.canSpend(inquiries.probeWeight)) freshness.question(now);
      else if (mustAsk || this.credit >= inquiries.probeWeight) void this.probe(book, now);
    }
    if (now >= this.nextSweepAt && this.credit > savings / 2) this.sweep(now);
  }

  /** The credit may not reach every book. So one that stays behind speaks against the others that are silent on its line. */
  private questionNeighbours(silent: Evidence[], now: number): void {
    const before = now - this.options.limits.silenceMs / 2;
    const stopped = silent.filter(({ freshness }) => freshness.isBusy && freshness.behindSince < before);
    const lines = new Set(stopped.map(({ line }) => line));
    for (const { line, freshness } of silent) if (lines.has(line)) freshness.question(now);
  }

  /** Quotes say nothing of deeper levels, so spare weight goes on a slow round of snapshots. */
  private sweep(now: number): void {
    const { inquiries, books, staleAfterMs } = this.options;
    let oldest = { book: undefined as TrackedBook | undefined, at: now - staleAfterMs };
    for (const book of books.values()) {
      const at = Math.max(book.evidence.freshness.wholeAt, book.evidence.probedAt);
      if (book.entry.live && at < oldest.at) oldest = { book, at };
    }
    if (!oldest.book || !inquiries.canSpend(inquiries.probeWeight)) return;
    this.nextSweepAt = now + staleAfterMs / 2;
    void this.probe(oldest.book, now);
  }

  /** The debt has a bound, so that quiet books soon get their turn again. */
  private spend(weight: number): void {
    this.credit = Math.max(this.credit - weight, -this.savings);
  }

  private get savings(): number {
    const { weightLimit, probeWeight } = this.options.inquiries;
    return Math.max(weightLimit * SAVINGS_SHARE, 2 * probeWeight);
  }

  private get weightPerMs(): number {
    const { weightLimit, windowMs } = this.options.inquiries;
    return (weightLimit * WEIGHT_SHARE) / windowMs;
  }

  private get hasFewBooks(): boolean {
    const { books, inquiries } = this.options;
    return books.size * inquiries.probeWeight <= inquiries.weightLimit * SECOND_LOOKS_SHARE;
  }

  /** A second snapshot of each of many quiet books would take minutes. */
  private looksTwiceAt({ evidence }: TrackedBook): boolean {
    return this.hasFewBooks || evidence.freshness.isBusy;
  }

  private wantsProbe(book: TrackedBook, isDue: boolean, now: number): boolean {
    const { freshness, disputedAt, distrustedUntil, probedAt, owesSecondLook, isLate } = book.evidence;
    const before = now - this.options.limits.silenceMs;
    if (freshness.isBehind || now < distrustedUntil) return false;
    if (owesSecondLook) return true;
    if (probedAt > before) return false;
    if (freshness.isUnproven && this.looksTwiceAt(book)) return true;
    // A stream can stop while the best prices stand still.
    if ((freshness.isBusy || freshness.isQuestioned || isLate) && freshness.wholeAt < before) return true;
    // The diff that would settle a dispute may be on its way.
    return disputedAt < before || (isDue && this.quotesFailures > 0);
  }

  private async askForQuotes(askedAt: number): Promise<void> {
    const { inquiries, books, limits } = this.options;
    const affordableMs = Math.min(inquiries.quotesWeight / this.weightPerMs, 2 * limits.silenceMs);
    this.nextQuotesAt = askedAt + Math.max(affordableMs, Math.min(limits.silenceMs, this.quietMs));
    this.spend(inquiries.quotesWeight);
    const asked = [...books.values()].filter(({ sync }) => sync.book);
    const quotes = await inquiries.quotes(asked.map(({ symbol }) => symbol));
    const now = performance.now();
    this.quotesFailures = quotes ? 0 : this.quotesFailures + 1;
    if (quotes) for (const book of asked) book.takeQuote(quotes.get(book.symbol), askedAt, now);
    else
      this.nextQuotesAt = Math.max(this.nextQuotesAt, askedAt + backoffMs(QUOTES_RETRY, this.quotesFailures));
  }

  private async probe(book: TrackedBook, askedAt: number): Promise<void> {
    const { inquiries, books } = this.options;
    book.evidence.startProbe(askedAt);
    this.spend(inquiries.probeWeight);
    const snapshot = await inquiries.probe(book.symbol);
    const isCurrent = snapshot && book.takeProbe(snapshot, askedAt, performance.now());
    if (!isCurrent || this.quotesFailures === 0) return;
    for (const other of books.values()) {
      const { freshness } = other.evidence;
      const awaitsTurn = other.entry.live && seenAt(other) === freshness.confirmedAt;
      if (awaitsTurn) freshness.excuse(askedAt);
    }
  }
}

function seenAt({ evidence }: TrackedBook): number {
  return Math.max(evidence.freshness.confirmedAt, evidence.probedAt);
}

function isUrgent({ evidence, entry }: TrackedBook): boolean {
  return entry.live !== undefined && (evidence.freshness.isBusy || evidence.disputedAt < Infinity);
}
