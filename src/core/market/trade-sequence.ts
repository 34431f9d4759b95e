import type { MarketBook } from './market-book.js';
import type { Trade } from './trades.js';

/** Beyond so many waiting trades, the hole before them is given up. */
export const MAX_HELD_TRADES = 10_000;
/** No repeat is later than the trades before it. One that is shows that the exchange started its ids over. */
const RESTART_MARGIN_MS = 1000;

/** The ids that are missing before the trades that wait. */
export interface Hole {
  fromId: number;
  count: number;
  since: number;
  /** A second source has gone past it too, so waiting for that one is of no use. */
  isShared: boolean;
}

/**
 * Publishes one book's trades each once and in order, from any number of sources. Those behind a hole wait until it is
 * filled, or until the owner gives it up.
 */
export class TradeSequence {
  hole: Hole | undefined;
  private lastId = -1;
  private latestTime = 0;
  /** The highest id of a waiting trade that came twice. */
  private repeatedId = -1;
  private readonly held: (Trade & { heldAt: number })[] = [];

  constructor(private readonly entry: MarketBook) {}

  /** Keeps no reference to `trade`. */
  push(trade: Trade, now: number): void {
    if (trade.id === this.lastId + 1 || this.lastId < 0) {
      this.publish(trade);
      if (this.hole) this.drain();
    } else if (trade.id > this.lastId) {
      this.hold(trade, now);
    } else if (trade.time > this.latestTime + RESTART_MARGIN_MS) {
      while (this.hole) this.giveUp();
      this.repeatedId = -1;
      this.entry.trades.clear();
      this.entry.publishTradeGap(null);
      this.publish(trade);
    }
  }

  /** Says that the trades of the hole are lost, and goes on behind it. */
  giveUp(): void {
    if (!this.hole) return;
    this.entry.publishTradeGap(this.hole.count);
    this.lastId += this.hole.count;
    this.hole = undefined;
    this.drain();
  }

  private publish(trade: Trade): void {
    this.lastId = trade.id;
    if (trade.time > this.latestTime) this.latestTime = trade.time;
    this.entry.publishTrade(trade);
  }

  private hold(trade: Trade, now: number): void {
    const { held } = this;
    const before = held.findLastIndex(({ id }) => id <= trade.id);
    if (held[before]?.id === trade.id) this.repeatedId = Math.max(this.repeatedId, trade.id);
    else held.splice(before + 1, 0, { ...trade, level: trade.level.clone(), heldAt: now });
    this.drain();
    if (held.length > MAX_HELD_TRADES) this.giveUp();
  }

  private drain(): void {
    const { held } = this;
    let done = 0;
    for (; done < held.length && held[done].id <= this.lastId + 1; done++) {
      if (held[done].id > this.lastId) this.publish(held[done]);
    }
    held.splice(0, done);
    if (held.length === 0) return void (this.hole = undefined);
    const since = Math.min(held[0].heldAt, done === 0 ? (this.hole?.since ?? Infinity) : Infinity);
    const isShared = this.repeatedId > this.lastId;
    this.hole = { fromId: this.lastId + 1, count: held[0].id - this.lastId - 1, since, isShared };
  }
}
