import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { open, type RootDatabase } from 'lmdb';
import { errorMessage } from '../util/text.js';
import { causeOfFailedCommit } from './failed-commit.js';
import type { StoredTrade } from './fill.js';
import * as format from './format.js';
import type { Write } from './format.js';
import type { Position } from './local-book.js';
import { lockDirectory } from './lock.js';
import { OrderLog } from './order-log.js';
import type { Changes, Order, Placement } from './order.js';
import { upgradeFormat1 } from './upgrade.js';

export const RECEIPT_LIFETIME_MS = 24 * 3600_000;
/** Old receipts that a commit removes, beyond as many as it adds. */
const SWEEP = 100;
/** `trades` reads ahead until it has so many matches. */
const READ_AHEAD = 500;

/** All that goes to disk together. */
export interface Commit {
  time: number;
  lastId: number;
  changes: Changes;
  /** The placements that traded. */
  trades: Placement[];
  /** By `receiptKey`. */
  receipts: Map<string, format.Receipt>;
  positions: Map<string, Position>;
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
    const db = open<unknown, string>({
      path: join(directory, 'orders.mdb'),
      encoding: 'json',
      // A commit must not count as done before it is synced.
      overlappingSync: false,
      // The engine makes its own batches. lmdb's would add a promise that nobody can catch.
      eventTurnBatching: false,
    });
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

  /** Oldest first, and read only as far as they are taken. */
  ordersOf(user: string, afterId: number): Iterable<Order> {
    return this.log.index.ordersOf(user, afterId);
  }

  /** Oldest first, both ends included. It may be taken slowly: it holds no snapshot, which would make the file grow. */
  *trades(fromId: number, toId: number): Iterable<StoredTrade> {
    const end = format.matchesKey(toId + 1);
    for (let id = fromId; id <= toId;) {
      const trades: StoredTrade[] = [];
      let matchCount = 0;
      for (const { key, value } of this.db.getRange({ start: format.matchesKey(id), end })) {
        const trade = { id: tradeIdOf(key), ...(value as Omit<StoredTrade, 'id'>) };
        trades.push(trade);
        matchCount += trade.matches.length;
        if (matchCount >= READ_AHEAD) break;
      }
      yield* trades;
      id = (trades.at(-1)?.id ?? toId) + 1;
    }
  }

  receipt(key: string, now: number): format.Receipt | undefined {
    const receipt = this.storedReceipt(key);
    return receipt && now < receipt.order.createdAt + RECEIPT_LIFETIME_MS ? receipt : undefined;
  }

  /** Resolves once all of it is synced, which happens on another thread. If it rejects, none of it is stored. */
  async commit(commit: Commit): Promise<void> {
    const { db } = this;
    if (this.isBroken) throw new Error('it has to be opened again');
    const logUpdate = this.log.prepare(commit.changes);
    // Made beforehand, as lmdb would commit the first half of a batch that throws.
    const writes = [...this.receiptWrites(commit), ...logUpdate.writes, ...outcomeWrites(commit)];
    try {
      await db.batch(() => {
        for (const [key, value] of writes) void (value === undefined ? db.remove(key) : db.put(key, value));
      });
    } catch (error) {
      const cause = await causeOfFailedCommit(error);
      this.checkUsable(cause);
      throw cause;
    }
    logUpdate.done();
    this.syncedTradeId = commit.trades.at(-1)?.order.id ?? this.syncedTradeId;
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

  private storedReceipt(key: string): format.Receipt | undefined {
    return this.db.get(key) as format.Receipt | undefined;
  }

  private *receiptWrites({ receipts, time }: Commit): Iterable<Write> {
    const end = format.receiptAgeKey(Math.max(0, time - RECEIPT_LIFETIME_MS), 0);
    for (const { key, value } of this.db.getRange({
      start: format.RECEIPT_AGES,
      end,
      limit: receipts.size + SWEEP,
    })) {
      yield [key, undefined];
      yield [value as string, undefined];
    }
    for (const [key, receipt] of receipts) {
      // Left behind, the age of a lapsed receipt would sweep away the new one.
      const lapsed = this.storedReceipt(key);
      if (lapsed) yield [ageKey(lapsed), undefined];
      yield [key, receipt];
      yield [ageKey(receipt), key];
    }
  }
}

function tradeIdOf(matchesKey: string): number {
  return Number(matchesKey.slice(matchesKey.indexOf('/') + 1));
}

function ageKey({ order }: format.Receipt): string {
  return format.receiptAgeKey(order.createdAt, Number(order.id));
}

/** What a commit leaves behind, other than open orders and receipts. */
function* outcomeWrites({ lastId, trades, positions }: Commit): Iterable<Write> {
  yield [format.LAST_ID_KEY, lastId];
  for (const trade of trades) yield [format.matchesKey(trade.order.id), format.storedMatches(trade)];
  for (const [market, position] of positions) yield [format.bookKey(market), position];
}
