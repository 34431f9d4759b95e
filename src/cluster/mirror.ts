import type { Diff, OrderBook } from '../core/book/order-book.js';
import type { MarketBook } from '../core/market/market-book.js';
import type { Problem, Reason } from '../core/market/status.js';
import { SyncedBook } from '../core/market/synced-book.js';
import { type Audit, audit } from '../core/sync/audit.js';
import { ConnectionLease } from '../core/freshness/connection-lease.js';
import type { FreshnessLimits } from '../core/freshness/limits.js';
import { contiguousIds } from '../core/sync/sequence.js';
import { Following } from './following.js';
import { FILL_MS, Holder, mildestProblem } from './holder.js';
import {
  type BookState,
  type DiffMessage,
  type LevelsMessage,
  type QuoteMessage,
  readBook,
  readDiff,
  readQuote,
  type SnapshotMessage,
  SILENCE_MS,
} from './messages.js';
import { MirroredTrades } from './mirrored-trades.js';
import { KEEP_MS, RecentDiffs } from './recent-diffs.js';

const STALLED: Problem = { reason: 'stalled', detail: 'no ingest has shown lately that it is current' };
const LAGGING: Problem = {
  reason: 'lagging',
  detail: 'what ingests publish arrives later than --max-lag allows',
};

/**
 * An edge's copy of one book. Of the ingests that it follows, it takes each diff from whichever brings it first, and
 * the snapshots of each. It is served only while one of them that is no further on has lately vouched for it.
 */
export class Mirror extends SyncedBook {
  readonly holders = new Map<string, Holder>();
  readonly mirroredTrades: MirroredTrades;
  private readonly following: Following;
  private readonly recent = new RecentDiffs();
  /** The highest id of any diff seen since the book was last thrown away. */
  private newestId = 0;
  /** The latest id at which an ingest's snapshot that the book rests on came from the exchange. */
  private checkedId = 0;
  /** When the book last moved, or was known to be current. */
  private currentAt = 0;
  private droppedAt = -Infinity;
  /** What to say while no ingest has a word on the book. */
  private absence: Problem | undefined;

  /** Only an ingest can tell that a book is quiet, so its heartbeats do for the book what pongs do for a connection. */
  private lease: ConnectionLease;
  private readonly limits: FreshnessLimits;

  /** `onUnreadable` is called if the prices in the message at hand cannot be read. */
  constructor(
    entry: MarketBook,
    limits: FreshnessLimits,
    private readonly onUnreadable: () => void = () => undefined,
  ) {
    // The ingests have judged the venue's sequence, and say of each diff which ids it leads from and to.
    super(entry, contiguousIds);
    this.limits = { ...limits, connectionLeaseMs: limits.leaseMs };
    this.lease = new ConnectionLease(this.limits);
    this.following = new Following(entry, this.holders, limits.leaseMs);
    this.mirroredTrades = new MirroredTrades(this, this.holders, this.following, onUnreadable);
  }

  /** The ingest has audited its book already. A difference here is its repair, and no fault of the edge's. */
  override merged({ updateId }: Audit, topChanged: boolean): void {
    this.stateChanged();
    this.entry.publishRefresh(updateId, topChanged);
  }

  override broke(reason: 'gap' | 'crossed'): void {
    super.broke(reason);
    this.recent.clear();
    this.startOver(performance.now());
  }

  onState(ingest: string, state: BookState, now: number, sentAt: number): void {
    this.following.learn(state);
    if (state.reason === 'removed') this.holders.delete(ingest);
    else {
      const holder = this.hear(ingest, now);
      this.following.hear(holder, state);
      holder.note(state, now, sentAt);
    }
    this.review(now);
  }

  onLevels(part: LevelsMessage, now: number): void {
    const holder = this.hear(part.ingest, now);
    const message = holder.parts.add(part);
    if (!message) return;
    if (message.type === 'snapshot') this.following.learn(message);
    const wasFollowed = !holder.isStandby;
    this.following.hear(holder, message);
    holder.updateId = message.updateId;
    holder.generation = message.generation;
    holder.problem = undefined;
    this.following.compare(holder, message, now);
    if (this.entry.live && this.lease.problemAt(now, true)) this.judge(now);
    if (message.type === 'snapshot') this.takeSnapshot(holder, message, wasFollowed, now);
    else if (holder.isStandby) return;
    else this.takeDiff(message, now);
    if (this.sync.book?.updateId !== message.updateId) this.review(now);
  }

