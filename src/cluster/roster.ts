import type { Logger } from 'pino';
import type { Provenance } from '../core/market/provenance.js';
import { SenderClock } from '../core/freshness/sender-clock.js';
import { type Heartbeat, SILENCE_MS } from './messages.js';

/** An ingest that falls silent may only be late, so its clock is remembered for longer than it is. */
const CLOCK_MEMORY_MS = 600_000;

/** The ingests that an edge listens to, and the books that they have. Real and simulated prices never mix. */
export class Roster {
  /** Where their prices come from. Once it is real, it is never simulated again. */
  source: Provenance | undefined;
  private readonly ingests = new Map<string, { heardAt: number; linkMs: number }>();
  private readonly books = new Map<string, number>();
  private readonly clocks = new Map<string, { clock: SenderClock; readAt: number }>();
  private hasWarned = false;

  constructor(private readonly log: Logger) {}

  get isEmpty(): boolean {
    return this.ingests.size === 0;
  }

  has(ingest: string): boolean {
    return this.ingests.has(ingest);
  }

  offers(book: string): boolean {
    return this.books.has(book);
  }

  /** Returns whether the ingests until now have been displaced, and their books must go. */
  hear({ ingest, source, books, linkMs = 0 }: Heartbeat, now: number): boolean {
    const isSimulated = source === 'simulated';
    if (isSimulated && (this.source ?? source) !== source) {
      if (!this.hasWarned) this.log.warn(`Ignoring the ingest ${ingest}, whose prices are simulated`);
      this.hasWarned = true;
      return false;
    }
    if (isSimulated && !this.source) this.log.warn('The ingests run with --demo: all prices are simulated');
    const displaces = this.source === 'simulated' && !isSimulated;
    if (displaces) this.clear();
    if (this.source !== 'custom') this.source = source;
    if (!this.has(ingest)) this.log.info({ ingest }, `Hearing the ingest ${ingest}`);
    this.ingests.set(ingest, { heardAt: now, linkMs });
    for (const { book } of books) this.books.set(book, now);
    return displaces;
  }

  /** When, on our clock, an ingest sent what it stamped with `stamp`. */
  sentAt(ingest: string, stamp: number | undefined, now: number): number {
    const known = this.ingests.get(ingest);
    if (stamp === undefined || !known) return now;
    const clock = this.clocks.get(ingest)?.clock ?? new SenderClock();
    this.clocks.set(ingest, { clock, readAt: now });
    // The clock cannot show a delay that was there before the first message.
    return Math.min(clock.read(stamp, now), now - known.linkMs);
  }

  expire(now: number): void {
    for (const [ingest, { readAt }] of this.clocks)
      if (now - readAt > CLOCK_MEMORY_MS) this.clocks.delete(ingest);
    for (const [book, heardAt] of this.books) if (now - heardAt > SILENCE_MS) this.books.delete(book);
    for (const [ingest, { heardAt }] of this.ingests) {
      if (now - heardAt <= SILENCE_MS) continue;
      this.ingests.delete(ingest);
      this.log.warn({ ingest }, `The ingest ${ingest} has gone silent`);
    }
  }

  clear(): void {
    this.ingests.clear();
    this.books.clear();
  }
}
