import type { LabelledTrade } from '../../core/market/counted-trades.js';
import type { Problem } from '../../core/market/status.js';
import type { Stream } from '../../core/market/streams.js';
import type { InBandAdapter } from '../../exchanges/adapter.js';
import type { BookEvent, EventSink, QuoteEvent, Reader } from '../../exchanges/events.js';
import { SlidingWindow } from '../../util/sliding-window.js';
import { quote } from '../../util/text.js';
import type { SyncContext } from '../sync-strategy.js';
import {
  Connection,
  type ConnectionFault,
  type ConnectionHandler,
  type ConnectionOptions,
} from '../transport/connection.js';
import { BookCopy } from './book-copy.js';
import type { InBandBook } from './book.js';
import type { RequestBudget } from './request-budget.js';
import { RequestWriter, Subscription } from './subscriptions.js';

const KEEP_ALIVE_MS = 15_000;
/** How long updates can be held up behind the first snapshots of a connection. */
const LOADING_MS = 2000;
/** After a refusal that may be its own, a book waits only this long for its snapshot. */
const AFTER_REFUSAL_MS = 1000;
/** On a link of 3 Mbit/s, a larger snapshot would hold up the connection's other books for over 0.7 s. */
const LARGE_SNAPSHOT_BYTES = 256 * 1024;
/** If it is the quotes that are wrong, audits would never end, so they keep this far apart. */
const AUDIT_SPACING_MS = 2000;
/** A book that has never come may be one that the exchange refuses in silence, on any connection. */
const MAX_UNANSWERED = 4;
/** The rest of a connection's requests must last until it has been replaced. */
const REQUESTS_SHARE = 0.85;

export interface SessionOptions {
  adapter: InBandAdapter;
  context: SyncContext;
  depth: number | undefined;
  budget: RequestBudget;
}

export interface SessionListener {
  onShutdownNotice(session: Session): void;
  onLost(session: Session, problem: Problem): void;
}

/** One connection to an exchange whose snapshots come on the stream, and its copies of books. */
export class Session implements ConnectionHandler, EventSink {
  readonly url: string;
  readonly connection: Connection;
  readonly onMessage: Reader;
  private readonly carried = new Map<string, Subscription>();
  private readonly dropped = new Set<string>();
  /** Filled only once it is empty, which bounds it. */
  private readonly outbox: string[] = [];
  private readonly requests: SlidingWindow;
  private readonly maxRequests: number;
  private readonly writer: RequestWriter;
  private isNew = true;
  private mayLackGreeting = false;
  private keptAliveAt = performance.now();
  /** When requests last had to wait for the exchange's limits. */
  private queuedAt = -Infinity;
  /** When a book last got its first snapshot. Others can be queued behind that one, and updates behind them all. */
  private loadedAt = -Infinity;

  constructor(
    private readonly options: SessionOptions,
    connectionOptions: ConnectionOptions,
    private readonly listener: SessionListener,
  ) {
    const { adapter } = options;
    this.url = connectionOptions.wsUrl;
    this.onMessage = adapter.reader(this, options.depth);
    this.requests = new SlidingWindow(adapter.limits.requestsPerConnection?.spanMs ?? 0);
    this.maxRequests = adapter.limits.requestsPerConnection?.count ?? Infinity;
    this.writer = new RequestWriter(adapter, options.depth);
    this.connection = new Connection(connectionOptions, this);
  }

  get isSettled(): boolean {
    return [...this.carried.values()].every(({ copy }) => copy.book ?? copy.problem);
  }

  add(symbol: string, book: InBandBook): void {
    const { adapter, context } = this.options;
    const copy: BookCopy = new BookCopy(this.connection.lease, {
      freshness: context.freshness,
      silences: book.silences,
      snapshotBacklogMs: adapter.snapshotBacklogMs ?? 0,
      resubscribe: (now) => this.resubscribe(subscription, now),
    });
    const streams = context.settings.streams.filter((stream) => adapter.streams.includes(stream));
    const subscription = new Subscription(symbol, book, copy, streams);
    this.carried.set(symbol, subscription);
    copy.observer = this.connection.observer?.onCopy?.(book.entry.name, symbol);
    book.addCopy(copy);
  }

