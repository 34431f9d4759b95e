import { rm, stat } from 'node:fs/promises';
import type { RootDatabase } from 'lmdb';
import type { Steps } from '../util/turns.js';
import { causeOfFailedCommit, encoded, openDatabase } from './database.js';
import type { Fill, FilledMatch } from './fill.js';
import { inTurns } from './steps.js';

/** A new layout needs a new number here, and files of any other are then built again. */
const LAST_MATCH_KEY = 'layout-1/last-match';

type FillKey = [quotedUser: string, number: number];
type Row = [
  orderId: string,
  market: string,
  type: Fill['type'],
  price: string,
  quantity: string,
  role: Fill['role'],
  time: number,
];
type Database = RootDatabase<unknown, FillKey | string>;

/**
 * Each user's fills on disk, numbered from 1. The numbers follow from the order of the matches alone, so they are the
 * same in a file that is built again, and can serve as cursors.
 */
export class FillFile {
  private constructor(private readonly db: Database) {}

  /** Starts afresh unless the file can be read, and the last match in it `isStored`. */
  static async open(path: string, isStored: (match: FilledMatch) => Promise<boolean>): Promise<FillFile> {
    let file: FillFile | undefined;
    try {
      file = new FillFile(openDatabase(path));
      if (file.isWhole((await stat(path)).size)) {
        const { lastMatch } = file;
        if (lastMatch ? await isStored(lastMatch) : file.db.getKeysCount({ limit: 1 }) === 0) return file;
      }
    } catch {
      // A fault that a new file does not mend is thrown again below.
    }
    await file?.close();
    await Promise.all([path, `${path}-lock`].map((name) => rm(name, { force: true })));
    return new FillFile(openDatabase(path));
  }

  get lastMatch(): FilledMatch | undefined {
    return this.db.get(LAST_MATCH_KEY) as FilledMatch | undefined;
  }

  read(user: string, after: number, limit: number): Fill[] {
    const range = this.db.getRange({ start: keyOf(user, after + 1), end: keyOf(user, Infinity), limit });
    return Array.from(range, ({ value }) => {
      const [orderId, market, type, price, quantity, role, time] = value as Row;
      return { orderId, market, type, price, quantity, role, time };
    });
  }

  /** One atomic commit, on another thread. Call it only once the one before has settled. */
  async append(matches: FilledMatch[]): Promise<void> {
    const { db } = this;
    const writes = await inTurns(this.writesOf(matches));
    try {
      await db.batch(() => {
        for (const [key, row] of writes) void db.put(key, row);
        void db.put(LAST_MATCH_KEY, matches.at(-1));
      });
    } catch (error) {
      throw await causeOfFailedCommit(error);
    }
  }

  close(): Promise<void> {
    return this.db.close();
  }

  /** Made beforehand, as lmdb would commit the first half of a batch that throws. */
  private *writesOf(matches: FilledMatch[]): Steps<[FillKey, object][]> {
    const counts = new Map<string, number>();
    const writes: [FillKey, object][] = [];
    for (const { fills } of matches) {
      for (const [user, { orderId, market, type, price, quantity, role, time }] of fills) {
        const number = (counts.get(user) ?? this.countOf(user)) + 1;
        counts.set(user, number);
        const row: Row = [orderId, market, type, price, quantity, role, time];
        writes.push([keyOf(user, number), encoded(JSON.stringify(row))]);
      }
      yield;
    }
    return writes;
  }

  /** Reading past the end of a copy that was cut short would kill the process. */
  private isWhole(bytes: number): boolean {
    const { lastPageNumber, pageSize } = this.db.getStats() as { lastPageNumber: number; pageSize: number };
    return bytes >= (lastPageNumber + 1) * pageSize;
  }

  private countOf(user: string): number {
    const range = { start: keyOf(user, Infinity), end: keyOf(user, 0), reverse: true, limit: 1 };
    for (const key of this.db.getKeys(range)) return (key as FillKey)[1];
    return 0;
  }
}

/** Quoted, a name holds no character that lmdb takes for the end of it. */
function keyOf(user: string, number: number): FillKey {
  return [JSON.stringify(user), number];
}
