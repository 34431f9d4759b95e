import type { Logger } from 'pino';
import type { Market } from '../../core/market/market.js';
import type { Problem } from '../../core/market/status.js';
import { backoffMs } from '../../util/backoff.js';
import type { SlidingWindow } from '../../util/sliding-window.js';
import type { TrackedBook } from './tracked-book.js';
import type { DiffFrame } from '../frame.js';
import { Connection, type ConnectionListener, type ConnectionOptions } from './connection.js';
import { Handover } from './handover.js';

/** Binance allows an IP 300 attempts in 5 minutes. Handovers stop early, to leave some for books that are down. */
export const ATTEMPT_WINDOW_MS = 300_000;
const MAX_ATTEMPTS = 280;
const MAX_ATTEMPTS_FOR_HANDOVER = 200;
const RECONNECT = { firstMs: 250, maxMs: 30_000 };
/** A connection that lasted this long clears the back-off. */
const SETTLED_AFTER_MS = 5000;
/** At this pace, replacing connections that fail their books never uses up the attempts. */
const REPLACEMENT_SPACING_MS = 2000;

export interface LinkOptions extends ConnectionOptions {
  maxAgeMs: number;
  minOverlapMs: number;
  /** Shared by all links. */
  attempts: SlidingWindow;
  market: Market;
  log: Logger;
}

/** Keeps one connection's worth of books supplied with diffs: reconnects, and replaces connections seamlessly. */
export class StreamLink implements ConnectionListener {
  readonly books = new Map<string, TrackedBook>();
  private replacedAt = -Infinity;
  private current: Connection | undefined;
  private handover: Handover | undefined;
  private announced: Connection | undefined;
  private handoverCause: string | undefined;
  private failures = 0;
  private notBefore = 0;
  private warnedOfGarbage = false;

  constructor(private readonly options: LinkOptions) {}

  get openConnections(): number {
    return Number(this.current?.isOpen ?? false) + Number(this.handover?.next.isOpen ?? false);
  }

  add(book: TrackedBook): void {
    this.books.set(book.symbol, book);
    // A connection that is on its way out may be closed before it has delivered a first diff.
    const connection = this.handover?.next ?? this.current;
    connection?.pending.add(book.symbol);
    if (connection?.subscribed.has(book.symbol)) book.setStreamProblem(undefined);
  }

  remove(book: TrackedBook): void {
    this.books.delete(book.symbol);
    this.current?.pending.remove(book.symbol);
    this.handover?.next.pending.remove(book.symbol);
  }

  tick(now: number): void {
    this.handover?.next.tick(now);
    this.current?.tick(now);
    const complaint = this.examineBooks(now);
    const { current, handover } = this;
    if (handover) {
      if (handover.advance(now)) this.finishHandover(handover);
    } else if (!current) {
      this.current = this.tryConnect(MAX_ATTEMPTS, now);
    } else if (current.openedAt !== undefined) {
      if (now - current.openedAt > this.options.maxAgeMs)
        this.handoverCause ??= 'it has reached its maximum age';
      const cause =
        this.handoverCause ?? (now - this.replacedAt > REPLACEMENT_SPACING_MS ? complaint : undefined);
      if (cause !== undefined) this.startHandover(current, cause, now);
    }
    if (complaint !== undefined) this.handover?.hurry();
  }

  close(): void {
    this.current?.close();
    this.handover?.next.close();
  }

  onSubscribed(connection: Connection, symbols: string[]): void {
    if (connection.isFullySubscribed && connection !== this.announced) {
      this.announced = connection;
      this.options.log.info({ streams: connection.subscribed.size }, 'Stream connected');
    }
    // The old connection of a handover may yet confirm a book that has since been removed and added again.
    for (const symbol of symbols) {
      if (connection.pending.wants(symbol)) this.books.get(symbol)?.setStreamProblem(undefined);
    }
  }

  onDiff(connection: Connection, diff: DiffFrame): void {
    const book = this.books.get(diff.symbol);
    if (!book) return;
    const { handover } = this;
    const now = connection.lastFrameAt;
    if (connection === handover?.next && handover.hold(book, diff, now)) return;
    const sentAt = book.pushDiff(diff, now);
    connection.line.takeDiff(sentAt, now);
    handover?.release(book, now);
    this.options.market.onTiming(performance.now() - now, Date.now() - diff.time);
  }

