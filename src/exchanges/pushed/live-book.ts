import type { OrderBook } from '../../core/book/order-book.js';
import type { LabelledTrade } from '../../core/market/counted-trades.js';
import { isFault, type PushedBook } from '../../core/market/pushed-book.js';
import type { Problem } from '../../core/market/status.js';
import type { LiveCopy } from './live-copy.js';
import type { BookPush, QuotePush } from './protocol.js';

type Position = Pick<OrderBook, 'updateId' | 'time'>;

export interface LiveBookOptions {
  servesQuotes: boolean;
  takesTrades: boolean;
  /** How far another copy must be ahead to be served instead. */
  silenceMs: number;
}

/** Serves one of a book's copies for as long as it is current, and changes over to another with no change of status. */
export class LiveBook {
  private readonly copies = new Set<LiveCopy>();
  /** The copy whose book is served, or was until that copy lost it or took a new one. */
  private followed: LiveCopy | undefined;
  /** How long such a book may stay, while another catches up with it. */
  private staysUntil = 0;
  /** What that book last was, and when. A copy that is behind it waits that long, and then needs later evidence. */
  private left = { updateId: 0, time: 0, asOf: -Infinity };
  private tradesFrom: LiveCopy | undefined;

  constructor(
    readonly synced: PushedBook,
    private readonly options: LiveBookOptions,
  ) {}

  addCopy(copy: LiveCopy): void {
    this.copies.add(copy);
  }

  /** Takes it off all its connections, or gives a new reason why it is on none. */
  withdraw(problem: Problem): void {
    this.copies.clear();
    this.followed = undefined;
    this.goDown(problem);
    if (problem.reason !== 'removed') this.takeTradesFrom(undefined);
  }

  /** Its connection is gone, or no longer carries the book. */
  removeCopy(copy: LiveCopy, problem: Problem, now: number): void {
    if (!this.copies.delete(copy)) return;
    if (copy === this.tradesFrom) this.takeTradesFrom(this.holder);
    this.failCopy(copy, problem, now);
  }

  failCopy(copy: LiveCopy, problem: Problem, now: number): void {
    if (this.synced.isServing(copy)) this.orphan(copy, now);
    copy.fail(problem, now);
    this.review(now);
    if (!this.holder) this.goDown(problem);
  }

  takeBook(copy: LiveCopy, push: BookPush, now: number): void {
    const { synced } = this;
    const hadBook = copy.book !== undefined;
    if (!push.isSnapshot) {
      if (!hadBook || copy.isInterrupted) return;
      copy.time(push, now);
      if (!copy.isCurrent(now, true)) this.review(now);
    }
    const wasServing = synced.isServing(copy);
    const outcome = synced.take(copy, push, push.time);
    if (outcome === 'ignored') return;
    if (wasServing && !synced.isServing(copy)) this.orphan(copy, now);
    if (isFault(outcome)) return this.failCopy(copy, { reason: outcome }, now);
    // The exchange says that its ids start over. An old snapshot would look the same, but for that.
    if (wasServing && outcome === 'new' && (!push.isSnapshot || push.lastId === 1)) this.left.updateId = 0;
    copy.weigh(push, outcome, hadBook, now);
    if (!synced.isServing(copy)) this.review(now);
    else this.checkQuote(copy);
  }

  takeQuote(copy: LiveCopy, quote: QuotePush, now: number): void {
    const { synced } = this;
    copy.takeQuote(quote, now);
    if (!synced.isServing(copy)) return;
    if (this.options.servesQuotes && copy.isCurrent(now, true)) {
      // Until the book has started over too, its top is older than the last quote that was served.
      if (copy.quotesWentBack && quote.updateId >= (copy.book?.updateId ?? 0)) {
        copy.quotesWentBack = false;
        synced.entry.quotes.clear();
      }
      synced.pushQuote(quote, now);
    }
    this.checkQuote(copy);
  }

  takeTrade(copy: LiveCopy, trade: LabelledTrade): void {
    if (!this.tradesFrom) this.takeTradesFrom(copy);
    if (copy === this.tradesFrom) this.synced.countedTrades.push(trade);
    else copy.keepTrade(trade);
  }

