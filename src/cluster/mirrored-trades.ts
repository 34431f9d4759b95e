import type { TradeSequence } from '../core/market/trade-sequence.js';
import type { Following } from './following.js';
import { FILL_MS, type Holder } from './holder.js';
import { readTrade, type TradeMessage } from './messages.js';

/** An edge's trades of one book: from all ingests where the exchange numbers them, and from one where each counts its own. */
export class MirroredTrades {
  /** The first ingest that had any, until another outdoes it. */
  private source: string | undefined;

  constructor(
    private readonly sequence: TradeSequence,
    private readonly holders: ReadonlyMap<string, Holder>,
    private readonly following: Following,
  ) {}

  push(message: TradeMessage, now: number): void {
    if (message.label !== undefined && !this.follow(message.ingest, now)) return;
    const trade = readTrade(message);
    if (trade) this.sequence.push(trade, now);
    this.review(now);
  }

  /** An ingest publishes in order, so only another can fill a hole in its trades. */
  review(now: number): void {
    const { hole } = this.sequence;
    if (hole && (this.holders.size < 2 || hole.isShared || now - hole.since > FILL_MS))
      this.sequence.giveUp();
  }

  /** Returns whether `ingest` is the source, or has just become it. */
  private follow(ingest: string, now: number): boolean {
    if (ingest === (this.source ??= ingest)) return true;
    const [rival, holder] = [this.holders.get(ingest), this.holders.get(this.source)];
    if (!rival || (holder && !this.following.outdoes(rival, holder, now))) return false;
    this.source = ingest;
    this.sequence.changeSource();
    return true;
  }
}
