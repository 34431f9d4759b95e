import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { errorMessage } from '../util/text.js';
import { pause } from '../util/time.js';
import type { Steps } from '../util/turns.js';
import { FillFile } from './fill-file.js';
import { type Fill, type FilledMatch, filledMatch } from './fill.js';
import { OrderRefusal } from './refusal.js';
import { PER_STEP, untilTime } from './steps.js';
import type { Store } from './store.js';

/** The matches of one commit to the index. It bounds the memory, and the time taken from the event loop. */
const BATCH_SIZE = 500;
/** Between two rounds of feeding, so that eager readers cannot cause a sync for each order. */
const REST_MS = 25;
/** While nobody waits: between two rounds, and between two batches if orders are coming in. */
const IDLE_MS = 1000;
const MAX_WAIT_MS = 2000;

export interface FillIndexOptions {
  directory: string;
  log: Pick<Logger, 'info' | 'error'>;
  maxWaitMs?: number;
  batchSize?: number;
}

interface Waiter {
  tradeId: number;
  serve(): void;
}

/**
 * Fills by user, in a file that is derived from the store's matches. It trails the store, so that no order waits for
 * it or fails with it. Readers wait instead.
 */
export class FillIndex {
  /** Set only while it is known to belong to the store. */
  private file: FillFile | undefined;
  /** The file has all matches up to this placement. */
  private indexedId = 0;
  private isFailing = false;
  private readonly waiters = new Set<Waiter>();
  private readonly closing = new AbortController();
  private idling: AbortController | undefined;
  private readonly feeding: Promise<void>;

  constructor(
    private readonly store: Store,
    private readonly options: FillIndexOptions,
  ) {
    this.feeding = this.feed();
  }

  /**
   * Resolves with the steps that read them, once those take in every placement that was answered before the call.
   * `after` is the number of fills to skip.
   */
  async fillsOf(user: string, after: number, limit: number): Promise<Steps<Fill[]>> {
    const { lastTradeId } = this.store;
    if (!this.fileUpTo(lastTradeId)) await this.waitFor(lastTradeId);
    return this.read(lastTradeId, user, after, limit);
  }

  /** Call before the store is closed. It waits for one batch at most. */
  async close(): Promise<void> {
    this.closing.abort();
    this.idling?.abort();
    await this.feeding;
  }

  private *read(tradeId: number, user: string, after: number, limit: number): Steps<Fill[]> {
    const fills: Fill[] = [];
    for (;;) {
      // A write may have failed since the last step.
      const file = this.fileUpTo(tradeId);
      if (!file) throw this.notReady();
      const some = file.read(user, after + fills.length, Math.min(PER_STEP, limit - fills.length));
      if (fills.push(...some) === limit || some.length < PER_STEP) return fills;
      yield;
    }
  }

  private fileUpTo(tradeId: number): FillFile | undefined {
    return this.indexedId >= tradeId ? this.file : undefined;
  }

  private notReady(): OrderRefusal {
    const state = this.isFailing ? 'cannot be written' : 'is catching up';
    return new OrderRefusal('FILLS_NOT_READY', `The index of fills ${state}. Try again`);
  }

  private waitFor(tradeId: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.waiters.delete(waiter);
        reject(this.notReady());
      }, this.options.maxWaitMs ?? MAX_WAIT_MS).unref();
      const waiter: Waiter = {
        tradeId,
        serve: () => {
          clearTimeout(timer);
          this.waiters.delete(waiter);
          resolve();
        },
      };
      this.waiters.add(waiter);
      this.idling?.abort();
    });
  }

  private async feed(): Promise<void> {
    const { signal } = this.closing;
    const { log } = this.options;
    while (!signal.aborted) {
      try {
        await this.catchUp();
        if (this.isFailing) log.info('The index of fills can be written again');
        this.isFailing = false;
      } catch (error) {
        if (!this.isFailing) log.error(`The index of fills cannot be written: ${errorMessage(error)}`);
        this.isFailing = true;
        // After some failures, LMDB is of no use until it is opened again.
        await this.closeFile();
      }
      await pause(this.isFailing ? IDLE_MS : REST_MS, signal);
      await this.idle();
    }
    await this.closeFile();
  }

  private async idle(): Promise<void> {
    if (this.waiters.size > 0 || this.closing.signal.aborted) return;
    this.idling = new AbortController();
    await pause(IDLE_MS, this.idling.signal);
  }

  private async catchUp(): Promise<void> {
    const { directory, batchSize = BATCH_SIZE } = this.options;
    const file = (this.file ??= await FillFile.open(join(directory, 'fills.mdb'), (match) =>
      this.isStored(match),
    ));
    const { lastTradeId } = this.store;
    if (this.indexedId < lastTradeId) {
      let lastOrderId = this.store.lastId();
      for await (const batch of this.batchesAfter(file.lastMatch, lastTradeId, batchSize)) {
        // Orders share the thread and the disk with the index, and go first.
        if (this.store.lastId() !== lastOrderId) await this.idle();
        if (this.closing.signal.aborted) return;
        lastOrderId = this.store.lastId();
        await file.append(batch);
      }
    }
    this.indexedId = lastTradeId;
    for (const waiter of this.waiters) if (waiter.tradeId <= lastTradeId) waiter.serve();
  }

  /** A batch may end within a placement, as one can have a million matches. */
  private async *batchesAfter(
    last: FilledMatch | undefined,
    toId: number,
    size: number,
  ): AsyncIterable<FilledMatch[]> {
    let batch: FilledMatch[] = [];
    for (const trade of this.store.trades(last?.tradeId ?? 0, toId)) {
      await untilTime();
      const first = Math.max(trade.offset, trade.id === last?.tradeId ? last.offset + 1 : 0);
      for (let offset = first; offset < trade.offset + trade.matches.length; offset++) {
        if (batch.push(filledMatch(trade, offset)) < size) continue;
        yield batch;
        batch = [];
      }
    }
    if (batch.length > 0) yield batch;
  }

  /** Another store, or one that was restored and has traded on, may have the id, but not in the same millisecond. */
  private async isStored(match: FilledMatch): Promise<boolean> {
    for (const trade of this.store.trades(match.tradeId, match.tradeId)) {
      if (match.offset < trade.offset + trade.matches.length)
        return isDeepStrictEqual(filledMatch(trade, match.offset), match);
      await untilTime();
    }
    return false;
  }

  private async closeFile(): Promise<void> {
    const { file } = this;
    this.file = undefined;
    this.indexedId = 0;
    await file?.close().catch(() => undefined);
  }
}