  /** Serves the copy that should be served now, if any. */
  review(now: number): void {
    const { synced, followed } = this;
    const served = synced.sync.book;
    const isFed = followed !== undefined && synced.isServing(followed);
    const holds = served !== undefined && (isFed ? followed.isCurrent(now, true) : now <= this.staysUntil);
    let leadFrom =
      isFed && holds ? followed.evidence.freshness.confirmedAt + this.options.silenceMs : -Infinity;
    let best: LiveCopy | undefined;
    for (const copy of this.copies) {
      const { book, evidence } = copy;
      if (!book || book === served || !copy.isCurrent(now, copy === followed && holds)) continue;
      if (evidence.freshness.confirmedAt <= leadFrom) continue;
      const mayOverrule = !holds && evidence.freshness.confirmedAt >= this.left.asOf;
      if (isFed && holds ? !this.isAhead(book, served) : this.isBehind(book, this.left) && !mayOverrule)
        continue;
      best = copy;
      leadFrom = evidence.freshness.confirmedAt;
    }
    if (best?.book) this.follow(best, best.book);
    else if (!holds) return this.explain(now);
    const { entry } = synced;
    if (!this.followed || !synced.isServing(this.followed)) return;
    const { freshness } = this.followed.evidence;
    entry.confirmedAt = freshness.confirmedAt;
    entry.isQuiet = freshness.deadline > freshness.confirmedAt + freshness.limits.leaseMs;
  }

  /** Some copy that has a book. */
  private get holder(): LiveCopy | undefined {
    return [...this.copies].find(({ book }) => book);
  }

  /** Quotes that are served have been checked already. */
  private checkQuote(copy: LiveCopy): void {
    const { synced } = this;
    if (!(this.options.servesQuotes ? synced.needsAudit : copy.contradictsQuote)) return;
    if (!this.options.servesQuotes) synced.entry.quotes.mismatches++;
    synced.needsAudit = false;
    copy.isSuspect = true;
  }

  private goDown(problem: Problem): void {
    const { synced } = this;
    synced.setObstacle(problem);
    if (synced.sync.book) synced.resync(problem.reason);
  }

  private follow(copy: LiveCopy, book: OrderBook): void {
    const { synced } = this;
    if (copy !== this.followed) copy.quotesWentBack = false;
    this.followed = copy;
    synced.entry.confirmedAt = copy.evidence.freshness.confirmedAt;
    synced.entry.isQuiet = false;
    synced.serve(book, Date.now());
    synced.setObstacle(undefined);
    this.takeTradesFrom(copy);
  }

  /** No copy is current. The first reason for that stands. */
  private explain(now: number): void {
    const { synced, followed } = this;
    const reason = synced.entry.problem?.reason;
    if (reason === 'stalled' || reason === 'lagging' || (reason && now <= this.staysUntil)) return;
    const problem = (followed?.book ? followed : this.holder)?.doubt;
    if (problem) this.goDown(problem);
  }

  private orphan({ evidence: { freshness } }: LiveCopy, now: number): void {
    const { updateId, time } = this.synced.entry;
    this.left = { updateId: updateId ?? 0, time: time ?? 0, asOf: freshness.confirmedAt };
    this.staysUntil = Math.min(freshness.deadline, now + this.options.silenceMs);
  }

  private isAhead(book: Position, other: Position): boolean {
    return this.isBehind(other, book) && !this.isBehind(book, other);
  }

  private isBehind(book: Position, other: Position): boolean {
    return book.time < other.time || (this.synced.hasIds && book.updateId < other.updateId);
  }

  private takeTradesFrom(copy: LiveCopy | undefined): void {
    const { tradesFrom: old, synced } = this;
    if (copy === old || !this.options.takesTrades) return;
    this.tradesFrom = copy;
    synced.countedTrades.catchUp(copy?.trades.splice(0) ?? [], !old || !!copy?.continues(old));
  }
}
