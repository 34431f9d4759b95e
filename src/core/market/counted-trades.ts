import type { MarketBook } from './market-book.js';
import { MAX_LABEL_LENGTH, type Trade } from './trades.js';

/** How many trades one connection can be ahead of another, and still be changed over to with no repeat or loss. */
export const MAX_TRADES_APART = 1000;

export interface LabelledTrade extends Trade {
  label: string;
  /** Where the exchange numbers a book's trades one by one, the numbers that this one stands for. Otherwise 0. */
  firstNumber: number;
  lastNumber: number;
}

/** Publishes each of a book's trades once, by its label, and gives them ids that count them. */
export class CountedTrades {
  private lastId = 0;
  private lastNumber = 0;
  private lastTime = 0;
  private hasGap = false;
  /** A new source may have yet to catch up with the last one. */
  private isResuming = false;
  /** The latest labels and their times, in two generations, so that forgetting costs nothing. */
  private labels = new Map<string, number>();
  private olderLabels = new Map<string, number>();

  constructor(private readonly entry: MarketBook) {}

  /** Keeps no reference to `trade`. */
  push(trade: LabelledTrade): void {
    const { label, firstNumber, lastNumber, time } = trade;
    if (label === '' || label.length > MAX_LABEL_LENGTH) return this.markGap();
    if (this.isResuming && time < this.lastTime) return;
    // A connection that trails can bring trades that the last one never had, and whose turn is past.
    const isPast = lastNumber > 0 && lastNumber <= this.lastNumber && time <= this.lastTime;
    if (isPast || this.hasHad(label, time)) return;
    if (this.lastNumber > 0 && firstNumber > this.lastNumber + 1) this.markGap();
    if (this.labels.size === MAX_TRADES_APART)
      [this.olderLabels, this.labels] = [this.labels, new Map<string, number>()];
    this.labels.set(label, time);
    this.lastNumber = lastNumber;
    this.lastTime = time;
    this.hasGap = this.isResuming = false;
    trade.id = ++this.lastId;
    this.entry.publishTrade(trade);
  }

  /** Goes on with another connection's latest trades. `isUnbroken` says that it began before the last one stopped. */
  catchUp(trades: LabelledTrade[], isUnbroken: boolean): void {
    const known = trades.findLastIndex(({ label, time }) => this.hasHad(label, time));
    if (known < 0 && (!isUnbroken || trades.length >= MAX_TRADES_APART)) this.markGap();
    const { lastTime } = this;
    // The labels alone line up an unbroken stream, whatever the exchange's clock does.
    this.isResuming = this.lastNumber === 0 && known < 0 && !isUnbroken;
    for (const trade of trades.slice(known + 1)) if (known >= 0 || trade.time >= lastTime) this.push(trade);
  }

  /** Goes on with trades that someone else has numbered. */
  changeSource(): void {
    this.lastNumber = 0;
    this.isResuming = true;
    this.markGap();
  }

  /** Trades may have been lost since the last one. */
  markGap(): void {
    if (this.hasGap) return;
    this.hasGap = true;
    this.lastId++;
    this.entry.publishTradeGap(null);
  }

  /** An exchange that starts over uses its labels again, for later trades. */
  private hasHad(label: string, time: number): boolean {
    return time <= (this.labels.get(label) ?? this.olderLabels.get(label) ?? -Infinity);
  }
}