  onQuote(message: QuoteMessage, now: number): void {
    if (this.entry.live && this.lease.problemAt(now, true)) this.judge(now);
    const quote = this.following.follows(message.ingest) && readQuote(message);
    if (quote) this.entry.publishQuote(quote, now);
    else if (quote === undefined) this.onUnreadable();
  }

  tick(now: number, absence: Problem | undefined): void {
    this.mirroredTrades.review(now);
    this.absence = absence;
    this.recent.expire(now);
    for (const [ingest, { heardAt }] of this.holders)
      if (now - heardAt > SILENCE_MS) this.holders.delete(ingest);
    this.review(now);
  }

  /** Serves the book or not, as the ingests' evidence stands now. */
  judge(now: number): void {
    const { entry, lease } = this;
    const { book } = this.sync;
    if (!book) return;
    let isLate = false;
    for (const holder of this.holders.values()) {
      const { word } = holder;
      isLate ||= holder.latenessMs > this.limits.silenceMs;
      if (!word || holder.isStandby || holder.inOurTerms(word.updateId) > book.updateId) continue;
      lease.confirm(word.vouchedAt);
      entry.confirmedAt = Math.max(entry.confirmedAt, word.confirmedAt);
    }
    // An ingest publishes a new book before the diffs that waited for it, and vouches for it after them.
    if (this.isCatchingUp && lease.confirmedAt === -Infinity) return;
    this.setStale(lease.problemAt(now, !this.staleness) && (isLate ? LAGGING : STALLED));
    this.endCatchUp();
  }

  /** Drops the book and all that was heard of it. */
  forget(now: number, absence: Problem | undefined): void {
    this.holders.clear();
    this.tick(now, absence);
  }

  private hear(ingest: string, now: number): Holder {
    let holder = this.holders.get(ingest);
    if (!holder) this.holders.set(ingest, (holder = new Holder(ingest)));
    holder.heardAt = now;
    return holder;
  }

  private takeDiff(message: DiffMessage, now: number): void {
    if (message.updateId <= (this.sync.book?.updateId ?? -1)) return;
    const diff = readDiff(message);
    if (!diff) return this.onUnreadable();
    this.recent.add(diff, now);
    this.newestId = Math.max(this.newestId, diff.lastId);
    this.advance(now, diff);
  }

  /** `newest` saves the search, as it is nearly always the one diff to apply. */
  private advance(now: number, newest?: Diff): void {
    for (let { book } = this.sync; book && book.updateId < this.newestId; book = this.sync.book) {
      const isNext = newest && contiguousIds.judge(book.updateId, newest, false) === 'apply';
      const diff = isNext ? newest : this.recent.after(book.updateId);
      if (!diff) return;
      this.currentAt = now;
      this.sync.pushDiff(diff);
    }
  }

  /** Applies recent diffs to a book that is not served yet, until it reaches `id` or they end. */
  private catchUp(book: OrderBook, id: number): void {
    while (book.updateId < id) {
      const diff = this.recent.after(book.updateId);
      if (!diff) return;
      book.apply(diff);
    }
  }

  private takeSnapshot(holder: Holder, message: SnapshotMessage, wasFollowed: boolean, now: number): void {
    holder.isAnswering = false;
    const { isStandby } = holder;
    if (isStandby && !this.following.mayTakeOver(holder, now)) return;
    const book = readBook(message);
    if (!book) return this.onUnreadable();
    const checkedId = message.checkedId ?? message.updateId;
    if (!isStandby) return this.takeBook(holder, book, checkedId, now);
    // The evidence for an ingest's last book holds for its next one too.
    if (wasFollowed) this.follow(holder);
    else this.changeOver(holder, now);
    this.install(holder, book, checkedId, now);
  }

