import { type Diff, isSameTop, OrderBook, type Snapshot } from '../book/order-book.js';
import { type Audit, audit } from './audit.js';
import { Journal } from './journal.js';
import type { SequenceRule, Verdict } from './sequence.js';
import { HorizonMarker } from './horizon-marker.js';

/** Diffs kept while a snapshot is on its way, and while a book waits its turn to ask for one. */
export const MAX_DIFFS_AWAITING = 2000;
export const MAX_DIFFS_QUEUED = 100;
/** Minutes of a busy stream. An id that the stream has not reached after so many diffs is not one of its own. */
export const MAX_DIFFS_BEHIND = 2000;
/** An exchange can really start its ids over (the testnet does). If its stream agrees, it is believed in the end. */
const MAX_STEPS_BACK = 3;

export interface SyncObserver {
  /** `book` is the running book from here on. */
  adopted?(book: OrderBook): void;
  /** `diff` is about to be applied to the running book. */
  applying?(diff: Diff): void;
  /** `diff` was applied, and did not cross the book. */
  applied?(diff: Diff): void;
  /** A diff was applied, and the top is verified. */
  updated(topChanged: boolean, diff: Diff): void;
  /** The book began or ceased to have a verified top, or came near its horizon. */
  stateChanged(): void;
  /** The book was thrown away, and needs a new snapshot. */
  broke(cause: 'gap' | 'crossed'): void;
  /** A snapshot was checked against the running book and merged into it. */
  merged(audit: Audit, topChanged: boolean): void;
}

export type SnapshotOutcome = 'accepted' | 'superseded' | 'too-old' | 'crossed';

/**
 * Keeps one book right, given diffs and snapshots in any order. It does no I/O and reads no clock: its owner
 * fetches a snapshot when there is no `book`, or when `nearHorizon` says so.
 */
export class Synchronizer {
  /** Every diff up to its update id is applied. Serve it only while `isVerified`. */
  book: OrderBook | undefined;
  isVerified = false;
  nearHorizon = false;

  private readonly journal: Journal;
  private markers: [HorizonMarker, HorizonMarker] | undefined;
  /** Counts resets, so that the answer to a request made before one is known for what it is. */
  private epoch = 0;
  private expecting = false;
  /** A snapshot that is ahead of the stream, waiting for the stream to reach it. */
  private early: { snapshot: Snapshot; diffsWaited: number } | undefined;
  /** Whether the book's id is still that of its snapshot. */
  private isAtSnapshot = false;
  private skippedInARow = 0;
  /** How far the last book or the stream had got, when they were forgotten. */
  private highestId = 0;
  private stepsBack = 0;

  constructor(
    private readonly rule: SequenceRule,
    private readonly observer: SyncObserver,
    private readonly maxLevels?: number,
  ) {
    this.journal = new Journal(rule);
  }

  /** Whether a snapshot is in hand that the stream has yet to reach. */
  get hasEarlySnapshot(): boolean {
    return this.early !== undefined;
  }

  /** Whether diffs are in hand, against which a snapshot that is too old would show. */
  get hasDiffs(): boolean {
    return this.journal.lastId !== undefined;
  }

  /** Whether taking `diff` now would leave a hole in the sequence. */
  wouldGap(diff: Diff): boolean {
    return this.judge(diff) === 'gap';
  }

  pushDiff(diff: Diff): void {
    const verdict = this.judge(diff);
    if (verdict === 'skip' && ++this.skippedInARow <= MAX_DIFFS_BEHIND) return;
    this.skippedInARow = 0;
    const { book } = this;
    if (!book) {
      if (verdict !== 'apply') this.journal.clear();
      return this.remember(diff);
    }
    if (verdict !== 'apply') {
      this.reset();
      this.remember(diff);
      return this.observer.broke('gap');
    }
    if (this.expecting || this.early) this.remember(diff);
    if (this.apply(book, diff)) this.mergeEarlySnapshot(book);
  }

  /** Call before requesting a snapshot: diffs are kept from here on. Returns the ticket for its answer. */
  expectSnapshot(): number {
    this.expecting = true;
    return this.epoch;
  }

  /** Whether a snapshot requested with `ticket` would still be looked at. */
  honours(ticket: number): boolean {
    return ticket === this.epoch;
  }

  pushSnapshot(ticket: number, snapshot: Snapshot): SnapshotOutcome {
    if (!this.honours(ticket)) return 'superseded';
    const fresh = new OrderBook(snapshot, this.maxLevels);
    if (fresh.isCrossed) return 'crossed';
    const missed = this.journal.after(snapshot.updateId);
    if (!missed) return 'too-old';
    const { book } = this;
    if (!book) return this.start(fresh, missed);
    if (snapshot.updateId < book.updateId && missed.length === 0) return 'too-old';

    this.expecting = false;
    if (snapshot.updateId <= book.updateId) this.merge(book, fresh, missed);
    else if (this.mayJumpAhead) return this.start(fresh, missed);
    else this.keepForLater(book, fresh, snapshot);
    return 'accepted';
  }