  onUnreadable(connection: Connection, symbol: string | undefined): void {
    const book = symbol === undefined ? undefined : this.books.get(symbol);
    // If a diff is lost here unnoticed, or is not made good by the old connection, the next one shows the gap.
    if (book && connection === this.current) {
      if (book.sync.book) book.synced.resync('unreadable');
    } else if (!this.warnedOfGarbage) {
      this.warnedOfGarbage = true;
      this.options.log.warn('Ignoring an unreadable frame. More of them on this connection are not logged');
    }
  }

  onShutdownNotice(connection: Connection): void {
    if (connection === this.current) this.handoverCause ??= 'the server is shutting down';
    else connection.fail('the server is shutting down');
  }

  onLost(connection: Connection, problem: Problem): void {
    const now = performance.now();
    const hadSettled = now - (connection.openedAt ?? now) > SETTLED_AFTER_MS;
    this.failures = hadSettled ? 1 : this.failures + 1;
    const retryMs = Math.round(connection.retryAfterMs + backoffMs(RECONNECT, this.failures));
    this.notBefore = now + retryMs;
    const outcome = connection.openedAt === undefined ? 'failed' : 'lost';
    this.options.log.warn({ retryMs }, `Stream connection ${outcome}: ${problem.detail ?? problem.reason}`);

    if (connection === this.current) {
      this.promote(this.handover, problem);
    } else {
      this.handover = undefined;
      // Books that were added during the handover had only the new connection.
      for (const [symbol, book] of this.books) {
        if (this.current?.pending.wants(symbol)) continue;
        book.setStreamProblem(problem);
        this.add(book);
      }
    }
  }

  /** A book that has run out of evidence gets a new connection and then, if it has missed something, a new snapshot. */
  private examineBooks(now: number): string | undefined {
    const { current, handover } = this;
    let complaint: string | undefined;
    for (const book of this.books.values()) {
      const { symbol, synced, evidence } = book;
      const carrier = handover?.next.subscribed.has(symbol) ? handover.next : current;
      if (carrier?.openedAt === undefined) continue;
      if (!synced.doubt) evidence.follow(carrier.line);
      book.review(now);
      if (!synced.doubt) continue;
      const mayLackDiffs = evidence.isContradicted || evidence.line.hasLapsed(now);
      if (carrier.openedAt >= book.lapsedAt) {
        if (mayLackDiffs) synced.resync(synced.doubt.reason);
      } else if (mayLackDiffs || evidence.freshness.isBusy) {
        complaint = `the stream of ${symbol} ${evidence.isLate ? 'is late' : 'has stopped'}`;
      }
    }
    return complaint;
  }

  private tryConnect(maxAttempts: number, now: number): Connection | undefined {
    if (now < this.notBefore || !this.options.attempts.take(maxAttempts, now)) return undefined;
    this.warnedOfGarbage = false;
    return new Connection([...this.books.keys()], this.options, this);
  }

  private startHandover(current: Connection, cause: string, now: number): void {
    const next = this.tryConnect(MAX_ATTEMPTS_FOR_HANDOVER, now);
    if (!next) return;
    this.options.log.info(`Replacing a stream connection: ${cause}`);
    this.replacedAt = now;
    this.handover = new Handover(current, next, this.options.minOverlapMs);
  }

  private finishHandover(handover: Handover): void {
    this.current?.close();
    this.failures = 0;
    this.promote(handover, { reason: 'disconnected' });
  }

  /** The current connection is gone. Books carry on over the new one, if it has them already. */
  private promote(handover: Handover | undefined, problem: Problem): void {
    this.current = handover?.next;
    this.handover = this.handoverCause = undefined;
    handover?.releaseAll(performance.now());
    for (const [symbol, book] of this.books) {
      if (this.current) book.evidence.follow(this.current.line);
      book.setStreamProblem(this.current?.subscribed.has(symbol) ? undefined : problem);
    }
  }
}
