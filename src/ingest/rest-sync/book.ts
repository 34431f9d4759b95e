import { isSameTop, OrderBook, type Snapshot } from '../../core/book/order-book.js';
import { ConnectionLease } from '../../core/freshness/connection-lease.js';
import { Lease, type ProbeResult, type VenueFreshness } from '../../core/freshness/lease.js';
import { SilenceHistory } from '../../core/freshness/silence-history.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Problem } from '../../core/market/status.js';
import { SyncedBook } from '../../core/market/synced-book.js';
import { audit } from '../../core/sync/audit.js';
import type { SequenceRule } from '../../core/sync/sequence.js';
import type { SnapshotOutcome, Synchronizer } from '../../core/sync/synchronizer.js';
import type { BookEvent, QuoteEvent } from '../../exchanges/events.js';
import { backoffMs } from '../../util/backoff.js';
import type { FollowedBook } from '../sync-strategy.js';
import type { SnapshotClient } from './snapshot-client.js';

/** A stream that stays silent after a new subscription would otherwise cost a snapshot every two seconds. */
const REPAIR_WAIT = { firstMs: 500, maxMs: 30_000 };

export interface RestSyncBookOptions {
  rule: SequenceRule;
  freshness: VenueFreshness;
  client: SnapshotClient;
  /** Called when the book may want a snapshot. */
  wake: () => void;
}

/** A book that is made from a REST snapshot and a stream of diffs, and whatever keeps it from being served. */
export class RestSyncBook implements FollowedBook {
  readonly synced: SyncedBook;
  readonly sync: Synchronizer;
  readonly silences = new SilenceHistory();
  /** The connections that bring its streams, and since when. */
  carriers: { connection: ConnectionLease; since: number }[] = [];
  private readonly ownLease: Lease;
  /** The book is behind until it has this id. */
  private targetId = 0;
  /** When its update id last rose. */
  private advancedAt = 0;
  private lastDiffId = 0;
  private isProbeUnderWay = false;
  /** How often it has been subscribed to again since its last diff, and when a snapshot may follow the latest. */
  private resubscriptions = 0;
  private repairAt = Infinity;
  private listingProblem: Problem | undefined;
  private streamProblem: Problem | undefined = { reason: 'starting' };
  private restProblem: Problem | undefined;

  constructor(
    readonly symbol: string,
    readonly entry: MarketBook,
    private readonly options: RestSyncBookOptions,
  ) {
    this.synced = new SyncedBook(entry, options.rule, options.wake);
    this.sync = this.synced.sync;
    this.ownLease = new Lease(
      options.freshness,
      this.silences,
      new ConnectionLease(options.freshness.limits),
    );
  }

  get levels(): OrderBook | undefined {
    return this.sync.book;
  }

  get lease(): Lease | undefined {
    return this.sync.book && this.ownLease;
  }

  /** A snapshot is of use only once the diffs that follow it are sure to arrive. */
  get canSync(): boolean {
    return !this.listingProblem && !this.streamProblem;
  }

  /** It will need a snapshot as soon as it has a stream. */
  get awaitsStream(): boolean {
    return !this.listingProblem && this.streamProblem !== undefined;
  }

  /** Whether it is stale and may have missed diffs, but has a new connection or subscription to carry on with. */
  needsRepair(now: number): boolean {
    if (!this.synced.staleness) return false;
    const followed = this.ownLease.connection;
    const isCutOff = followed.problemAt(now, true) !== undefined;
    return (
      (isCutOff || now >= this.repairAt) &&
      this.carriers.some(({ connection }) => !connection.problemAt(now, false))
    );
  }

  /** Returns true once each time that the book goes stale behind the exchange, on a connection that works. */
  takeResubscription(now: number): boolean {
    const { ownLease: lease } = this;
    if (!this.synced.staleness) this.repairAt = Infinity;
    else if (this.repairAt === Infinity && lease.isBehind && !lease.connection.problemAt(now, true)) {
      this.repairAt = now + backoffMs(REPAIR_WAIT, ++this.resubscriptions);
      return true;
    }
    return false;
  }

  takeQuote(quote: QuoteEvent, now: number): void {
    quote.time ||= this.options.freshness.clock.sender.stampAt(now) ?? this.options.client.exchangeTime;
    this.checkLease(now);
    if (this.synced.pushQuote(quote, now)) this.compareWithQuote(now);
  }

  takeDiff(diff: BookEvent, from: ConnectionLease, now: number): void {
    const { sync, ownLease: lease } = this;
    if (diff.lastId <= (sync.book?.updateId ?? -1) && !this.takeOldDiff(diff, from, now)) return;
    const { book } = sync;
    const sentAt = lease.takeUpdate(diff.time, from, now, diff.lastId > this.lastDiffId);
    this.lastDiffId = diff.lastId;
    this.advancedAt = now;
    this.resubscriptions = 0;
    if (this.listingProblem) return;
    if (book && !sync.wouldGap(diff)) {
      this.silences.takeUpdate(sentAt, now);
      // A diff that continues the book shows that nothing was missed, whichever connection brings it.
      if (from.completeUntil > lease.connection.completeUntil) lease.connection = from;
    } else {
      this.silences.restart(sentAt, now);
    }
    if (diff.lastId >= this.targetId) lease.markCaughtUp();
    this.checkLease(now);
    sync.pushDiff(diff);
    this.compareWithQuote(now);
    if (this.synced.staleness) this.review(now);
  }

