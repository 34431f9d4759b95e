import type { Logger } from 'pino';
import type { Snapshot } from '../../core/book/order-book.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Problem } from '../../core/market/status.js';
import { backoffMs } from '../../util/backoff.js';
import { SlidingWindow } from '../../util/sliding-window.js';
import type { RestSyncBook } from './book.js';
import type { DepthTier } from '../../exchanges/adapter.js';
import type { SnapshotClient } from './snapshot-client.js';
import type { RestClient, RestResult } from '../transport/rest-client.js';
import { BACKGROUND_SHARE, HORIZON_SHARE, URGENT_SHARE } from '../transport/weight-budget.js';

const MAX_IN_FLIGHT = 16;
/** Deep snapshots take milliseconds to load, so they come a few at a time. */
const MAX_IN_FLIGHT_FOR_BACKGROUND = 4;
const AFTER_FAILURE = { firstMs: 500, maxMs: 30_000 };
/** Spaces out a book that breaks again as soon as it is mended. */
const AFTER_SUCCESS = { firstMs: 100, maxMs: 4000 };
const SETTLED_AFTER_MS = 5000;
const STARTS_COUNTED_MS = 60_000;

const BUDGET_SPENT: Problem = { reason: 'rate-limited', detail: 'waiting for the request weight to reset' };
const UNUSABLE = {
  'too-old': { reason: 'snapshot-failed', detail: 'the snapshot is older than the stream' },
  crossed: { reason: 'crossed', detail: 'the snapshot is crossed' },
} satisfies Record<string, Problem>;

/**
 * Why a book wants a snapshot, most pressing first. A steady book on the cheapest snapshot has a close horizon, which
 * it can reach in seconds. Books that are served go before those that have yet to start. Clients
 * can ask for hundreds of new books at once, so those leave the reserve to books that are down. With many books,
 * deepening never ends, so it comes last.
 */
const NEEDS = ['down', 'close-horizon', 'horizon', 'start', 'asked-for', 'audit', 'deepen'] as const;
type Need = (typeof NEEDS)[number];

const isUrgent = (need: Need): boolean => need !== 'audit' && need !== 'deepen';
const isCutOff = ({ levels }: RestSyncBook): boolean =>
  !!levels && (levels.bids.isBounded || levels.asks.isBounded);

class FetchState {
  request: { abort: AbortController; ticket: number } | undefined;
  notBefore = 0;
  /** Since when it could have had a diff, and has neither that nor a book. */
  emptySince = Infinity;
  failures = 0;
  lastFailure: Problem | undefined;
  /** Urgent snapshots taken in quick succession, and when the last of them came. */
  streak = 0;
  streakAt = -Infinity;
  fetchedAt = -Infinity;
  /** Depths of the last snapshot, and of the deepest one that the book still rests on. */
  lastDepth = 0;
  depth = 0;
  repairsSeen = 0;
}

export interface SchedulerOptions {
  rest: RestClient;
  client: SnapshotClient;
  books: ReadonlyMap<string, RestSyncBook>;
  onDemand: WeakSet<MarketBook>;
  tiers: readonly DepthTier[];
  sharesIds: boolean;
  /** How long the first diff of a busy book can take. */
  firstDiffMs: number;
  /** 0 for no audits. */
  auditIntervalMs: number;
  log: Logger;
}

/** Decides which book gets a snapshot next, and how deep a one the weight budget allows. */
export class SnapshotScheduler {
  private readonly states = new WeakMap<RestSyncBook, FetchState>();
  private inFlight = 0;
  /** Books whose stream is still to come. Their first snapshots are set aside in the budget. */
  private expected = 0;
  /** Live books that rest on the cheapest snapshot, and those among them that have moved, and so may reach its horizon. */
  private shallow = { all: 0, moving: 0 };
  private readonly starts = new SlidingWindow(STARTS_COUNTED_MS);
  private isShortOfWeight = false;

  constructor(
    private readonly options: SchedulerOptions,
    private readonly wake: () => void,
  ) {}

