import type { OrderBook } from '../../core/book/order-book.js';
import { STALLED } from '../../core/freshness/connection-lease.js';
import type { Lease } from '../../core/freshness/lease.js';
import { SilenceHistory } from '../../core/freshness/silence-history.js';
import type { LabelledTrade } from '../../core/market/counted-trades.js';
import type { MarketBook } from '../../core/market/market-book.js';
import { isFault, type MultiCopyBook } from '../../core/market/multi-copy-book.js';
import type { Problem } from '../../core/market/status.js';
import { audit } from '../../core/sync/audit.js';
import type { BookEvent, QuoteEvent } from '../../exchanges/events.js';
import type { FollowedBook } from '../sync-strategy.js';
import type { BookCopy } from './book-copy.js';

type Position = Pick<OrderBook, 'updateId' | 'time'>;

/** Less than a silence, so that a change of line comes before the probe that it makes needless. */
const OVERTAKEN_SHARE = 0.8;

export interface InBandBookOptions {
  servesQuotes: boolean;
  takesTrades: boolean;
  /** How long the copy that is served may lack a change that another has, or take to replace its book. */
  silenceMs: number;
}

/** Serves one of a book's copies for as long as it is current, and changes over to another with no change of status. */
export class InBandBook implements FollowedBook {
  readonly silences = new SilenceHistory();
  readonly copies = new Set<BookCopy>();
  /** The copy whose book is served, or was until that copy lost it or took a new one. */
  private followed: BookCopy | undefined;
  /** How long such a book may stay, while another catches up with it. */
  private staysUntil = 0;
  /** Where that book was when its copy lost it. A copy that is behind this needs evidence from after `asOf`. */
  private lost = { updateId: 0, time: 0, asOf: -Infinity };
  /** The exchange's time of a change that another copy has and the served one lacks, and since when: Infinity once compared. */
  private overtaken: { time: number; since: number } | undefined;
  private tradesFrom: BookCopy | undefined;

  constructor(
    readonly synced: MultiCopyBook,
    private readonly options: InBandBookOptions,
  ) {}

  get entry(): MarketBook {
    return this.synced.entry;
  }

  get levels(): OrderBook | undefined {
    return this.checked?.book;
  }

  get lease(): Lease | undefined {
    return this.checked?.lease;
  }

  sendProbe(now: number): boolean {
    return this.checked?.sendProbe(now) ?? false;
  }