  remove(symbol: string, problem: Problem, now: number): void {
    const { book, copy } = this.carried.get(symbol) ?? {};
    if (!book || !copy) return;
    this.carried.delete(symbol);
    if (copy.isSubscribed) this.dropped.add(symbol);
    book.removeCopy(copy, problem, now);
  }

  removeAll(problem: Problem, now: number): void {
    for (const symbol of this.carried.keys()) this.remove(symbol, problem, now);
  }

  /** Whether it has a current copy of some book, and `other` has none, or lacks one of that book's streams. */
  hasMoreThan(other: Session, now: number): boolean {
    return [...this.carried.values()].some(({ symbol, copy, lacksStream }) => {
      const theirs = other.carried.get(symbol);
      const isLacking = !theirs?.copy.isCurrent(now, true) || (theirs.lacksStream && !lacksStream);
      return isLacking && copy.isCurrent(now, true);
    });
  }

  /** Why it should be replaced, if it should. */
  fault(now: number): ConnectionFault | undefined {
    const { connection } = this;
    const { linesOptions, freshness } = this.options.context;
    const all = [...this.carried.values()];
    if (this.requests.count(now) > this.maxRequests * REQUESTS_SHARE)
      return { cause: 'scheduled', text: 'it has nearly used up its requests' };
    if (now - connection.lastHeardAt > freshness.limits.connectionLeaseMs) return connection.fault(now);
    // Another connection would have to load it all again. The updates that waited behind a snapshot need time too.
    const { transfer } = connection.input;
    if (now - this.loadedAt < LOADING_MS || now - transfer.at < LOADING_MS + transfer.ms) return undefined;
    const isUnanswered = ({ copy, depthRefusal }: Subscription): boolean =>
      copy.hasHadSnapshot ? copy.unanswered > 0 : copy.unanswered >= MAX_UNANSWERED && !depthRefusal;
    if (now - connection.lease.updatedAt > linesOptions.patienceMs && all.some(isUnanswered))
      return { cause: 'stalled', text: 'it brings no snapshots' };
    if (!this.isSettled) return undefined;
    // The new connection loads its snapshots while this one goes on serving.
    const needsAudit = all.some(({ copy, isLarge }) => isLarge && copy.needsAudit);
    return (
      connection.fault(now) ??
      (needsAudit ? { cause: 'scheduled', text: 'a large book is due for an audit' } : undefined)
    );
  }

  mayRequest(now: number): boolean {
    if (this.outbox.length === 0) return false;
    return this.options.budget.hasRoom(1, now) && this.requests.count(now) < this.maxRequests;
  }

  nextRequest(now: number): string {
    this.options.budget.spend(now);
    this.requests.take(Infinity, now);
    return this.outbox.shift() ?? '';
  }

  onOpen(): void {
    const { log } = this.options.context.settings;
    log.info({ books: this.carried.size }, 'Stream connected');
    this.askForWhatIsDue(performance.now());
  }

  onTick(now: number): void {
    const { adapter } = this.options;
    if (this.outbox.length > 0) this.queuedAt = now;
    for (const subscription of this.carried.values()) {
      if (subscription.copy.askedAt < Infinity) this.checkForSnapshot(subscription, now);
      else if (subscription.unconfirmed.size > 0) this.checkForConfirmation(subscription, now);
    }
    if (this.outbox.length > 0) return;
    this.askForWhatIsDue(now);
    if (now - this.keptAliveAt < KEEP_ALIVE_MS) return;
    this.keptAliveAt = now;
    if (adapter.keepAlive !== undefined) this.outbox.push(adapter.keepAlive);
    if (adapter.greeting !== undefined && this.mayLackGreeting) this.outbox.push(adapter.greeting);
    this.mayLackGreeting = false;
  }

  onLost(problem: Problem): void {
    const { connection } = this;
    if (this.loadedAt === -Infinity)
      connection.retryAfterMs = Math.max(connection.retryAfterMs, this.options.adapter.limits.retryMs ?? 0);
    this.listener.onLost(this, problem);
  }

