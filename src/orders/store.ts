import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { RootDatabase } from 'lmdb';
import { errorMessage } from '../util/text.js';
import type { Steps } from '../util/turns.js';
import { causeOfFailedCommit, encoded, openDatabase } from './database.js';
import type { TradePart } from './fill.js';
import * as format from './format.js';
import type { Write } from './format.js';
import type { Position } from './local-book.js';
import { lockDirectory } from './lock.js';
import { readHead, readMatches } from './long-json.js';
import { OrderLog } from './order-log.js';
import type { Changes, Order, Placement, Receipt } from './order.js';
import { each, PER_STEP } from './steps.js';
import { upgradeFormat1 } from './upgrade.js';

export const RECEIPT_LIFETIME_MS = 24 * 3600_000;
/** Old receipts that a commit removes, beyond as many as it adds. */
const SWEEP = 100;

/** All that goes to disk together. */
export interface Commit {
  time: number;
  lastId: number;
  changes: Changes;
  /** The placements that traded. */
  trades: Placement[];
  /** By `receiptKey`. */
  receipts: Map<string, Receipt>;
  positions: Map<string, Position>;
}

/** A commit that is ready to be written. */
export interface Prepared {
  /** Without a value, the key is removed. */
  writes: [key: string, value: object | undefined][];
  lastTradeId: number;
  /** Run once it is on disk, and before the matcher goes on. */
  done: Steps;
}

/** The engine's state on disk. Reads see only what has been committed. */
export class Store {
  /** The format that it had, if opening it changed that. */
  readonly upgradedFrom: number | undefined;
  /** Called once, with the cause, if a failed write has left the store of no use until it is opened again. */
  onBroken: (cause: string) => void = () => undefined;
  private readonly log: OrderLog;
  private isBroken = false;
  private syncedTradeId: number;

  private constructor(
    private readonly db: RootDatabase<unknown, string>,
    private readonly unlock: () => Promise<void>,
  ) {
    if (db.getKeysCount({ limit: 1 }) === 0) db.putSync(format.FORMAT_KEY, format.FORMAT);
    const found = db.get(format.FORMAT_KEY);
    if (typeof found !== 'number')
      throw new Error('its orders.mdb was not written by depthgate. Choose another --orders-dir');
    if (found === 1) {
      upgradeFormat1(db);
      this.upgradedFrom = found;
    } else if (found !== format.FORMAT) {
      throw new Error(
        `it has format ${found}, and this version reads up to format ${format.FORMAT}. Upgrade depthgate`,
      );
    }
    this.log = new OrderLog(db);
    const newest = { start: format.matchesKey(this.lastId()), end: format.matchesKey(0), reverse: true };
    this.syncedTradeId = [...db.getKeys({ ...newest, limit: 1 })].map(tradeIdOf).at(0) ?? 0;
  }

  /** Throws an error whose message says why the directory cannot be used. */
  static async open(directory: string): Promise<Store> {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    const unlock = await lockDirectory(directory);
    if (!unlock)
      throw new Error('another process is using it. Stop that one, or choose another --orders-dir');
    const db = openDatabase<string>(join(directory, 'orders.mdb'));
    try {
      return new Store(db, unlock);
    } catch (error) {
      await db.close();
      await unlock();
      throw error;
    }
  }

  get openCount(): number {
    return this.log.index.size;
  }

  /** Of the last placement that traded and is synced, or 0. */
  get lastTradeId(): number {
    return this.syncedTradeId;
  }

  lastId(): number {
    return (this.db.get(format.LAST_ID_KEY) as number | undefined) ?? 0;
  }

  position(market: string): Position | undefined {
    return this.db.get(format.bookKey(market)) as Position | undefined;
  }

  /** For the matcher to start from. What it changes in them shows here only with a commit. */
  allOrders(): Order[] {
    return this.log.index.all();
  }

  /** Up to `limit` that have not expired by `now`, oldest first. */
  ordersOf(user: string, afterId: number, limit: number, now: number): Steps<Order[]> {
    return this.log.index.ordersOf(user, afterId, limit, now);
  }

  /** Oldest first, both ends included. It may be taken slowly: it holds no snapshot, which would make the file grow. */
  *trades(fromId: number, toId: number): Iterable<TradePart> {
    const end = format.matchesKey(toId + 1);
    for (let id = fromId; id <= toId;) {
      const keys = [...this.db.getKeys({ start: format.matchesKey(id), end, limit: PER_STEP })];
      for (const key of keys) yield* this.partsOf(key);
      id = (keys.map(tradeIdOf).at(-1) ?? toId) + 1;
    }
  }