  /** Carries on from a book that an earlier run had. A running book at the same id is audited against it. */
  restore(book: OrderBook): void {
    const held = this.book?.updateId === book.updateId ? this.book : undefined;
    this.isAtSnapshot = true;
    this.replace(held, book, held && audit(held, book));
  }

  /** Forgets the book, the buffered diffs, and any snapshot on its way. */
  reset(): void {
    this.highestId = this.book?.updateId ?? Math.max(this.highestId, this.journal.lastId ?? 0);
    this.book = this.early = this.markers = undefined;
    this.isVerified = this.nearHorizon = this.expecting = this.isAtSnapshot = false;
    this.skippedInARow = 0;
    this.journal.clear();
    this.epoch++;
  }

  /** Call after a reset, if the exchange has started its ids over. */
  allowLowerIds(): void {
    this.highestId = 0;
  }

  /** Where ids are shared, a quiet stream never reaches a snapshot. A book that is not served need not wait. */
  private get mayJumpAhead(): boolean {
    return this.rule.sharesIds && !this.isVerified;
  }

  private judge(diff: Diff): Verdict {
    const id = this.book?.updateId ?? this.journal.lastId;
    return id === undefined ? 'apply' : this.rule.judge(id, diff, this.isAtSnapshot);
  }

  private remember(diff: Diff): void {
    this.journal.add(diff, this.expecting || this.early ? MAX_DIFFS_AWAITING : MAX_DIFFS_QUEUED);
  }

  private start(book: OrderBook, missed: Diff[]): SnapshotOutcome {
    if (book.updateId < this.highestId) {
      if (!this.hasDiffs || ++this.stepsBack <= MAX_STEPS_BACK) return 'too-old';
    }
    this.stepsBack = this.highestId = 0;
    this.isAtSnapshot = true;
    this.adopt(book);
    this.assess(book);
    for (const diff of missed) if (!this.apply(book, diff)) break;
    return 'accepted';
  }

  /** False if the diff broke the book. */
  private apply(book: OrderBook, diff: Diff): boolean {
    this.observer.applying?.(diff);
    const topChanged = book.apply(diff);
    this.isAtSnapshot = false;
    if (diff.agreesWith?.(book) === false) return this.break('gap');
    if (book.isCrossed) return this.break('crossed');
    this.observer.applied?.(diff);
    const wasVerified = this.isVerified;
    this.assess(book);
    // A book that just became verified has announced its top with its new state.
    if (this.isVerified) this.observer.updated(topChanged && wasVerified, diff);
    return true;
  }

  private keepForLater(held: OrderBook, fresh: OrderBook, snapshot: Snapshot): void {
    this.early = { snapshot, diffsWaited: 0 };
    if (!this.rule.sharesIds) return;
    // This may be all the audit that a quiet book gets. A difference means nothing yet: diffs may be on their way.
    const result = audit(held, fresh);
    if (result.mismatches === 0) this.observer.merged(result, false);
  }

  private mergeEarlySnapshot(book: OrderBook): void {
    const { early } = this;
    if (!early) return;
    const { snapshot } = early;
    const isReached = snapshot.updateId <= book.updateId;
    if (!isReached && this.mayJumpAhead) return void this.start(new OrderBook(snapshot, this.maxLevels), []);
    if (!isReached && ++early.diffsWaited <= MAX_DIFFS_BEHIND) return;
    const missed = isReached && this.journal.after(snapshot.updateId);
    this.early = undefined;
    if (missed) this.merge(book, new OrderBook(snapshot, this.maxLevels), missed);
    else this.journal.clear();
  }

  /**
   * A snapshot's id can fall inside a diff, where the running book never stood. So the snapshot is first
   * brought up to the running book's id, and only then compared with it.
   */
  private merge(held: OrderBook, fresh: OrderBook, missed: Diff[]): void {
    for (const diff of missed) fresh.apply(diff);
    fresh.time = held.time;
    const result = audit(held, fresh);
    // A book that was wrong where it could be checked is not believed anywhere else.
    if (result.mismatches === 0) fresh.extendWith(held);
    this.replace(held, fresh, result);
  }

  private replace(held: OrderBook | undefined, fresh: OrderBook, result: Audit | undefined): void {
    if (fresh.isCrossed) return void this.break('crossed');
    const wasVerified = this.isVerified;
    this.adopt(fresh);
    this.assess(fresh);
    if (held && result)
      this.observer.merged(result, wasVerified && this.isVerified && !isSameTop(fresh, held));
  }

  private adopt(book: OrderBook): void {
    this.book = book;
    this.markers = [new HorizonMarker(book.bids), new HorizonMarker(book.asks)];
    this.expecting = false;
    this.early = undefined;
    this.journal.clear();
    this.observer.adopted?.(book);
  }

  private assess(book: OrderBook): void {
    const { markers } = this;
    const isVerified = book.topIsVerified;
    const nearHorizon = !isVerified || (!!markers && (markers[0].isPassed || markers[1].isPassed));
    if (isVerified === this.isVerified && nearHorizon === this.nearHorizon) return;
    this.isVerified = isVerified;
    this.nearHorizon = nearHorizon;
    this.observer.stateChanged();
  }

  private break(cause: 'gap' | 'crossed'): false {
    this.reset();
    this.observer.broke(cause);
    return false;
  }
}