  private takeBook(holder: Holder, fresh: OrderBook, checkedId: number, now: number): void {
    const held = this.sync.book;
    const theirs = fresh.updateId;
    this.catchUp(fresh, held?.updateId ?? Infinity);
    if (held?.updateId === fresh.updateId) {
      // With two ingests the edge keeps the farther horizon, so that it is live whenever either is.
      if (audit(held, fresh).mismatches === 0) {
        fresh.extendWith(held);
        checkedId = Math.max(checkedId, this.checkedId);
      } else if (checkedId < this.checkedId) {
        // It would undo a repair that this ingest has yet to make.
        return holder.overrule();
      }
      fresh.time = held.time;
    } else if (held && this.sync.isVerified) {
      const mayBeTwin = theirs === fresh.updateId && fresh.topIsVerified && this.standsStill;
      if (mayBeTwin && audit(held, fresh).mismatches === 0) holder.twin = { theirs, ours: held.updateId };
      return;
    } else if (this.isStepBack(fresh, now)) return;
    this.install(holder, fresh, checkedId, now);
  }

  /** A busy book can have the same verified levels at two ids too, but has moved between them. */
  private get standsStill(): boolean {
    const isQuiet = [...this.holders.values()].some(({ word }) => word?.isQuiet);
    return this.entry.live !== undefined && (isQuiet || !this.recent.hasBeyond(0));
  }

  private install(holder: Holder, fresh: OrderBook, checkedId: number, now: number): void {
    holder.taken = holder.generation;
    holder.isOverruled = false;
    this.checkedId = checkedId;
    this.currentAt = now;
    this.isCatchingUp ||= !this.sync.book;
    this.replace(fresh, fresh.time);
    this.advance(now);
    this.judge(now);
  }

  /** Clients are not led back in time by an ingest that trails. If that lasts, the exchange's ids started over. */
  private isStepBack({ updateId }: OrderBook, now: number): boolean {
    const { book } = this.sync;
    if (book) return updateId < book.updateId;
    // It could not catch up, so it would be served with a gap already known.
    if (this.recent.hasBeyond(updateId)) return true;
    if ([...this.holders.values()].some(({ position }) => (position ?? 0) > updateId)) return true;
    return !this.following.isWary && updateId < (this.entry.updateId ?? 0) && now - this.droppedAt < KEEP_MS;
  }

  private changeOver(holder: Holder, now: number): void {
    if (this.sync.book) this.resync('gap');
    this.startOver(now);
    this.follow(holder);
  }

  /** Forgets all that is known by id, as the ids of `holder` may be others. */
  private follow(holder: Holder): void {
    this.following.choose(holder);
    this.recent.clear();
    this.newestId = 0;
    this.entry.quotes.clear();
  }

  private review(now: number): void {
    if (this.following.isWary) {
      this.following.admit(this.sync.book?.updateId ?? -1, this.recent);
      const successor = this.following.successor(now);
      if (successor) this.changeOver(successor, now);
    }
    const holders = [...this.holders.values()];
    const positions = holders.flatMap(({ position }) => position ?? []);
    const { book } = this.sync;
    if (positions.length === 0) {
      const problem = mildestProblem(holders) ?? this.absence;
      // The obstacle goes first, so that the book goes down once, and with the whole story.
      this.setObstacle(problem);
      if (book) this.drop(problem?.reason ?? 'no-ingest', now);
      // The exchange may come back with its ids started over.
      this.recent.clear();
    } else {
      if (book && this.hasLostTouch(book.updateId, positions, now)) this.drop('gap', now);
      this.setObstacle(undefined);
      // A book that was set aside may have a farther horizon, and by now differ in nothing.
      if (!this.sync.isVerified) for (const holder of holders) holder.reconsider();
      this.judge(now);
    }
  }

  private hasLostTouch(id: number, positions: number[], now: number): boolean {
    if (positions.every((position) => position > id)) return true;
    if (this.newestId > id || positions.some((position) => position > id))
      return now - this.currentAt > FILL_MS;
    if (positions.includes(id)) this.currentAt = now;
    return now - this.currentAt > KEEP_MS;
  }

  private drop(reason: Reason, now: number): void {
    this.resync(reason);
    this.startOver(now);
  }

  private startOver(now: number): void {
    this.droppedAt = now;
    this.newestId = 0;
    this.lease = new ConnectionLease(this.limits);
    for (const holder of this.holders.values()) holder.startOver();
  }
}
