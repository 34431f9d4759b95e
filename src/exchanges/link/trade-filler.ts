import type { Hole } from '../../core/market/trade-sequence.js';
import type { Trade } from '../../core/market/trades.js';
import type { TrackedBook } from './tracked-book.js';

/** How long a hole waits for another connection, and how long in all. Later trades wait with it. */
const OTHER_LINE_MS = 2500;
const MAX_WAIT_MS = 5000;
/** The history can trail the stream, so an empty answer is tried again. */
const RETRY_MS = 1000;
const MAX_IN_FLIGHT = 4;
/** A larger hole would take more weight than it is worth. */
const MAX_FILL = 5000;

/** Where an exchange keeps past trades. */
export interface TradeHistory {
  canAfford(): boolean;
  /** As many of these as one request gives. Never rejects. */
  trades(symbol: string, fromId: number, count: number): Promise<Trade[]>;
}

/** Fills the holes in books' trades from the exchange's history, if it has one, and gives up those that it cannot. */
export class TradeFiller {
  private readonly notBefore = new WeakMap<TrackedBook, number>();
  private inFlight = 0;

  constructor(
    private readonly books: ReadonlyMap<string, TrackedBook>,
    private readonly history: TradeHistory | undefined,
  ) {}

  tick(now: number): void {
    const { history } = this;
    for (const book of this.books.values()) {
      const { trades } = book.synced;
      const { hole } = trades;
      if (!hole || (book.carriers > 1 && !hole.isShared && now - hole.since < OTHER_LINE_MS)) continue;
      if (!history || hole.count > MAX_FILL || now - hole.since > MAX_WAIT_MS) trades.giveUp();
      else if (this.mayAsk(book, now) && history.canAfford()) void this.fill(book, hole, history);
    }
  }

  private mayAsk(book: TrackedBook, now: number): boolean {
    return this.inFlight < MAX_IN_FLIGHT && now >= (this.notBefore.get(book) ?? 0);
  }

  private async fill(book: TrackedBook, { fromId, count }: Hole, history: TradeHistory): Promise<void> {
    this.notBefore.set(book, Infinity);
    this.inFlight++;
    const trades = await history.trades(book.symbol, fromId, count);
    this.inFlight--;
    const now = performance.now();
    this.notBefore.set(book, trades.at(0)?.id === fromId ? now : now + RETRY_MS);
    if (this.books.get(book.symbol) !== book) return;
    for (const trade of trades)
      if (trade.id >= fromId && trade.id < fromId + count) book.synced.trades.push(trade, now);
  }
}
