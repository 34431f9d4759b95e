import type { Logger } from 'pino';
import { unlistedInstrument } from '../core/market/instrument.js';
import type { Market } from '../core/market/market.js';
import { joinName, LOCAL_PREFIX } from '../core/market/symbol.js';
import { errorMessage, quote } from '../util/text.js';
import { CommitQueue, MAX_WAITING } from './commit-queue.js';
import { receiptKey } from './format.js';
import { LocalBook, type Position } from './local-book.js';
import { Matcher } from './matcher.js';
import {
  type Changes,
  type OrderRequest,
  type OrderView,
  orderView,
  type PlacementView,
  placementView,
} from './order.js';
import { OrderRefusal } from './refusal.js';
import { sameOrRefuse } from './retry.js';
import type { Commit, Store } from './store.js';

/** Of all users together. It bounds the memory, and keeps the sum at one price exact. */
const MAX_OPEN_IN_ALL = 1_000_000;
const BATCH_SIZE = 1000;
/** Timers do not follow the clock when it is set, and cannot wait for months. */
const MAX_TIMER_MS = 1000;
/** How long a book is served with an expired order whose removal is being written. */
const EXPIRY_GRACE_MS = 1000;
/** After so long over one commit, the disk counts as hanging. */
const MAX_COMMIT_MS = 5000;
const WATCH_MS = 250;

export interface EngineOptions {
  markets: string[];
  maxOpenOrders: number;
  log: Pick<Logger, 'info' | 'error'>;
  /** Requests that may share a commit. */
  batchSize?: number;
}

type Trouble = 'hanging' | 'failing';

type Batch = Pick<Commit, 'time' | 'trades' | 'receipts'>;

/**
 * Matches orders in memory, stores the outcome, and only then tells anyone. The matcher alone runs ahead of the disk,
 * by at most one commit, and nothing is served from it.
 */
export class Engine {
  private readonly matcher: Matcher;
  private readonly books: LocalBook[] = [];
  private readonly queue: CommitQueue<Batch>;
  /** Placements with an idempotency key that are not on disk yet, by `receiptKey`. */
  private readonly pending = new Map<string, Promise<PlacementView>>();
  private expiryTimer: NodeJS.Timeout | undefined;
  private retriesWaiting = 0;
  private trouble: Trouble | undefined;

  constructor(
    private readonly store: Store,
    private readonly options: EngineOptions,
  ) {
    const orders = store.allOrders();
    const stray = orders.find((order) => !options.markets.includes(order.market));
    if (stray)
      throw new Error(`it has open orders in the market ${stray.market}. Add that to --orders-markets`);
    this.matcher = new Matcher(store.lastId(), orders);
    this.queue = new CommitQueue((work) => this.transact(work), options.batchSize ?? BATCH_SIZE);
  }

  /** Call before any request. The books go live without the orders that expired while the engine was down. */
  async start(market: Market): Promise<void> {
    for (const name of this.options.markets) {
      const position = this.store.position(name) ?? { updateId: 0, time: Date.now() };
      const entry = market.add(joinName(LOCAL_PREFIX, name));
      entry.instrument = unlistedInstrument(LOCAL_PREFIX, name);
      this.books.push(new LocalBook(name, entry, position, this.matcher.openOrders()));
    }
    await this.expire();
  }

  async place(user: string, request: OrderRequest, idempotencyKey?: string): Promise<PlacementView> {
    if (idempotencyKey === undefined) return this.queue.submit((batch) => this.match(user, request, batch));

    const key = receiptKey(user, idempotencyKey);
    const underWay = this.pending.get(key);
    const first = underWay ? await this.waitFor(underWay) : this.store.receipt(key, Date.now());
    if (first) return sameOrRefuse(first, request);
    const placing = this.queue.submit((batch) => {
      const view = this.match(user, request, batch);
      batch.receipts.set(key, view);
      return view;
    });
    this.pending.set(key, placing);
    return placing.finally(() => this.pending.delete(key));
  }

  cancel(user: string, id: string): Promise<OrderView> {
    return this.queue.submit(() => {
      const order = this.matcher.find(Number(id));
      // The same words whether or not it is someone else's.
      if (order?.user !== user || String(order.id) !== id) {
        throw new OrderRefusal('ORDER_NOT_FOUND', `You have no open order with the id ${quote(id)}`);
      }
      const view = orderView(order, 'cancelled');
      this.matcher.cancel(order);
      return view;
    });
  }

  list(user: string, limit: number, afterId: number = 0): { orders: OrderView[]; next: string | null } {
    const now = Date.now();
    const orders: OrderView[] = [];
    for (const order of this.store.ordersOf(user, afterId)) {
      if (order.expiresAt !== null && order.expiresAt <= now) continue;
      if (orders.length === limit) return { orders, next: orders[limit - 1].id };
      orders.push(orderView(order, 'open'));
    }
    return { orders, next: null };
  }

  /** Refuses further changes, and resolves once those under way are answered. */
  async stop(): Promise<void> {
    await this.queue.close();
    clearTimeout(this.expiryTimer);
  }