  tick(now: number): void {
    const queues: Record<Need, RestSyncBook[]> = {
      down: [],
      'close-horizon': [],
      horizon: [],
      start: [],
      'asked-for': [],
      audit: [],
      deepen: [],
    };
    this.expected = 0;
    this.shallow = { all: 0, moving: 0 };
    for (const book of this.options.books.values()) {
      const state = this.stateOf(book);
      // Waiting for an answer that would be ignored only delays the request that is needed now.
      if (state.request && !book.sync.honours(state.request.ticket)) state.request.abort.abort();
      const isEmpty = book.canSync && !book.sync.book && !book.sync.hasDiffs;
      state.emptySince = isEmpty ? Math.min(state.emptySince, now) : Infinity;
      // Only a diff can show that a snapshot is too old to be served.
      const awaitsDiff = isEmpty && now - state.emptySince < this.options.firstDiffMs;
      const need =
        state.request || awaitsDiff || now < state.notBefore ? undefined : this.needOf(book, state, now);
      if (need) queues[need].push(book);
      if (book.awaitsStream || awaitsDiff) this.expected++;
      if (!book.entry.live || !isCutOff(book) || !this.isShallow(state)) continue;
      this.shallow.all++;
      if (book.entry.updates > 0) this.shallow.moving++;
    }
    let isAllServed = true;
    for (const need of NEEDS) {
      // Books that start may use weight that renewals of a horizon may not, so they do not wait for those.
      if (isAllServed || (need === 'start' && queues.down.length === 0))
        isAllServed = this.serve(need, queues[need]) && isAllServed;
    }
    this.explainDelays([...queues.down, ...queues.start]);
  }

  /** Gives up the request of a book that has been removed. */
  cancel(book: RestSyncBook): void {
    this.states.get(book)?.request?.abort.abort();
  }

  /** Whether a snapshot that may show more of the book is under way, or can be asked for before `deadline`. */
  isRenewing(book: RestSyncBook, deadline: number): boolean {
    const { tiers, firstDiffMs } = this.options;
    const state = this.stateOf(book);
    const now = performance.now();
    if (state.request) return true;
    if (book.sync.hasEarlySnapshot) return now - state.fetchedAt < firstDiffMs;
    const need = state.notBefore < deadline ? this.needOf(book, state, now) : undefined;
    if (!need) return false;
    return this.roomFor(need) >= (need === 'deepen' ? this.tierFor(book, need, 1) : tiers[0]).weight;
  }

  private explainDelays(down: RestSyncBook[]): void {
    const { rest, books, tiers, log } = this.options;
    const { budget, refusal } = rest;
    const isSpent = !refusal && this.roomFor('start') < tiers[0].weight;
    const waiting = isSpent ? down.filter((book) => !this.stateOf(book).request).length : 0;
    if (waiting > 0 && !this.isShortOfWeight) {
      const figures = { books: waiting, used: budget.used, limit: budget.limit };
      log.warn(figures, 'The request weight is spent, so books wait for it to reset');
    }
    this.isShortOfWeight = isSpent && (this.isShortOfWeight || waiting > 0);

    const shared = refusal ?? (isSpent ? BUDGET_SPENT : undefined);
    const ofNewBooks = this.roomFor('asked-for') < tiers[0].weight ? BUDGET_SPENT : undefined;
    for (const book of books.values()) {
      const state = this.stateOf(book);
      const own = ofNewBooks && this.isNewOnDemand(book) ? ofNewBooks : state.lastFailure;
      if (!state.request) book.setRestProblem(shared ?? own);
    }
  }

  private isShallow({ depth }: FetchState): boolean {
    return depth <= this.options.tiers[0].depth;
  }

  private isNewOnDemand({ entry }: RestSyncBook): boolean {
    return !entry.hasBeenLive && this.options.onDemand.has(entry);
  }