  takeSnapshot(ticket: number, snapshot: Snapshot, askedAt: number, now: number): SnapshotOutcome {
    const { sync, synced } = this;
    // No diff will bring the book as far as this snapshot, so the book starts again from it.
    if (this.needsRepair(now) && snapshot.updateId > (sync.book?.updateId ?? Infinity)) {
      synced.resync(synced.staleness?.reason ?? 'stalled');
      ticket = sync.expectSnapshot();
    }
    const isFirst = !sync.book;
    const { hasDiffs } = sync;
    return synced.pushSnapshot(ticket, snapshot, () => {
      if (isFirst) this.start(askedAt, hasDiffs, now);
      else this.compareWithSnapshot(snapshot, askedAt, now);
      this.compareWithQuote(now);
      this.review(now);
    });
  }

  sendProbe(askedAt: number, isUrgent: boolean): boolean {
    const reply = this.isProbeUnderWay ? undefined : this.options.client.probe(this.symbol, isUrgent);
    if (!reply) return false;
    this.isProbeUnderWay = true;
    void reply.then((result) => {
      const now = performance.now();
      this.isProbeUnderWay = false;
      const outcome = 'value' in result ? this.compareWithSnapshot(result.value, askedAt, now) : 'failed';
      this.options.freshness.probeCounts[outcome]++;
      if (outcome === 'behind') this.ownLease.markBehindProbe(now);
      this.review(now);
    });
    return true;
  }

  /** Something has shown that the exchange has got as far as `updateId`, and the book has not. */
  markBehind(updateId: number, now: number): void {
    if (!this.ownLease.isBehind) this.targetId = updateId;
    this.ownLease.markBehind(now);
  }

  review(now: number): void {
    const { synced, ownLease: lease } = this;
    if (!this.sync.book) return;
    this.followBestCarrier(lease.connection.completeUntil);
    this.checkLease(now);
    if (synced.staleness && lease.problemAt(now, false)) return;
    lease.publish(this.entry, now);
    synced.setStale(undefined);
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

  /** By itself, trouble with REST never takes a live book down. */
  setRestProblem(problem: Problem | undefined): void {
    if (problem === this.restProblem) return;
    this.restProblem = problem;
    this.explain();
  }

  /** A diff that the book has had already. Returns true if it shows instead that the exchange's ids have started over. */
  private takeOldDiff(diff: BookEvent, from: ConnectionLease, now: number): boolean {
    const { clock, limits } = this.options.freshness;
    const sentAt = clock.sender.isSet ? clock.sender.peek(diff.time, now) : from.confirmedAt;
    if (diff.lastId < (this.sync.book?.updateId ?? 0) && sentAt > this.advancedAt + limits.catchUpMs) {
      this.synced.resync('gap');
      this.sync.allowLowerIds();
      return true;
    }
    from.takeUpdate(sentAt, now);
    this.sync.pushDiff(diff);
    return false;
  }

  private start(askedAt: number, hasDiffs: boolean, now: number): void {
    this.advancedAt = now;
    this.repairAt = Infinity;
    const { silences } = this;
    if (!hasDiffs) {
      silences.restart(askedAt, askedAt);
      silences.isUnproven = true;
    }
    this.ownLease.takeSnapshot(askedAt);
    this.ownLease.limitOldEvidence(now);
    this.followBestCarrier(askedAt);
  }

  /** A snapshot that is older than the book, or than a quote, shows nothing. */
  private compareWithSnapshot(snapshot: Snapshot, askedAt: number, now: number): ProbeResult {
    const { ownLease: lease, silences } = this;
    const { book } = this.sync;
    const { sharesIds } = this.options.rule;
    if (!book) return 'failed';
    const lead = snapshot.updateId - book.updateId;
    if (lead < 0) return silences.silentSince > askedAt ? 'current' : 'failed';
    // A shared id moves with any symbol, so there only the levels can tell, and any diff may be the one that is missing.
    const differs = (lead > 0 && !sharesIds) || audit(book, new OrderBook(snapshot)).mismatches > 0;
    if (differs && lead > 0) {
      this.markBehind(sharesIds ? book.updateId + 1 : snapshot.updateId, now);
      return 'behind';
    }
    if (lease.isBehind && snapshot.updateId < this.targetId) return 'failed';
    this.synced.needsAudit ||= differs;
    silences.confirm(askedAt, this.options.freshness.limits.silenceMs);
    lease.takeSnapshot(askedAt);
    this.followBestCarrier(askedAt);
    return 'current';
  }

  private compareWithQuote(now: number): void {
    const { newest } = this.entry.quotes;
    const { book } = this.sync;
    if (!book || this.ownLease.isBehind || newest.updateId <= book.updateId) return;
    if (!isSameTop(newest, book)) this.markBehind(newest.updateId, now);
  }

  /** Only a connection that had the book by `completeUntil` is sure to have brought all of its diffs since. */
  private followBestCarrier(completeUntil: number): void {
    const { ownLease: lease } = this;
    for (const { connection, since } of this.carriers) {
      if (since <= completeUntil && connection.completeUntil > lease.connection.completeUntil)
        lease.connection = connection;
    }
  }

  private checkLease(now: number): void {
    const { entry, synced } = this;
    const problem = this.sync.book && !synced.staleness ? this.ownLease.problemAt(now, true) : undefined;
    if (!problem) return;
    for (const { connection } of this.carriers) this.ownLease.reportFailedProbe(connection, now);
    // The first reason stands, unless it would hide why the book never starts.
    synced.setStale(entry.problem?.reason === 'starting' ? problem : (entry.problem ?? problem));
  }

  private update(couldSync: boolean, problem: Problem | undefined): void {
    this.explain();
    if (couldSync && problem) this.synced.resync(problem.reason);
    else if (!couldSync && this.canSync) this.options.wake();
  }

  private explain(): void {
    const restricted = this.restProblem?.reason === 'restricted-location' ? this.restProblem : undefined;
    this.synced.setObstacle(this.listingProblem ?? restricted ?? this.streamProblem ?? this.restProblem);
  }
}
