import type { Decimal } from '../core/book/decimal.js';
import { LevelList } from '../core/book/level-list.js';
import { type Diff, OrderBook } from '../core/book/order-book.js';
import type { MarketBook } from '../core/market/market-book.js';
import { emptyTrade } from '../core/market/trades.js';
import type { Steps } from '../util/turns.js';
import { Heap, type Priority } from './heap.js';
import type { Changes, Order, OrderType, Placement } from './order.js';
import { atOnce, each } from './steps.js';

/** Where a market's book stands. It is stored with each change, so that update ids go on after a restart. */
export interface Position {
  updateId: number;
  time: number;
  /** Of its last trade. A store that has never numbered any has none. */
  tradeId?: number;
}

type Levels = Record<OrderType, Map<Decimal, Decimal>>;
type Level = [price: Decimal, total: Decimal];

const BEST_PRICE: Record<OrderType, Priority<Level>> = {
  BUY: { rank: (level) => -Number(level[0]), precedes: ([a], [b]) => a > b },
  SELL: { rank: (level) => Number(level[0]), precedes: ([a], [b]) => a < b },
};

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
    const snapshot = {
      ...position,
      ...atOnce(levelLists(this.totals)),
      bidsCutOff: false,
      asksCutOff: false,
    };
    this.book = new OrderBook(snapshot, Infinity);
    this.tradeId = position.tradeId ?? 0;
  }

  get isServed(): boolean {
    return this.entry.live !== undefined;
  }

  /** The diff that `changes` make to this book, if any. Nothing is applied yet. */
  *diffOf(changes: Changes, placements: Placement[], time: number): Steps<LocalDiff | undefined> {
    const levels = noLevels();
    yield* each(changes, ([{ market, type, price, remaining }, before]) => {
      if (market !== this.market || remaining === before) return;
      const total = levels[type].get(price) ?? this.totals[type].get(price) ?? 0n;
      levels[type].set(price, total + remaining - before);
    });
    const traded = placements.filter(({ order }) => order.market === this.market);
    if (levels.BUY.size + levels.SELL.size + traded.length === 0) return undefined;
    const tradeId = traded.reduce((sum, { matches }) => sum + matches.length, this.tradeId);
    const id = this.book.updateId + 1;
    return { firstId: id, lastId: id, time, ...(yield* levelLists(levels)), levels, traded, tradeId };
  }

  /** Call once its commit is on disk. The book itself changes in the last step. */
  *apply(diff: LocalDiff): Steps {
    const { book, entry } = this;
    yield* this.updateTotals('BUY', diff);
    yield* this.updateTotals('SELL', diff);
    yield* this.publishTrades(diff);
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
  withhold(detail: string): void {
    this.entry.confirmedAt = Math.min(this.entry.confirmedAt, performance.now());
    for (const tap of this.entry.taps) tap.discarded('stalled');
    this.entry.goDown({ reason: 'stalled', detail });
  }

  private *publishTrades({ traded }: LocalDiff): Steps {
    for (const { order, matches } of traded) {
      for (const { resting, quantity } of matches) {
        trade.level.reset(1);
        trade.level.push(resting.price, quantity);
        Object.assign(trade, { id: ++this.tradeId, time: order.createdAt, isBuy: order.type === 'BUY' });
        this.entry.publishTrade(trade);
        // Each one goes to every subscriber.
        yield;
      }
    }
  }

  private updateTotals(type: OrderType, { levels }: LocalDiff): Steps {
    return each(levels[type], ([price, total]) => {
      if (total === 0n) this.totals[type].delete(price);
      else this.totals[type].set(price, total);
    });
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

function* levelLists(levels: Levels): Steps<{ bids: LevelList; asks: LevelList }> {
  return { bids: yield* bestFirst(levels, 'BUY'), asks: yield* bestFirst(levels, 'SELL') };
}

/** Unlike `sort`, a heap can stop halfway. */
function* bestFirst(levels: Levels, type: OrderType): Steps<LevelList> {
  const heap = new Heap(BEST_PRICE[type]);
  const list = new LevelList(levels[type].size);
  yield* each(levels[type], (level) => heap.add(level));
  yield* each(heap.drain(), ([price, total]) => list.push(price, total));
  return list;
}
