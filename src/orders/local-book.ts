import type { Decimal } from '../core/book/decimal.js';
import { LevelList } from '../core/book/level-list.js';
import { type Diff, OrderBook } from '../core/book/order-book.js';
import type { MarketBook } from '../core/market/market-book.js';
import { emptyTrade } from '../core/market/trades.js';
import type { Changes, Order, OrderType, Placement } from './order.js';

/** Where a market's book stands. It is stored with each change, so that update ids go on after a restart. */
export interface Position {
  updateId: number;
  time: number;
  /** Of its last trade. A store that has never numbered any has none. */
  tradeId?: number;
}

type Levels = Record<OrderType, Map<Decimal, Decimal>>;

const trade = emptyTrade();

/** One market as the outputs see it: the committed orders, summed by price. It may be crossed, and is live all the same. */
export class LocalBook {
  private readonly totals = noLevels();
  private readonly book: OrderBook;
  private tradeId: number;

  constructor(
    readonly market: string,
    private readonly entry: MarketBook,
    position: Position,
    openOrders: Iterable<Order>,
  ) {
    for (const order of openOrders) {
      if (order.market === market) add(this.totals[order.type], order.price, order.remaining);
    }
    // With no cap on levels there is never a horizon. The cap on open orders bounds them.
    const snapshot = { ...position, ...levelLists(this.totals), bidsCutOff: false, asksCutOff: false };
    this.book = new OrderBook(snapshot, Infinity);
    this.tradeId = position.tradeId ?? 0;
  }

  /** The diff that `changes` make to this book, if any. Nothing is applied yet. */
  diffOf(changes: Changes, placements: Placement[], time: number): LocalDiff | undefined {
    const levels = noLevels();
    for (const [{ market, type, price, remaining }, before] of changes) {
      if (market !== this.market || remaining === before) continue;
      const total = levels[type].get(price) ?? this.totals[type].get(price) ?? 0n;
      levels[type].set(price, total + remaining - before);
    }
    const traded = placements.filter(({ order }) => order.market === this.market);
    if (levels.BUY.size + levels.SELL.size + traded.length === 0) return undefined;
    const tradeId = traded.reduce((sum, { matches }) => sum + matches.length, this.tradeId);
    const id = this.book.updateId + 1;
    return { firstId: id, lastId: id, time, ...levelLists(levels), levels, traded, tradeId };
  }

  /** Call once its commit is on disk. */
  apply(diff: LocalDiff): void {
    const { book, entry } = this;
    this.updateTotals('BUY', diff);
    this.updateTotals('SELL', diff);
    this.publishTrades(diff);
    const taps = entry.live ? entry.taps : [];
    for (const tap of taps) tap.applying?.(diff);
    const topChanged = book.apply(diff);
    for (const tap of taps) tap.applied?.(diff);
    if (entry.live) entry.publishUpdate(book, topChanged, diff);
  }

  serve(): void {
    this.entry.confirmedAt = Infinity;
    if (this.entry.live) return;
    for (const tap of this.entry.taps) tap.adopted(this.book);
    this.entry.goLive(this.book);
  }

  /** Stops serving a book that holds an expired order, until its removal is on disk. */
  withhold(): void {
    this.entry.confirmedAt = Math.min(this.entry.confirmedAt, performance.now());
    for (const tap of this.entry.taps) tap.discarded('stalled');
    this.entry.goDown({ reason: 'stalled', detail: 'an order has expired, and the store cannot be written' });
  }

  private publishTrades({ traded }: LocalDiff): void {
    for (const { order, matches } of traded) {
      for (const { resting, quantity } of matches) {
        trade.level.reset(1);
        trade.level.push(resting.price, quantity);
        Object.assign(trade, { id: ++this.tradeId, time: order.createdAt, isBuy: order.type === 'BUY' });
        this.entry.publishTrade(trade);
      }
    }
  }

  private updateTotals(type: OrderType, { levels }: LocalDiff): void {
    for (const [price, total] of levels[type]) {
      if (total === 0n) this.totals[type].delete(price);
      else this.totals[type].set(price, total);
    }
  }
}

export interface LocalDiff extends Diff {
  levels: Levels;
  traded: Placement[];
  /** Of the last trade, once these are made. */
  tradeId: number;
}

function noLevels(): Levels {
  return { BUY: new Map(), SELL: new Map() };
}

function add(totals: Map<Decimal, Decimal>, price: Decimal, quantity: Decimal): void {
  totals.set(price, (totals.get(price) ?? 0n) + quantity);
}

function levelLists({ BUY, SELL }: Levels): { bids: LevelList; asks: LevelList } {
  return { bids: bestFirst(BUY, 1), asks: bestFirst(SELL, -1) };
}

function bestFirst(totals: Map<Decimal, Decimal>, sign: 1 | -1): LevelList {
  const list = new LevelList(totals.size);
  for (const [price, total] of [...totals].sort(([a], [b]) => (a > b ? -sign : sign)))
    list.push(price, total);
  return list;
}
