import type { Market } from '../../core/market/market.js';
import type { Problem } from '../../core/market/status.js';
import type { BookFrame, DiffFrame } from '../frame.js';
import { Connection, type ConnectionListener, type ConnectionOptions } from './connection.js';
import { HeldDiffs } from './held-diffs.js';
import { Line, type LineOptions } from './line.js';
import type { TrackedBook } from './tracked-book.js';

type Address = Pick<ConnectionOptions, 'wsUrl' | 'agent' | 'firewall'>;

export interface LinkOptions extends Omit<ConnectionOptions, keyof Address | 'isOnTrial'>, LineOptions {
  /** One for each line. */
  addresses: Address[];
  market: Market;
}

/** Feeds one connection's worth of books from every connection that carries them: of each line, and of its handover. */
export class StreamLink implements ConnectionListener {
  readonly books = new Map<string, TrackedBook>();
  private readonly lines: Line[];
  private connections: Connection[] = [];
  private readonly held = new HeldDiffs((book) => this.carriersOf(book));
  private readonly announced = new WeakSet<Connection>();
  private readonly garbled = new WeakSet<Connection>();
  private lastFrameAt = 0;

  constructor(private readonly options: LinkOptions) {
    this.lines = options.addresses.map(
      (address) =>
        new Line(
          (isOnTrial) => new Connection([...this.books.keys()], { ...options, ...address, isOnTrial }, this),
          options,
        ),
    );
  }

  get openConnections(): number {
    return this.connections.filter(({ isOpen }) => isOpen).length;
  }

  add(book: TrackedBook): void {
    this.books.set(book.symbol, book);
    for (const { pending } of this.connections) pending.add(book.symbol);
    if (this.carriersOf(book).length > 0) book.setStreamProblem(undefined);
  }

  remove(book: TrackedBook): void {
    this.books.delete(book.symbol);
    for (const { pending } of this.connections) pending.remove(book.symbol);
  }

  tick(now: number): void {
    for (const connection of this.connections) connection.tick(now);
    const suspect = this.examineBooks(now);
    this.held.releaseAll(now);
    for (const line of this.lines) {
      const newest = line.connections.at(-1);
      const isBlamed = suspect && (newest?.openedAt ?? Infinity) < suspect.lapsedAt;
      // While the other line serves them, no book would complain of this one.
      const isUseless = this.lines.length > 1 && newest?.isUseless(this.lastFrameAt, now);
      const complaint = isBlamed ? suspect.complaint : isUseless ? 'it is silent or late' : undefined;
      const circumstances = {
        complaint,
        isUrgent: !!isBlamed || !!newest?.evidence.hasBeenOnTime,
        isServed: this.openConnections > 0,
        isHolding: !this.held.isEmpty,
      };
      if (line.tick(now, circumstances)) this.carryOn({ reason: 'disconnected' }, now);
    }
    this.connections = this.lines.flatMap((line) => line.connections);
  }

  close(): void {
    for (const connection of this.connections) connection.close();
  }

  onSubscribed(connection: Connection, symbols: string[]): void {
    if (connection.isFullySubscribed && !this.announced.has(connection)) {
      this.announced.add(connection);
      this.options.log.info({ streams: connection.subscribed.size }, 'Stream connected');
    }
    for (const symbol of symbols) {
      if (connection.pending.wants(symbol)) this.books.get(symbol)?.setStreamProblem(undefined);
    }
  }

  onFrame(connection: Connection, frame: BookFrame): void {
    const book = this.books.get(frame.symbol);
    if (!book) return;
    const now = (this.lastFrameAt = connection.lastFrameAt);
    if (frame.kind === 'quote') book.pushQuote(frame, now);
    else if (frame.kind === 'trade') book.synced.trades.push(frame, now);
    else this.onDiff(connection, book, frame, performance.now());
  }

  onUnreadable(connection: Connection, symbol: string | undefined): void {
    const book = symbol === undefined ? undefined : this.books.get(symbol);
    // If a diff is lost here unnoticed, or is not made good by another connection, the next one shows the gap.
    if (book && this.carriersOf(book).length < 2) {
      if (book.sync.book) book.synced.resync('unreadable');
    } else if (!this.garbled.has(connection)) {
      this.garbled.add(connection);
      this.options.log.warn('Ignoring an unreadable frame. More of them on this connection are not logged');
    }
  }

  onShutdownNotice(connection: Connection): void {
    this.lineOf(connection)?.onShutdownNotice(connection);
  }

  onLost(connection: Connection, problem: Problem): void {
    const now = performance.now();
    this.lineOf(connection)?.onLost(connection, problem, now);
    this.carryOn(problem, now);
  }

  private onDiff(connection: Connection, book: TrackedBook, diff: DiffFrame, now: number): void {
    const isShared = this.connections.length > 1;
    if (isShared && this.held.hold(book, diff, connection, now)) return;
    const isRepeat = diff.lastId <= (book.sync.book?.updateId ?? -1);
    const sentAt = book.pushDiff(diff, now);
    // A quiet book's diff also looks late if the exchange's clock was set back in its silence.
    if (book.evidence.freshness.isBusy || !book.evidence.isLate) connection.evidence.takeDiff(sentAt, now);
    if (isShared) this.held.release(book, now);
    if (!isShared || !isRepeat) this.options.market.onTiming(performance.now() - now, Date.now() - diff.time);
  }

  private lineOf(connection: Connection): Line | undefined {
    return this.lines.find(({ connections }) => connections.includes(connection));
  }

  private carriersOf({ symbol }: TrackedBook): Connection[] {
    return this.connections.filter(({ subscribed }) => subscribed.has(symbol));
  }

  /** A connection is gone. Books carry on over the others, if those have them already. */
  private carryOn(problem: Problem, now: number): void {
    this.connections = this.lines.flatMap((line) => line.connections);
    this.held.releaseAll(now);
    for (const book of this.books.values()) {
      const carriers = this.carriersOf(book);
      const carrier = carriers.length > 0 ? carriers.reduce(fresher) : undefined;
      if (carrier && !book.evidence.line.hasLapsed(now)) book.evidence.follow(carrier.evidence);
      book.setStreamProblem(carrier ? undefined : problem);
    }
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
      const mayLackDiffs = evidence.isContradicted || evidence.line.hasLapsed(now);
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