  /** Even a lapsed one. It costs little, however long the receipt is. */
  hasReceipt(key: string): boolean {
    return this.db.doesExist(key);
  }

  receipt(key: string, now: number): Receipt | undefined {
    const receipt = this.storedReceipt(key);
    return receipt && now < receipt.order.createdAt + RECEIPT_LIFETIME_MS ? receipt : undefined;
  }

  /** Makes every write beforehand, as lmdb would commit the first half of a batch that throws. */
  *prepare(commit: Commit): Steps<Prepared> {
    if (this.isBroken) throw new Error('it has to be opened again');
    const logUpdate = yield* this.log.prepare(commit.changes);
    const writes: Prepared['writes'] = [];
    for (const some of [yield* this.receiptWrites(commit), logUpdate.writes, yield* outcomeWrites(commit)]) {
      yield* each(some, ([key, json]) => writes.push([key, json === undefined ? json : encoded(json)]));
    }
    return {
      writes,
      lastTradeId: commit.trades.at(-1)?.order.id ?? this.syncedTradeId,
      done: logUpdate.done,
    };
  }

  /** Resolves once all of it is synced, which happens on another thread. If it rejects, none of it is stored. */
  async commit({ writes, lastTradeId }: Prepared): Promise<void> {
    const { db } = this;
    try {
      await db.batch(() => {
        for (const [key, value] of writes) void (value === undefined ? db.remove(key) : db.put(key, value));
      });
    } catch (error) {
      const cause = await causeOfFailedCommit(error);
      this.checkUsable(cause);
      throw cause;
    }
    this.syncedTradeId = lastTradeId;
  }

  async close(): Promise<void> {
    await this.db.close();
    await this.unlock();
  }

  /** Once LMDB has failed to write the page that ends a commit, every read throws, and a batch never settles. */
  private checkUsable(cause: unknown): void {
    try {
      this.db.resetReadTxn();
      this.lastId();
    } catch {
      this.isBroken = true;
      this.onBroken(errorMessage(cause));
    }
  }

  private *partsOf(key: string): Iterable<TradePart> {
    const json = this.db.getBinary(key);
    if (!json) return;
    const head = readHead(json) as Omit<TradePart, 'id' | 'offset' | 'matches'>;
    let offset = 0;
    for (const matches of readMatches(json)) {
      yield { ...head, id: tradeIdOf(key), offset, matches: matches as TradePart['matches'] };
      offset += matches.length;
    }
  }

  private storedReceipt(key: string): Receipt | undefined {
    const json = this.db.getBinary(key);
    return json && { ...(readHead(json) as Pick<Receipt, 'order'>), json };
  }

  private *receiptWrites({ receipts, time }: Commit): Steps<Write[]> {
    const writes: Write[] = [];
    const end = format.receiptAgeKey(Math.max(0, time - RECEIPT_LIFETIME_MS), 0);
    const old = this.db.getRange({ start: format.RECEIPT_AGES, end, limit: receipts.size + SWEEP });
    yield* each(old, ({ key, value }) => writes.push([key, undefined], [value as string, undefined]));
    for (const [key, receipt] of receipts) {
      // Left behind, the age of a lapsed receipt would sweep away the new one.
      const lapsed = this.storedReceipt(key);
      if (lapsed) writes.push([ageKey(lapsed), undefined]);
      writes.push([key, receipt.json], [ageKey(receipt), JSON.stringify(key)]);
      yield;
    }
    return writes;
  }
}

function tradeIdOf(matchesKey: string): number {
  return Number(matchesKey.slice(matchesKey.indexOf('/') + 1));
}

function ageKey({ order }: Receipt): string {
  return format.receiptAgeKey(order.createdAt, Number(order.id));
}

/** What a commit leaves behind, other than open orders and receipts. */
function* outcomeWrites({ lastId, trades, positions }: Commit): Steps<Write[]> {
  const writes: Write[] = [[format.LAST_ID_KEY, JSON.stringify(lastId)]];
  for (const trade of trades) {
    writes.push([format.matchesKey(trade.order.id), yield* format.storedMatches(trade)]);
    yield;
  }
  for (const [market, position] of positions) writes.push([format.bookKey(market), JSON.stringify(position)]);
  return writes;
}