  onBook(update: BookEvent): void {
    const carried = this.carried.get(update.symbol);
    if (!carried?.copy.isSubscribed) return;
    const { book, copy } = carried;
    const now = performance.now();
    if (update.isSnapshot) {
      if (!copy.hasHadSnapshot) this.loadedAt = now;
      carried.isLarge = this.connection.input.frameLength > LARGE_SNAPSHOT_BYTES;
      carried.confirm('depth');
    }
    const isUpdate = !update.isSnapshot && book.synced.isServing(copy);
    update.time ||= this.options.context.freshness.clock.sender.stampAt(now) ?? Date.now();
    book.takeBook(copy, update, now);
    if (isUpdate) this.options.context.market.onTiming(performance.now() - now, Date.now() - update.time);
  }

  onQuote(quote: QuoteEvent): void {
    const carried = this.carried.get(quote.symbol);
    carried?.confirm('bbo');
    carried?.book.takeQuote(carried.copy, quote, this.connection.lastHeardAt);
  }

  onTrade(symbol: string, trade: LabelledTrade): void {
    const carried = this.carried.get(symbol);
    carried?.confirm('trades');
    carried?.book.takeTrade(carried.copy, trade);
  }

  onTradeLost(symbol: string): void {
    const carried = this.carried.get(symbol);
    carried?.book.loseTradesOf(carried.copy);
  }

  onSubscribed(symbol: string, stream: Stream): void {
    // Only a snapshot shows that a subscription to depth works.
    if (stream !== 'depth') this.carried.get(symbol)?.confirm(stream);
  }

  onUnreadable(symbol: string | undefined, stream?: Stream): void {
    this.connection.reportUnreadable(stream);
    if (symbol !== undefined) this.fail(symbol, { reason: 'unreadable' });
  }

  onUnknown(): void {
    this.connection.reportUnreadable(undefined);
  }

  onInterrupted(symbol: string): void {
    this.carried.get(symbol)?.copy.interrupt(performance.now());
  }

  onRefusal(symbol: string | undefined, words: string, stream?: Stream): void {
    const { listing, linesOptions } = this.options.context;
    const now = performance.now();
    linesOptions.faults.refusedSubscription(words, stream, symbol);
    listing.hasten();
    this.mayLackGreeting ||= symbol === undefined;
    if (symbol === undefined) return this.carried.forEach((each) => each.takeRefusal(words, false, now));
    const named = this.carried.get(symbol);
    if (!named?.copy.isSubscribed) return;
    if (stream === 'depth') named.copy.markAsked(now);
    if (stream === 'trades' && !named.unconfirmed.has(stream)) named.book.loseTradesOf(named.copy);
    if (stream && stream !== 'depth') named.unconfirmed.add(stream);
    named.takeRefusal(words, true, now);
    if (stream === 'depth') this.fail(symbol, refusalProblem(words));
  }

  onBroken(problem: Problem): void {
    if (problem.reason === 'unreadable') this.connection.reportUnreadable(undefined);
    this.connection.fail(problem);
  }

  onShutdownNotice(): void {
    this.listener.onShutdownNotice(this);
  }

  private fail(symbol: string, problem: Problem): void {
    const carried = this.carried.get(symbol);
    carried?.book.failCopy(carried.copy, problem, performance.now());
  }

  /** When an answer could last have been held up, by requests that wait or by snapshots that are being loaded. */
  private get busyAt(): number {
    return Math.max(this.queuedAt, this.loadedAt, this.connection.input.transfer.at);
  }

  /** An exchange can refuse a stream by leaving it out of its acknowledgement. */
  private checkForConfirmation(subscription: Subscription, now: number): void {
    const { symbol, copy, unconfirmed, requestedAt, retryAt } = subscription;
    const { patienceMs, faults } = this.options.context.linesOptions;
    if (!copy.book || retryAt < Infinity || now - Math.max(requestedAt, this.busyAt) <= patienceMs) return;
    for (const stream of unconfirmed) faults.refusedSubscription(undefined, stream, symbol);
    subscription.takeRefusal('', true, now);
  }

