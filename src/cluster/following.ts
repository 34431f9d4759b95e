import type { MarketBook } from '../core/market/market-book.js';
import type { Holder } from './holder.js';
import type { LevelsMessage, Traits } from './messages.js';
import type { RecentDiffs } from './recent-diffs.js';

/**
 * Which ingests an edge follows for one book. Where ids are the exchange's and only rise, that is all of them.
 * Elsewhere, each new book of an ingest stands by until it is chosen, or is seen to share the ids of the edge's.
 */
export class Following {
  /** How much fresher an ingest must be to take over, so that two alike do not take turns. */
  private readonly marginMs: number;

  constructor(
    private readonly entry: MarketBook,
    private readonly holders: ReadonlyMap<string, Holder>,
    leaseMs: number,
  ) {
    this.marginMs = leaseMs / 3;
  }

  /** Whether one id can mean two different books. */
  get isWary(): boolean {
    return this.entry.ownIds.updates || this.entry.idsMayGoBack;
  }

  follows(ingest: string): boolean {
    return !this.isWary || this.holders.get(ingest)?.isStandby === false;
  }

  learn({ instrument, ownIds, idsMayGoBack }: Traits): void {
    const { entry, isWary } = this;
    if (instrument) entry.instrument = instrument;
    if (ownIds) Object.assign(entry.ownIds, ownIds);
    if (idsMayGoBack) entry.idsMayGoBack = true;
    if (this.isWary && !isWary) this.choose(undefined);
  }

  /** Call before `holder` takes note of what it said. */
  hear(holder: Holder, { generation, updateId }: Pick<Holder, 'generation' | 'updateId'>): void {
    if (this.isWary && (generation !== holder.generation || updateId === null)) holder.standBy();
  }

  /** Holds the ingests against each other by the exchange's times, as their ids may not be comparable. */
  compare(holder: Holder, { type, updateId, ts }: LevelsMessage, now: number): void {
    if (!this.isWary) return;
    const hasExchangeIds = !this.entry.ownIds.updates;
    holder.time = ts;
    if (ts >= (holder.overtaken?.ts ?? Infinity)) holder.overtaken = undefined;
    if (type === 'diff' && hasExchangeIds && holder.isStandby) holder.sample ??= { updateId, ts };
    for (const other of this.holders.values()) {
      // A later snapshot of a quiet book may have nothing new in it.
      const isChange = type === 'diff' || (hasExchangeIds && other.updateId !== updateId);
      if (isChange && other.time < ts - this.marginMs)
        other.overtaken ??= { ts: ts - this.marginMs, since: now - this.marginMs };
    }
  }

  /** Follows those who published a diff that the book has had too, with the same id and time. */
  admit(bookId: number, recent: RecentDiffs): void {
    for (const holder of this.holders.values()) {
      const { sample } = holder;
      if (!sample || sample.updateId > bookId) continue;
      holder.sample = undefined;
      holder.isStandby = !recent.has(sample.updateId, sample.ts);
    }
  }

  /** The ingest to change over to, if it is time for that. */
  successor(now: number): Holder | undefined {
    const ready = [...this.holders.values()].filter((holder) => holder.isStandby && holder.updateId !== null);
    const best = ready.sort((a, b) => b.currentAt - a.currentAt).at(0);
    return best && this.mayTakeOver(best, now) ? best : undefined;
  }

  mayTakeOver(rival: Holder, now: number): boolean {
    return [...this.holders.values()].every((holder) => holder.isStandby || this.outdoes(rival, holder, now));
  }

  choose(chosen: Holder | undefined): void {
    for (const holder of this.holders.values()) holder.standBy();
    if (chosen) chosen.isStandby = false;
  }

  /** Whether `rival` should take over: before the lease of `holder` is over, and only if it could be served. */
  outdoes(rival: Holder, holder: Holder, now: number): boolean {
    const oldest = now - 2 * this.marginMs;
    return rival.currentAt >= oldest && holder.currentAt < Math.min(oldest, rival.currentAt - this.marginMs);
  }
}
