import type { MarketBook } from '../../core/market/market-book.js';
import type { Problem } from '../../core/market/status.js';
import { SyncedBook } from '../../core/market/synced-book.js';
import type { SequenceRule } from '../../core/sync/sequence.js';
import type { Synchronizer } from '../../core/sync/synchronizer.js';
import type { DiffFrame } from '../frame.js';

/** A symbol that is followed on the exchange, and whatever stands in its way: listing, stream or REST. */
export class TrackedBook {
  readonly synced: SyncedBook;
  readonly sync: Synchronizer;
  private listingProblem: Problem | undefined;
  private streamProblem: Problem | undefined = { reason: 'starting' };
  private restProblem: Problem | undefined;

  constructor(
    readonly symbol: string,
    readonly entry: MarketBook,
    rule: SequenceRule,
    private readonly onNeed: () => void,
  ) {
    this.synced = new SyncedBook(entry, rule, onNeed);
    this.sync = this.synced.sync;
  }

  /** A snapshot is of use only once the diffs that follow it are sure to arrive. */
  get canSync(): boolean {
    return !this.listingProblem && !this.streamProblem;
  }

  /** It will need a snapshot as soon as it has a stream. */
  get awaitsStream(): boolean {
    return !this.listingProblem && this.streamProblem !== undefined;
  }

  pushDiff(diff: DiffFrame): void {
    if (!this.listingProblem) this.sync.pushDiff(diff);
  }

  setListingProblem(problem: Problem | undefined): void {
    const couldSync = this.canSync;
    this.listingProblem = problem;
    this.update(couldSync, problem);
  }

  setStreamProblem(problem: Problem | undefined): void {
    const couldSync = this.canSync;
    this.streamProblem = problem;
    this.update(couldSync, problem);
  }

  /** Trouble with REST never takes a live book down. */
  setRestProblem(problem: Problem | undefined): void {
    if (problem === this.restProblem) return;
    this.restProblem = problem;
    this.explain();
  }

  private update(couldSync: boolean, problem: Problem | undefined): void {
    this.explain();
    if (couldSync && problem) this.synced.resync(problem.reason);
    else if (!couldSync && this.canSync) this.onNeed();
  }

  private explain(): void {
    const restricted = this.restProblem?.reason === 'restricted-location' ? this.restProblem : undefined;
    this.synced.setObstacle(this.listingProblem ?? restricted ?? this.streamProblem ?? this.restProblem);
  }
}