  /** Gives up on a snapshot that should have come by now. */
  private checkForSnapshot(subscription: Subscription, now: number): void {
    const { book, copy, depthRefusal } = subscription;
    const { linesOptions, freshness } = this.options.context;
    const { patienceMs } = linesOptions;
    copy.useRequestAsProbe(now);
    const refusal = depthRefusal && depthRefusal.at >= copy.askedAt ? depthRefusal : undefined;
    const waitMs = refusal ? AFTER_REFUSAL_MS + freshness.clock.sender.transitMs : patienceMs;
    const since = Math.max(refusal?.at ?? copy.askedAt, this.busyAt);
    if (now - since <= waitMs) return;
    if (!refusal) {
      subscription.depthRefusal = undefined;
      // What kept the snapshot away may have kept the other streams away too.
      subscription.retryAt = now;
    }
    const detail = `no snapshot came within ${patienceMs / 1000} s of subscribing`;
    const problem: Problem = refusal ? refusalProblem(refusal.words) : { reason: 'snapshot-failed', detail };
    if (!copy.takeNoAnswer(now)) book.failCopy(copy, problem, now);
  }

  /** Books without a snapshot share their requests. Audits go one at a time, so that their snapshots hold up nothing. */
  private askForWhatIsDue(now: number): void {
    const { writer } = this;
    const { adapter, context, budget } = this.options;
    const { streams } = context.settings;
    const all = [...this.carried.values()];
    const due = all.filter(({ copy }) => copy.wantsSnapshot(now));
    if (due.length === 0) due.push(...this.nextAudit(all, now));
    const fresh = due.filter(({ copy }) => !copy.isSubscribed).map(({ symbol }) => symbol);
    // Those that were refused together are asked for together.
    const dueCounts = new Set(all.flatMap(({ retryAt, refusals }) => (now >= retryAt ? refusals : [])));
    const retried = all.filter(({ retryAt, refusals }) => retryAt < Infinity && dueCounts.has(refusals));
    const requests = [
      ...(this.isNew && adapter.greeting !== undefined ? [adapter.greeting] : []),
      ...writer.write('unsubscribe', streams, [...this.dropped]),
      ...writer.write('subscribe', streams, fresh),
      ...writer.snapshots(due.filter(({ copy }) => copy.isSubscribed)),
      ...streams.flatMap((stream) =>
        writer.retry(
          stream,
          retried.filter(({ unconfirmed }) => unconfirmed.has(stream)),
        ),
      ),
    ];
    // Nothing is queued before its turn, so a turn serves all that is due by then, and is the time of asking.
    if (requests.length > 0 && !budget.admits(this, requests.length, this.isNew, now)) return;
    this.outbox.push(...requests);
    this.isNew &&= requests.length === 0;
    this.dropped.clear();
    for (const { copy } of due) copy.markAsked(now);
    for (const subscription of retried) subscription.retryAt = Infinity;
    for (const subscription of [...due, ...retried]) subscription.markRequested(now);
  }

  private nextAudit(all: Subscription[], now: number): Subscription[] {
    if (all.some(({ copy }) => copy.askedAt < Infinity)) return [];
    const spacingMs = Math.min(AUDIT_SPACING_MS, this.options.context.settings.auditIntervalMs || Infinity);
    return all
      .filter(({ copy, isLarge }) => copy.needsAudit && !isLarge && now - copy.snapshotAt > spacingMs)
      .slice(0, 1);
  }

  /** Sends the requests at once or not at all, as a probe's deadline starts now. */
  private resubscribe(subscription: Subscription, now: number): boolean {
    const requests = this.writer.snapshots([subscription]);
    const hasRoom =
      this.outbox.length === 0 && this.requests.count(now) + requests.length <= this.maxRequests;
    if (!hasRoom || !this.options.budget.hasRoomToSpare(requests.length, now)) return false;
    this.outbox.push(...requests);
    subscription.copy.markAsked(now);
    this.connection.sendWhatIsDue();
    return true;
  }
}

function refusalProblem(words: string): Problem {
  return { reason: 'snapshot-failed', detail: `a subscription was refused: ${quote(words)}` };
}
