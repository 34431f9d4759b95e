import { CountedTrades } from '../core/market/counted-trades.js';
import type { SyncedBook } from '../core/market/synced-book.js';
import type { Following } from './following.js';
import { FILL_MS, type Holder } from './holder.js';
import { readTrade, type TradeMessage } from './messages.js';

/** An edge's trades of one book: from all ingests where the exchange numbers them, and from one where each counts its own. */
export class MirroredTrades {
  private counted: CountedTrades | undefined;
  /** The first ingest that had any, until another outdoes it. */
  private source: string | undefined;

  constructor(
    private readonly book: SyncedBook,
    private readonly holders: ReadonlyMap<string, Holder>,
    private readonly following: Following,
    private readonly onUnreadable: () => void,
  ) {}

  push(message: TradeMessage, now: number): void {
    const trade = readTrade(message);
    if (!trade) return this.onUnreadable();
    const { id, label } = trade;
    if (label === undefined) {
      this.book.trades.push(trade, now);
      return this.review(now);
    }
    this.book.entry.ownIds.trades = true;
    const counted = (this.counted ??= new CountedTrades(this.book.entry));
    this.source ??= message.ingest;
    if (message.ingest !== this.source) {
      if (!this.isBetter(message.ingest, this.source, now)) return;
      this.source = message.ingest;
      counted.changeSource();
    }
    counted.push({ ...trade, label, firstNumber: id, lastNumber: id });
  }

  /** An ingest publishes in order, so only another can fill a hole in its trades. */
  review(now: number): void {
    const { trades } = this.book;
    const { hole } = trades;
    if (hole && (this.holders.size < 2 || hole.isShared || now - hole.since > FILL_MS)) trades.giveUp();
  }

  private isBetter(ingest: string, source: string, now: number): boolean {
    const [rival, holder] = [this.holders.get(ingest), this.holders.get(source)];
    return !!rival && (!holder || this.following.outdoes(rival, holder, now));
  }
}