  private needOf(book: RestSyncBook, state: FetchState, now: number): Need | undefined {
    const { sync } = book;
    if (!book.canSync) return undefined;
    if (book.needsRepair(now)) return 'down';
    const { auditIntervalMs } = this.options;
    const isAuditDue =
      book.synced.needsAudit || (auditIntervalMs > 0 && now - state.fetchedAt >= auditIntervalMs);
    // A quiet futures stream may not reach its snapshot for hours.
    if (sync.hasEarlySnapshot) return isAuditDue && this.options.sharesIds ? 'audit' : undefined;
    if (!sync.book || !sync.isVerified) {
      if (book.entry.hasBeenLive) return 'down';
      return this.isNewOnDemand(book) ? 'asked-for' : 'start';
    }
    if (sync.nearHorizon)
      return book.silences.isSteady && this.isShallow(state) ? 'close-horizon' : 'horizon';
    if (state.repairsSeen !== book.entry.auditMismatches) {
      // A repair keeps nothing but the snapshot that it was made with.
      state.repairsSeen = book.entry.auditMismatches;
      state.depth = state.lastDepth;
    }
    if (isAuditDue) return 'audit';
    return isCutOff(book) && state.depth < this.deepestFor(book).depth ? 'deepen' : undefined;
  }

  /** Starts requests for as much of `queue` as it can. False if some are left, who go before later queues. */
  private serve(need: Need, queue: RestSyncBook[]): boolean {
    const { budget } = this.options.rest;
    const maxInFlight = isUrgent(need) ? MAX_IN_FLIGHT : MAX_IN_FLIGHT_FOR_BACKGROUND;
    queue.sort(
      (a, b) =>
        (need === 'deepen' && this.compareForDeepening(a, b)) ||
        this.stateOf(a).notBefore - this.stateOf(b).notBefore,
    );
    for (const [served, book] of queue.entries()) {
      const tier = this.tierFor(book, need, queue.length - served);
      if (this.inFlight >= maxInFlight || budget.awaitsCount) return false;
      if (this.roomFor(need) < tier.weight || !budget.mayJoin(tier.weight, URGENT_SHARE)) return false;
      void this.fetch(book, need, tier);
    }
    return true;
  }

  /** The shallowest books go first, and of those the steady ones. */
  private compareForDeepening(a: RestSyncBook, b: RestSyncBook): number {
    return (
      this.stateOf(a).depth - this.stateOf(b).depth ||
      Number(b.silences.isSteady) - Number(a.silences.isSteady)
    );
  }

  private roomFor(need: Need): number {
    if (!isUrgent(need)) return this.spareWeight;
    const { rest, tiers } = this.options;
    const [{ weight }] = tiers;
    const urgentRoom = rest.budget.room(URGENT_SHARE);
    if (need === 'down' || need === 'close-horizon') return urgentRoom;
    if (need === 'start') return urgentRoom - this.reserveForHorizons;
    // A long start must not stop renewals, or the books that started first would pass their horizon.
    const spentOnStarts = need === 'horizon' ? this.starts.count(performance.now()) * weight : 0;
    return Math.min(rest.budget.room(HORIZON_SHARE) + spentOnStarts, urgentRoom);
  }

  /** What books that start leave to those that are served. They get it as the window ends, so that none is wasted. */
  private get reserveForHorizons(): number {
    const { limit, resetMs, windowMs } = this.options.rest.budget;
    const wanted = this.shallow.moving * this.secondTier.weight;
    return Math.min(wanted, limit * BACKGROUND_SHARE) * Math.min(resetMs / (windowMs / 4), 1);
  }

  /** A price takes far longer to wander through five times the levels, so this one is worth its weight. */
  private get secondTier(): DepthTier {
    const { tiers } = this.options;
    return tiers.at(1) ?? tiers[0];
  }

  /** The weight that can go on more than the bare minimum. */
  private get spareWeight(): number {
    const { tiers, rest } = this.options;
    // Books that go live meanwhile are checked, which takes weight too.
    const spare = rest.budget.room(URGENT_SHARE - 0.05) - this.expected * tiers[0].weight;
    return Math.min(spare, rest.budget.room(BACKGROUND_SHARE));
  }

  /** The deepest snapshot that a whole window's budget for background work could pay for. */
  private deepestFor({ entry }: RestSyncBook): DepthTier {
    const allowed = this.options.rest.budget.limit * BACKGROUND_SHARE;
    return this.deepestWithin(entry.maxSnapshotDepth, (weight) => weight < allowed);
  }

