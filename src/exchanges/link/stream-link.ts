import type { Market } from '../../core/market/market.js';
import type { Problem } from '../../core/market/status.js';
import type { BookFrame, DiffFrame } from '../frame.js';
import type { Connection } from './connection.js';
import { HeldDiffs } from './held-diffs.js';
import { type LinesOptions, Lines } from './lines.js';
import { Subscriber, type SubscriberListener, type SubscriberOptions } from './subscriber.js';
import type { TrackedBook } from './tracked-book.js';

/** How often a silence is checked on a new connection. One book among many falls silent all the time. */
const RECHECK_SPACING_MS = { allBooks: 30_000, someBooks: 300_000 };

export interface LinkOptions extends LinesOptions, SubscriberOptions {
  market: Market;
}

/** Feeds one connection's worth of books from every connection that carries them: of each line, and of its handover. */
export class StreamLink implements SubscriberListener {
  readonly books = new Map<string, TrackedBook>();
  private readonly lines: Lines<Subscriber>;
  private readonly held = new HeldDiffs((book) => this.carriersOf(book));
  private readonly announced = new WeakSet<Connection>();
  private readonly garbled = new WeakSet<Connection>();
  /** Connections from before then are replaced, to check a silence. */
  private recheckAt = -Infinity;

  constructor(private readonly options: LinkOptions) {
    this.lines = new Lines(
      options,
      (way) => new Subscriber([...this.books.keys()], { ...options, ...way }, this),
    );
  }

  get openConnections(): number {
    return this.lines.openConnections;
  }

  add(book: TrackedBook): void {
    this.books.set(book.symbol, book);
    for (const { pending } of this.lines.members) pending.add(book.symbol);
    if (this.carriersOf(book).length > 0) book.setStreamProblem(undefined);
  }

  remove(book: TrackedBook): void {
    this.books.delete(book.symbol);
    for (const { pending } of this.lines.members) pending.remove(book.symbol);
  }

  tick(now: number): void {
    const { lines, held } = this;
    lines.tickConnections(now);
    const suspect = this.examineBooks(now);
    held.releaseAll(now);
    if (this.wantsRecheck(now)) this.recheckAt = now;
    const blame = ({ connection: { openedAt = Infinity } }: Subscriber): string | undefined => {
      if (suspect && openedAt < suspect.lapsedAt) return suspect.complaint;
      return openedAt < this.recheckAt ? 'a busy book has fallen silent' : undefined;
    };
    if (lines.tick(now, blame, !held.isEmpty)) this.carryOn({ reason: 'disconnected' }, now);
  }

  close(): void {
    this.lines.close();
  }

  onSubscribed({ connection, subscribed, pending }: Subscriber, symbols: string[]): void {
    if (connection.isFullySubscribed && !this.announced.has(connection)) {
      this.announced.add(connection);
      this.options.log.info({ books: subscribed.size }, 'Stream connected');
    }
    for (const symbol of symbols) {
      if (pending.wants(symbol)) this.books.get(symbol)?.setStreamProblem(undefined);
    }
  }

  onFrame({ connection }: Subscriber, frame: BookFrame): void {
    const book = this.books.get(frame.symbol);
    if (!book) return;
    const now = (this.lines.lastFrameAt = connection.lastFrameAt);
    if (frame.kind === 'quote') book.pushQuote(frame, now);
    else if (frame.kind === 'trade') book.synced.trades.push(frame, now);
    else this.onDiff(connection, book, frame, performance.now());
  }

  onUnreadable({ connection }: Subscriber, symbol: string | undefined): void {
    const book = symbol === undefined ? undefined : this.books.get(symbol);
    // If a diff is lost here unnoticed, or is not made good by another connection, the next one shows the gap.
    if (book && this.carriersOf(book).length < 2) {
      if (book.sync.book) book.synced.resync('unreadable');
    } else if (!this.garbled.has(connection)) {
      this.garbled.add(connection);
      this.options.log.warn('Ignoring an unreadable frame. More of them on this connection are not logged');
    }
  }

  onShutdownNotice({ connection }: Subscriber): void {
    this.lines.onShutdownNotice(connection);
  }

  onLost({ connection }: Subscriber, problem: Problem): void {
    const now = performance.now();
    this.lines.onLost(connection, problem, now);
    this.carryOn(problem, now);
  }

  private onDiff(connection: Connection, book: TrackedBook, diff: DiffFrame, now: number): void {
    const isShared = this.lines.members.length > 1;
    if (isShared && this.held.hold(book, diff, connection, now)) return;
    const isRepeat = diff.lastId <= (book.sync.book?.updateId ?? -1);
    const sentAt = book.pushDiff(diff, now);
    // A quiet book's diff also looks late if the exchange's clock was set back in its silence.
    if (book.evidence.freshness.isBusy || !book.evidence.isLate) connection.evidence.takeDiff(sentAt, now);
    if (isShared) this.held.release(book, now);
    if (!isShared || !isRepeat) this.options.market.onTiming(performance.now() - now, Date.now() - diff.time);
  }

  private carriersOf({ symbol }: TrackedBook): Connection[] {
    return this.lines.members
      .filter(({ subscribed }) => subscribed.has(symbol))
      .map(({ connection }) => connection);
  }

  /** A connection is gone. Books carry on over the others, if those have them already. */
  private carryOn(problem: Problem, now: number): void {
    this.held.releaseAll(now);
    for (const book of this.books.values()) {
      const carriers = this.carriersOf(book);
      const carrier = carriers.length > 0 ? carriers.reduce(fresher) : undefined;
      if (carrier && !book.evidence.line.hasLapsed(now)) book.evidence.follow(carrier.evidence);
      book.setStreamProblem(carrier ? undefined : problem);
    }
  }

  /** A stream that has stopped and a REST that has frozen look like a quiet market, but not on a new connection. */
  private wantsRecheck(now: number): boolean {
    let [isUnchecked, heardAt] = [false, -Infinity];
    for (const { evidence } of this.books.values()) {
      isUnchecked ||= evidence.isSilenceExcused && evidence.heardAt > this.recheckAt;
      heardAt = Math.max(heardAt, evidence.heardAt);
    }
    const silent = now - heardAt >= this.options.limits.silenceMs ? 'allBooks' : 'someBooks';
    return isUnchecked && now - this.recheckAt > RECHECK_SPACING_MS[silent];
  }

  /**
   * A book that has run out of evidence gets a new connection and then, if it has missed something, a new snapshot.
   * Returns the latest such book that is still without the connection.
   */
  private examineBooks(now: number): TrackedBook | undefined {
    let suspect: TrackedBook | undefined;
    for (const book of this.books.values()) {
      const { synced, evidence } = book;
      const carriers = this.carriersOf(book);
      book.carriers = carriers.length;
      if (carriers.length === 0) continue;
      if (!synced.doubt) evidence.follow(carriers.reduce(fresher).evidence);
      book.review(now);
      if (!synced.doubt) continue;
      const mayLackDiffs = evidence.mayLackDiffs(now) || evidence.line.hasLapsed(now);
      if (carriers.some(({ openedAt = -Infinity }) => openedAt >= book.lapsedAt)) {
        if (mayLackDiffs) synced.resync(synced.doubt.reason);
      } else if ((mayLackDiffs || evidence.freshness.isBusy) && book.lapsedAt >= (suspect?.lapsedAt ?? 0)) {
        suspect = book;
      }
    }
    return suspect;
  }
}

function fresher(a: Connection, b: Connection): Connection {
  return b.evidence.confirmedAt >= a.evidence.confirmedAt ? b : a;
}
