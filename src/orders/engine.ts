import type { Logger } from 'pino';
import { unlistedInstrument } from '../core/market/instrument.js';
import type { Market } from '../core/market/market.js';
import { joinName, LOCAL_PREFIX } from '../core/market/symbol.js';
import { errorMessage, quote } from '../util/text.js';
import { inOneStep, type Steps } from '../util/turns.js';
import { CommitQueue } from './commit-queue.js';
import { ExpiryWatch } from './expiry-watch.js';
import { receiptKey } from './format.js';
import { LocalBook, type LocalDiff, type Position } from './local-book.js';
import { Matcher } from './matcher.js';
import {
  type Changes,
  type Order,
  type OrderRequest,
  type OrderView,
  orderView,
  type Receipt,
  receiptOf,
} from './order.js';
import { OrderRefusal } from './refusal.js';
import { Retries } from './retry.js';
import { inTurns } from './steps.js';
import type { Commit, Prepared, Store } from './store.js';

/** Of all users together. It bounds the memory, and keeps the sum at one price exact. */
const MAX_OPEN_IN_ALL = 1_000_000;
const BATCH_SIZE = 1000;
/** A book takes a commit's diff in one step, so a mass expiry is spread over commits. */
const EXPIRIES_PER_COMMIT = 2000;
/** After so long over one commit, the disk counts as hanging. */
const MAX_COMMIT_MS = 5000;

export interface EngineOptions {
  markets: string[];
  maxOpenOrders: number;
  log: Pick<Logger, 'info' | 'error'>;
  /** Requests that may share a commit. */
  batchSize?: number;
}

type Trouble = 'hanging' | 'failing';

type Batch = Pick<Commit, 'time' | 'trades' | 'receipts'>;

interface Outcome {
  changes: Changes;
  diffs: Map<LocalBook, LocalDiff>;
}

/**
 * Matches orders in memory, stores the outcome, and only then tells anyone. The matcher alone runs ahead of the disk,
 * by at most one commit, and nothing is served from it.
 */
export class Engine {
  private readonly matcher: Matcher;
  private readonly books: LocalBook[] = [];
  private readonly queue: CommitQueue<Batch>;
  private readonly retries: Retries;
  private readonly expiries: ExpiryWatch;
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
    this.retries = new Retries(store);
    this.expiries = new ExpiryWatch(this.matcher, this.books, () => void this.expire());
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

  place(user: string, request: OrderRequest, idempotencyKey?: string): Promise<Receipt> {
    const key = idempotencyKey === undefined ? undefined : receiptKey(user, idempotencyKey);
    const place = (): Promise<Receipt> => this.queue.submit((batch) => this.match(user, request, key, batch));
    return key === undefined ? place() : this.retries.once(key, request, place);
  }

  cancel(user: string, id: string): Promise<OrderView> {
    return this.queue.submit(() => this.remove(user, id));
  }

  /** Up to `limit` open orders, oldest first. */
  *ordersOf(user: string, afterId: number, limit: number): Steps<Order[]> {
    return yield* this.store.ordersOf(user, afterId, limit, Date.now());
  }

  /** Refuses further changes, and resolves once those under way are answered. */
  async stop(): Promise<void> {
    await this.queue.close();
    this.expiries.stop();
    await this.retries.answered();
  }

  private *match(user: string, request: OrderRequest, key: string | undefined, batch: Batch): Steps<Receipt> {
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
    const placement = yield* matcher.place(user, request, batch.time);
    if (placement.matches.length > 0) batch.trades.push(placement);
    const receipt = yield* receiptOf(placement);
    if (key !== undefined) batch.receipts.set(key, receipt);
    return receipt;
  }

  private *remove(user: string, id: string): Steps<OrderView> {
    const order = this.matcher.find(Number(id));
    // The same words whether or not it is someone else's.
    if (order?.user !== user || String(order.id) !== id) {
      throw new OrderRefusal('ORDER_NOT_FOUND', `You have no open order with the id ${quote(id)}`);
    }
    const view = orderView(order, 'cancelled');
    this.matcher.cancel(order);
    yield;
    return view;
  }

  /** Each commit starts by expiring orders, so an empty one will do. If it fails, the timer tries again. */
  private expire(): Promise<void> {
    return this.queue.submit(() => inOneStep(() => undefined)).catch(() => undefined);
  }

  private async transact(work: (batch: Batch) => Steps): Promise<void> {
    const batch: Batch = { time: Date.now(), trades: [], receipts: new Map() };
    this.expiries.guard();
    const outcome = await inTurns(this.fill(batch, work));
    let written: Prepared | undefined;
    try {
      if (outcome.changes.size > 0) written = await this.commit(batch, outcome);
    } catch (error) {
      this.noteTrouble('failing', errorMessage(error));
      await inTurns(this.matcher.undo(outcome.changes));
      this.expiries.failed();
      throw new OrderRefusal(
        'STORE_FAILED',
        'The store cannot be written, so nothing was changed. Try again',
      );
    }
    if (written) await inTurns(show(written, outcome));
    this.expiries.committed(batch.time);
  }

  /** Requests wait for a commit that leaves no expired order for them to meet. */
  private *fill(batch: Batch, work: (batch: Batch) => Steps): Steps<Outcome> {
    if (yield* this.matcher.expire(batch.time, EXPIRIES_PER_COMMIT)) yield* work(batch);
    const changes = this.matcher.takeChanges();
    const diffs = new Map<LocalBook, LocalDiff>();
    for (const book of this.books) {
      const diff = yield* book.diffOf(changes, batch.trades, batch.time);
      if (diff) diffs.set(book, diff);
    }
    return { changes, diffs };
  }

  private async commit(batch: Batch, { changes, diffs }: Outcome): Promise<Prepared> {
    const { store, matcher } = this;
    const positions = new Map<string, Position>();
    for (const [{ market }, { lastId, time, tradeId }] of diffs)
      positions.set(market, { updateId: lastId, time, tradeId });
    const prepared = await inTurns(store.prepare({ ...batch, lastId: matcher.lastId, changes, positions }));
    const watch = setTimeout(() => this.refuseWhileHanging(), MAX_COMMIT_MS);
    await store.commit(prepared).finally(() => clearTimeout(watch));
    if (this.trouble) this.options.log.info('The order store can be written again');
    this.trouble = undefined;
    return prepared;
  }

  private refuseWhileHanging(): void {
    const cause = `the disk has not answered for ${MAX_COMMIT_MS / 1000} s`;
    this.noteTrouble('hanging', cause);
    this.queue.refuseMeanwhile(
      new OrderRefusal('ENGINE_BUSY', `Nothing was changed, as ${cause}. Try again`),
    );
  }

  /** Logs when it starts, and not for each write. */
  private noteTrouble(trouble: Trouble, cause: string): void {
    if (trouble !== this.trouble) this.options.log.error(`The order store cannot be written: ${cause}`);
    this.trouble = trouble;
  }
}

/** Brings listings and books up to a commit that is on disk. */
function* show({ done }: Prepared, { diffs }: Outcome): Steps {
  yield* done;
  for (const [book, diff] of diffs) {
    yield;
    yield* book.apply(diff);
  }
}