  /** The deepest snapshot that all `waiting` or shallow books can have without touching the reserve, or the least that helps. */
  private tierFor(book: RestSyncBook, need: Need, waiting: number): DepthTier {
    const { spareWeight, secondTier } = this;
    const { tiers } = this.options;
    // A book that runs through its levels needs many, however few are read.
    const maxDepth = need === 'horizon' || need === 'close-horizon' ? Infinity : book.entry.maxSnapshotDepth;
    const sharers = Math.max(waiting, this.shallow.all);
    const tier = this.deepestWithin(maxDepth, (weight) => weight * sharers <= spareWeight);
    let least = tiers[0];
    if (need === 'deepen') least = tiers.find(({ depth }) => depth > this.stateOf(book).depth) ?? least;
    const isMoving = need === 'close-horizon' || book.entry.problem?.reason === 'beyond-horizon';
    if (isMoving && secondTier.weight * waiting <= this.roomFor(need)) least = secondTier;
    return least.depth > tier.depth ? least : tier;
  }

  private deepestWithin(maxDepth: number, canPay: (weight: number) => boolean): DepthTier {
    const { tiers } = this.options;
    return tiers.findLast(({ depth, weight }) => depth <= maxDepth && canPay(weight)) ?? tiers[0];
  }

  private async fetch(book: RestSyncBook, need: Need, tier: DepthTier): Promise<void> {
    const state = this.stateOf(book);
    if (isUrgent(need)) state.depth = 0;
    if (need === 'start') this.starts.take(Infinity, performance.now());
    const request = { abort: new AbortController(), ticket: book.sync.expectSnapshot() };
    state.request = request;
    this.inFlight++;
    const askedAt = performance.now();
    const result = await this.options.client.fetch(book.symbol, tier, request.abort);
    this.inFlight--;
    state.request = undefined;
    if (this.options.rest.isClosed) return;

    if (book.sync.honours(request.ticket)) {
      const problem = this.deliver(book, request.ticket, result, askedAt);
      if (problem) this.failed(book, state, problem);
      else this.succeeded(book, state, need, tier);
    } else {
      this.space(state, need);
    }
    this.wake();
  }

  private deliver(
    book: RestSyncBook,
    ticket: number,
    result: RestResult<Snapshot>,
    askedAt: number,
  ): Problem | undefined {
    if ('problem' in result) return result.problem;
    const outcome = book.takeSnapshot(ticket, result.value, askedAt, performance.now());
    return outcome === 'too-old' || outcome === 'crossed' ? UNUSABLE[outcome] : undefined;
  }

  private succeeded(book: RestSyncBook, state: FetchState, need: Need, tier: DepthTier): void {
    state.failures = 0;
    state.lastFailure = undefined;
    state.lastDepth = tier.depth;
    state.depth = Math.max(state.depth, tier.depth);
    state.fetchedAt = performance.now();
    this.space(state, need);
    book.setRestProblem(undefined);
  }

  private space(state: FetchState, need: Need): void {
    const now = performance.now();
    state.notBefore = now;
    if (!isUrgent(need)) return;
    state.streak = now - state.streakAt < SETTLED_AFTER_MS ? state.streak + 1 : 1;
    state.streakAt = now;
    state.notBefore += backoffMs(AFTER_SUCCESS, state.streak);
  }

  private failed(book: RestSyncBook, state: FetchState, problem: Problem): void {
    // A refusal holds off every request, and is not this book's to answer for.
    if (problem.reason === 'rate-limited' || problem.reason === 'restricted-location') return;
    state.notBefore = performance.now() + backoffMs(AFTER_FAILURE, ++state.failures);
    if (problem.reason === 'unknown-symbol') return book.setListingProblem(problem);
    state.lastFailure = problem;
    // A book that is down says so through its status.
    if (book.sync.book && state.failures === 1) {
      this.options.log.warn(
        { symbol: book.entry.name },
        `Background snapshot failed: ${problem.detail ?? ''}`,
      );
    }
  }

  private stateOf(book: RestSyncBook): FetchState {
    let state = this.states.get(book);
    if (!state) this.states.set(book, (state = new FetchState()));
    return state;
  }
}
