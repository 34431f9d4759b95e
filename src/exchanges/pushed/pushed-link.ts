import type { Problem } from '../../core/market/status.js';
import { Lines, type LinesOptions } from '../link/lines.js';
import type { LiveBook } from './live-book.js';
import { Session, type SessionListener, type SessionOptions } from './session.js';

export interface PushedLinkOptions extends LinesOptions, SessionOptions {}

/** Gives one connection's worth of books a copy on every connection: of each line, and of its handover. */
export class PushedLink implements SessionListener {
  /** By the symbol of their streams. */
  readonly books = new Map<string, LiveBook>();
  private readonly lines: Lines<Session>;

  constructor(options: PushedLinkOptions) {
    this.lines = new Lines(options, (way) => {
      const session = new Session({ ...options, ...way }, this);
      for (const [symbol, book] of this.books) session.add(symbol, book);
      return session;
    });
  }

  get openConnections(): number {
    return this.lines.openConnections;
  }

  add(symbol: string, book: LiveBook): void {
    this.books.set(symbol, book);
    for (const session of this.lines.members) session.add(symbol, book);
  }

  remove(symbol: string, problem: Problem): void {
    this.books.get(symbol)?.withdraw(problem);
    this.books.delete(symbol);
    for (const session of this.lines.members) session.remove(symbol, problem, performance.now());
  }

  tick(now: number): void {
    const { lines } = this;
    lines.tickConnections(now);
    for (const book of this.books.values()) book.review(now);
    const before = lines.members;
    const hasMore = (session: Session, other: Session): boolean => session.hasMoreThan(other, now);
    if (!lines.tick(now, (session) => session.complaint(now), false, hasMore)) return;
    for (const session of before)
      if (!lines.members.includes(session)) session.removeAll({ reason: 'disconnected' }, now);
  }

  close(): void {
    this.lines.close();
  }

  onFrame(now: number): void {
    this.lines.lastFrameAt = now;
  }

  onShutdownNotice({ connection }: Session): void {
    this.lines.onShutdownNotice(connection);
  }

  onLost(session: Session, problem: Problem): void {
    const now = performance.now();
    this.lines.onLost(session.connection, problem, now);
    session.removeAll(problem, now);
  }
}
