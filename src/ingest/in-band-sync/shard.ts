import type { Problem } from '../../core/market/status.js';
import { Lines } from '../transport/lines.js';
import type { InBandBook } from './book.js';
import { Session, type SessionListener, type SessionOptions } from './session.js';

/** As many books as one connection can carry. Each gets a copy on every line, and on both sides of a handover. */
export class InBandShard implements SessionListener {
  /** By the symbol of their streams. */
  readonly books = new Map<string, InBandBook>();
  private readonly lines: Lines<Session>;

  constructor(options: SessionOptions) {
    this.lines = new Lines(options.context.linesOptions, (connectionOptions) => {
      const session = new Session(options, connectionOptions, this);
      for (const [symbol, book] of this.books) session.add(symbol, book);
      return session;
    });
  }

  get openConnections(): number {
    return this.lines.openConnections;
  }

  add(symbol: string, book: InBandBook): void {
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
    for (const closed of lines.tick(now)) closed.removeAll({ reason: 'disconnected' }, now);
  }

  close(): void {
    this.lines.close();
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
