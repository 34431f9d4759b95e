import type { Hole } from '../../core/market/trade-sequence.js';
import type { TradeHistory } from '../../exchanges/adapter.js';
import type { RestClient } from '../transport/rest-client.js';
import { HORIZON_SHARE, URGENT_SHARE } from '../transport/weight-budget.js';
import type { RestSyncBook } from './book.js';

/** How long a hole waits for another connection, and how long in all. Later trades wait with it. */
const OTHER_LINE_MS = 2500;
const MAX_WAIT_MS = 5000;
/** The history can trail the stream, so an empty answer is tried again. */
const RETRY_MS = 1000;
const MAX_IN_FLIGHT = 4;
/** A larger hole would take more weight than it is worth. */
const MAX_FILL = 5000;

/** Fills the holes in books' trades from the exchange's history, if it has one, and gives up those that it cannot. */
export class TradeBackfill {
  private readonly notBefore = new WeakMap<RestSyncBook, number>();
  private inFlight = 0;

  constructor(
    private readonly books: ReadonlyMap<string, RestSyncBook>,
    private readonly history: TradeHistory | undefined,
    private readonly rest: RestClient,
  ) {}

  tick(now: number): void {
    const { history } = this;
    for (const book of this.books.values()) {
      const { trades } = book.synced;
      const { hole } = trades;
      if (!hole || (book.carriers.length > 1 && !hole.isShared && now - hole.since < OTHER_LINE_MS)) continue;
      if (!history || hole.count > MAX_FILL || now - hole.since > MAX_WAIT_MS) trades.giveUp();
      else if (this.mayAsk(book, history, now)) void this.fill(book, hole, history);
    }
  }

  /** It stops short of the weight that books need. */
  private mayAsk(book: RestSyncBook, { weight }: TradeHistory, now: number): boolean {
    const { budget } = this.rest;
    const canAfford = budget.hasRoom(weight, HORIZON_SHARE) && budget.mayJoin(weight, URGENT_SHARE);
    return canAfford && this.inFlight < MAX_IN_FLIGHT && now >= (this.notBefore.get(book) ?? 0);
  }

  private async fill(book: RestSyncBook, { fromId, count }: Hole, history: TradeHistory): Promise<void> {
    this.notBefore.set(book, Infinity);
    this.inFlight++;
    const result = await this.rest.get(history.request(book.symbol, fromId, count));
    const trades = 'value' in result ? history.read(result.value) : [];
    this.inFlight--;
    const now = performance.now();
    this.notBefore.set(book, trades.at(0)?.id === fromId ? now : now + RETRY_MS);
    if (this.books.get(book.symbol) !== book) return;
    for (const trade of trades)
      if (trade.id >= fromId && trade.id < fromId + count) book.synced.trades.push(trade, now);
  }
}