  addCopy(copy: BookCopy): void {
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
  removeCopy(copy: BookCopy, problem: Problem, now: number): void {
    if (!this.copies.delete(copy)) return;
    if (copy === this.tradesFrom) this.takeTradesFrom(this.anyWithBook);
    this.failCopy(copy, problem, now);
  }

  failCopy(copy: BookCopy, problem: Problem, now: number): void {
    if (this.synced.isServing(copy)) this.markLost(copy, now);
    copy.fail(problem, now);
    this.review(now);
    if (!this.anyWithBook) this.goDown(problem);
  }

  takeBook(copy: BookCopy, update: BookEvent, now: number): void {
    const { synced } = this;
    const before = copy.book;
    if (!update.isSnapshot) {
      if (!before || copy.isInterrupted) return;
      if (copy.isLoading) this.finishLoading(copy, now);
      const sentAt = copy.timeUpdate(update, synced.hasIds, now);
      if (sentAt !== undefined && copy === this.followed) this.silences.takeUpdate(sentAt, now);
      if (!copy.isCurrent(now, true)) this.review(now);
    }
    const wasServing = synced.isServing(copy);
    const outcome = synced.take(copy, update, update.time);
    if (outcome === 'ignored') return;
    if (wasServing && !synced.isServing(copy)) this.markLost(copy, now);
    if (isFault(outcome)) return this.failCopy(copy, { reason: outcome }, now);
    // The exchange says that its ids start over. An old snapshot would look the same, but for that.
    if (wasServing && outcome === 'new' && (!update.isSnapshot || update.lastId === 1))
      this.lost.updateId = 0;
    copy.afterUpdate(update, before, now);
    if (update.isSnapshot || !synced.isServing(copy)) this.review(now);
    if (synced.isServing(copy)) this.checkQuote(copy);
  }

  takeQuote(copy: BookCopy, quote: QuoteEvent, now: number): void {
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

  takeTrade(copy: BookCopy, trade: LabelledTrade): void {
    if (!this.tradesFrom) this.takeTradesFrom(copy);
    if (copy === this.tradesFrom) this.synced.countedTrades.push(trade);
    else copy.keepTrade(trade);
  }

  /** The copy has missed a trade, or the exchange has ended its stream of them. */
  loseTradesOf(copy: BookCopy): void {
    if (copy === this.tradesFrom) this.synced.countedTrades.markGap();
  }

  /** Serves the copy that should be served now, if any. */
  review(now: number): void {
    const { synced, followed } = this;
    for (const copy of this.copies) this.finishLoading(copy, now);
    const served = synced.sync.book;
    const isUpdated = followed !== undefined && synced.isServing(followed);
    const mayServe =
      served !== undefined && (isUpdated ? followed.isCurrent(now, true) : now <= this.staysUntil);
    if (isUpdated && !mayServe) this.markLost(followed, now, false);
    const next =
      served && isUpdated && mayServe ? this.findOvertaker(served, now) : this.findSuccessor(mayServe, now);
    if (next?.book) this.follow(next, next.book, now);
    else if (!mayServe) return this.goDownAsStale(now);
    if (!this.followed || !synced.isServing(this.followed)) return;
    this.followed.lease.publish(synced.entry, now);
    if (!this.followed.isLoading) synced.endCatchUp();
  }

  /** Rule 2 between lines: a copy that has had a change for too long which the served one lacks. */
  private findOvertaker(served: OrderBook, now: number): BookCopy | undefined {
    if (this.copies.size === 1) return (this.overtaken = undefined);
    const leader = [...this.copies].find(
      (copy) => copy.book && this.isAhead(copy.book, served) && copy.isCurrent(now, false),
    );
    if (!leader?.book) return (this.overtaken = undefined);
    if (
      !this.overtaken ||
      served.time >= this.overtaken.time ||
      (this.overtaken.since === Infinity && leader.book.time > this.overtaken.time)
    )
      this.overtaken = { time: leader.book.time, since: now };
    if (now - this.overtaken.since < this.options.silenceMs * OVERTAKEN_SHARE) return undefined;
    // A later time alone proves nothing, and is not looked at again.
    this.overtaken = { time: leader.book.time, since: Infinity };
    return audit(served, leader.book).mismatches > 0 ? leader : undefined;
  }

  /** The current copy with the newest evidence. One that is behind what was served needs evidence from after that. */
  private findSuccessor(mayWait: boolean, now: number): BookCopy | undefined {
    let best: BookCopy | undefined;
    for (const copy of this.copies) {
      const { book, lease } = copy;
      if (!book || !copy.isCurrent(now, copy === this.followed && mayWait)) continue;
      const isBehind = this.isBehind(book, this.lost) && !this.isServedAlready(book);
      if (isBehind && !mayWait && lease.confirmedAt < this.lost.asOf) lease.isSuspect = true;
      else if (!(isBehind && mayWait) && (!best || lease.confirmedAt > best.lease.confirmedAt)) best = copy;
    }
    return best;
  }

  /** Whether only its time differs from the served book's, as with two snapshots of a quiet market. */
  private isServedAlready(book: OrderBook): boolean {
    const { sync, hasIds } = this.synced;
    if (!sync.book || (hasIds && book.updateId < sync.book.updateId)) return false;
    return audit(sync.book, book).mismatches === 0;
  }

  /** A snapshot that changed nothing shows that the book's silence is the market's. Any other ends that silence. */
  private finishLoading(copy: BookCopy, now: number): void {
    const { silences } = this;
    const result = copy.finishLoading(now);
    if (!result || (copy !== this.followed && copy !== this.checked)) return;
    if (result === 'changed') silences.restart(copy.heardAt, copy.heardAt);
    else silences.confirm(now, this.options.silenceMs);
  }

  /** The copy that the freshness rules apply to: the one that is served, or else one that could be. */
  private get checked(): BookCopy | undefined {
    const { followed } = this;
    if (followed?.book && this.entry.live) return followed;
    const holders = [...this.copies].filter(({ book }) => book);
    return (
      holders.find(({ lease }) => lease.isSuspect || lease.isProbing) ??
      (followed?.book ? followed : holders.at(0))
    );
  }

  private get anyWithBook(): BookCopy | undefined {
    return [...this.copies].find(({ book }) => book);
  }

  /** Quotes that are served have been checked already. */
  private checkQuote(copy: BookCopy): void {
    const { synced } = this;
    if (!(this.options.servesQuotes ? synced.needsAudit : copy.contradictsQuote)) return;
    if (!this.options.servesQuotes) synced.entry.quotes.mismatches++;
    synced.needsAudit = false;
    copy.needsAudit = true;
  }

  private goDown(problem: Problem): void {
    const { synced } = this;
    synced.setObstacle(problem);
    if (synced.sync.book) synced.resync(problem.reason);
  }

  private follow(copy: BookCopy, book: OrderBook, now: number): void {
    const { synced } = this;
    if (copy !== this.followed) copy.quotesWentBack = false;
    // Its updates were not counted, so the silence of the last copy was not the market's.
    if (copy !== this.followed && book.time > (synced.entry.time ?? 0)) this.silences.restart(now, now);
    this.followed = copy;
    copy.lease.publish(synced.entry, now);
    // A book that is not live becomes so only once the updates behind an old snapshot have come.
    if (copy.isLoading) synced.startCatchUp();
    copy.observer?.onServed();
    synced.serve(book, Date.now());
    synced.setObstacle(undefined);
    if (copy.tradesSince < Infinity) this.takeTradesFrom(copy);
  }

  /** No copy is current. The first reason for that stands. */
  private goDownAsStale(now: number): void {
    const { synced } = this;
    const reason = synced.entry.problem?.reason;
    if (reason === 'stalled' || reason === 'lagging' || (reason && now <= this.staysUntil)) return;
    const problem = this.checked && (this.checked.lease.problemAt(now, false) ?? STALLED);
    if (problem) this.goDown(problem);
  }

  private markLost({ lease }: BookCopy, now: number, mayStay: boolean = true): void {
    const { updateId, time } = this.synced.entry;
    this.lost = { updateId: updateId ?? 0, time: time ?? 0, asOf: lease.confirmedAt };
    this.staysUntil = mayStay && !lease.connection.problemAt(now, true) ? now + this.options.silenceMs : 0;
  }

  private isAhead(book: Position, other: Position): boolean {
    return this.isBehind(other, book) && !this.isBehind(book, other);
  }

  private isBehind(book: Position, other: Position): boolean {
    return book.time < other.time || (this.synced.hasIds && book.updateId < other.updateId);
  }

  private takeTradesFrom(copy: BookCopy | undefined): void {
    const { tradesFrom: old, synced } = this;
    if (copy === old || !this.options.takesTrades) return;
    this.tradesFrom = copy;
    const isUnbroken = !old || !!copy?.continues(old);
    copy?.observer?.onTradesTaken(isUnbroken);
    synced.countedTrades.catchUp(copy?.trades.splice(0) ?? [], isUnbroken);
  }
}