  private async waitFor(first: Promise<PlacementView>): Promise<PlacementView> {
    if (this.retriesWaiting >= MAX_WAITING)
      throw new OrderRefusal('ENGINE_BUSY', 'The first request with this key is still under way. Try again');
    this.retriesWaiting++;
    return first.finally(() => this.retriesWaiting--);
  }

  private match(user: string, request: OrderRequest, batch: Batch): PlacementView {
    const { matcher } = this;
    const { markets, maxOpenOrders } = this.options;
    if (!markets.includes(request.market)) {
      const hint = 'GET /books lists each as local:NAME';
      throw new OrderRefusal('UNKNOWN_MARKET', `There is no market ${quote(request.market)}. ${hint}`);
    }
    if (matcher.openCountOf(user) >= maxOpenOrders) {
      throw new OrderRefusal(
        'TOO_MANY_ORDERS',
        `You may have ${maxOpenOrders} open orders. Cancel one first`,
      );
    }
    if (matcher.openCount >= MAX_OPEN_IN_ALL) {
      throw new OrderRefusal('TOO_MANY_ORDERS', `The engine is full, with ${MAX_OPEN_IN_ALL} open orders`);
    }
    const placement = matcher.place(user, request, batch.time);
    if (placement.matches.length > 0) batch.trades.push(placement);
    return placementView(placement);
  }

  /** Each commit starts by expiring orders, so an empty one will do. If it fails, the timer tries again. */
  private expire(): Promise<void> {
    return this.queue.submit(() => undefined).catch(() => undefined);
  }

  private async transact(work: (batch: Batch) => void): Promise<void> {
    const { matcher, books } = this;
    const time = Date.now();
    const batch: Batch = { time, trades: [], receipts: new Map() };
    matcher.expire(time);
    work(batch);
    const changes = matcher.takeChanges();
    const diffs = books.map((book) => book.diffOf(changes, batch.trades, time));
    const positions = new Map<string, Position>();
    for (const [index, diff] of diffs.entries()) {
      if (diff) positions.set(books[index].market, { updateId: diff.lastId, time, tradeId: diff.tradeId });
    }

    try {
      if (changes.size > 0) await this.commit({ ...batch, lastId: matcher.lastId, changes, positions });
    } catch (error) {
      matcher.undo(changes);
      this.noteTrouble('failing', errorMessage(error));
      const now = Date.now();
      this.serveBooks(now);
      this.expireIn(this.nextExpiry <= now ? MAX_TIMER_MS : this.nextExpiry - now);
      throw new OrderRefusal(
        'STORE_FAILED',
        'The store cannot be written, so nothing was changed. Try again',
      );
    }
    for (const [index, diff] of diffs.entries()) if (diff) books[index].apply(diff);
    this.serveBooks(Date.now() - EXPIRY_GRACE_MS);
    this.expireIn(this.nextExpiry - Date.now());
  }

  private async commit(commit: Commit): Promise<void> {
    let waitedMs = 0;
    const watch = setInterval(() => this.whileCommitting(commit.changes, (waitedMs += WATCH_MS)), WATCH_MS);
    await this.store.commit(commit).finally(() => clearInterval(watch));
    if (this.trouble) this.options.log.info('The order store can be written again');
    this.trouble = undefined;
  }

  private whileCommitting(changes: Changes, waitedMs: number): void {
    const expiredBy = Date.now() - EXPIRY_GRACE_MS;
    // The matcher has forgotten what this commit removes, but the books still show it.
    const leaving = [...changes.keys()].filter(({ expiresAt }) => (expiresAt ?? Infinity) <= expiredBy);
    for (const book of this.books) {
      const isLeaving = leaving.some(({ market }) => market === book.market);
      if (isLeaving || this.matcher.nextExpiryIn(book.market) <= expiredBy) book.withhold();
    }
    if (waitedMs !== MAX_COMMIT_MS) return;
    const cause = `the disk has not answered for ${MAX_COMMIT_MS / 1000} s`;
    this.noteTrouble('hanging', cause);
    this.queue.refuseMeanwhile(
      new OrderRefusal('ENGINE_BUSY', `Nothing was changed, as ${cause}. Try again`),
    );
  }

  /** Serves each book that holds no order which had expired by `time`. The matcher must equal the disk. */
  private serveBooks(time: number): void {
    for (const book of this.books) {
      if (this.matcher.nextExpiryIn(book.market) <= time) book.withhold();
      else book.serve();
    }
  }

  private get nextExpiry(): number {
    return Math.min(...this.books.map(({ market }) => this.matcher.nextExpiryIn(market)));
  }

  private expireIn(ms: number): void {
    clearTimeout(this.expiryTimer);
    if (ms === Infinity) return;
    this.expiryTimer = setTimeout(() => void this.expire(), Math.max(0, Math.min(ms, MAX_TIMER_MS)));
  }

  /** Logs when it starts, and not for each write. */
  private noteTrouble(trouble: Trouble, cause: string): void {
    if (trouble !== this.trouble) this.options.log.error(`The order store cannot be written: ${cause}`);
    this.trouble = trouble;
  }
}
