import type { LabelledTrade } from '../../core/market/counted-trades.js';
import type { Problem } from '../../core/market/status.js';
import type { Stream } from '../../core/market/streams.js';
import type { InBandAdapter, SubscriptionChange } from '../../exchanges/adapter.js';
import type { BookEvent, EventSink, QuoteEvent, Reader } from '../../exchanges/events.js';
import { SlidingWindow } from '../../util/sliding-window.js';
import { quote } from '../../util/text.js';
import type { SyncContext } from '../sync-strategy.js';
import { Connection, type ConnectionHandler, type ConnectionOptions } from '../transport/connection.js';
import { BookCopy } from './book-copy.js';
import type { InBandBook } from './book.js';
import type { RequestBudget } from './request-budget.js';

const KEEP_ALIVE_MS = 15_000;
/** How long updates can be held up behind the first snapshots of a connection. */
const LOADING_MS = 2000;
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

/**
 * One connection to an exchange whose snapshots come on the stream, and its copies of books. Acknowledgements differ
 * from one exchange to the next, and none is needed: the snapshot shows that a subscription works.
 */
export class Session implements ConnectionHandler, EventSink {
  readonly url: string;
  readonly connection: Connection;
  readonly onMessage: Reader;
  private readonly carried = new Map<string, { book: InBandBook; copy: BookCopy }>();
  private readonly dropped = new Set<string>();
  /** Filled only once it is empty, which bounds it. */
  private readonly outbox: string[] = [];
  private readonly requests: SlidingWindow;
  private isNew = true;
  private keptAliveAt = performance.now();
  private lastError: string | undefined;
  /** When a book last got its first snapshot. Others can be queued behind that one, and updates behind them all. */
  private loadedAt = -Infinity;
  private readonly warned = new Set<'unreadable' | 'refusal'>();

  constructor(
    private readonly options: SessionOptions,
    connectionOptions: ConnectionOptions,
    private readonly listener: SessionListener,
  ) {
    const { adapter } = options;
    this.url = connectionOptions.wsUrl;
    this.onMessage = adapter.reader(this, options.depth);
    this.requests = new SlidingWindow(adapter.limits.requestsPerConnection?.spanMs ?? 0);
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
      resubscribe: (now) => this.resubscribe(symbol, copy, now),
    });
    copy.observer = this.connection.observer?.onCopy?.(book.entry.name, symbol);
    this.carried.set(symbol, { book, copy });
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

  /** Whether it has a current copy of some book, and `other` has none. */
  hasMoreThan(other: Session, now: number): boolean {
    return [...this.carried].some(
      ([symbol, { copy }]) =>
        copy.isCurrent(now, true) && !other.carried.get(symbol)?.copy.isCurrent(now, true),
    );
  }

  /** Why it should be replaced, if it should. */
  fault(now: number): string | undefined {
    const { count = Infinity } = this.options.adapter.limits.requestsPerConnection ?? {};
    if (this.requests.count(now) > count * REQUESTS_SHARE) return 'it has nearly used up its requests';
    // Another connection would have to load it all again.
    if (now - this.loadedAt < LOADING_MS) return undefined;
    const { connection } = this;
    const isUnanswered = ({ copy }: { copy: BookCopy }): boolean =>
      copy.unanswered >= (copy.hasHadSnapshot ? 1 : MAX_UNANSWERED);
    const isSilent = now - connection.lease.updatedAt > this.options.context.linesOptions.patienceMs;
    if (isSilent && [...this.carried.values()].some(isUnanswered)) return 'it brings no snapshots';
    const isDead = now - connection.lastHeardAt > this.options.context.freshness.limits.connectionLeaseMs;
    return this.isSettled || isDead ? connection.fault(now) : undefined;
  }

  mayRequest(now: number): boolean {
    if (this.outbox.length === 0) return false;
    const { count = Infinity } = this.options.adapter.limits.requestsPerConnection ?? {};
    return this.options.budget.hasRoom(1, now) && this.requests.count(now) < count;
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
    const { adapter, context } = this.options;
    const { patienceMs } = context.linesOptions;
    for (const { book, copy } of this.carried.values()) {
      if (now - Math.max(copy.askedAt, this.loadedAt) <= patienceMs) continue;
      const said =
        this.lastError === undefined ? '' : `. The exchange's last error was ${quote(this.lastError)}`;
      const detail = `no snapshot came within ${patienceMs / 1000} s of subscribing${said}`;
      if (!copy.takeNoAnswer(now)) book.failCopy(copy, { reason: 'snapshot-failed', detail }, now);
    }
    if (this.outbox.length > 0) return;
    this.askForWhatIsDue(now);
    if (adapter.keepAlive === undefined || now - this.keptAliveAt < KEEP_ALIVE_MS) return;
    this.keptAliveAt = now;
    this.outbox.push(adapter.keepAlive);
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
    if (update.isSnapshot && !copy.hasHadSnapshot) this.loadedAt = now;
    const isUpdate = !update.isSnapshot && book.synced.isServing(copy);
    update.time ||= Date.now();
    book.takeBook(copy, update, now);
    if (isUpdate) this.options.context.market.onTiming(performance.now() - now, Date.now() - update.time);
  }

  onQuote(quote: QuoteEvent): void {
    const carried = this.carried.get(quote.symbol);
    carried?.book.takeQuote(carried.copy, quote, this.connection.lastHeardAt);
  }

  onTrade(symbol: string, trade: LabelledTrade): void {
    const carried = this.carried.get(symbol);
    carried?.book.takeTrade(carried.copy, trade);
  }

  onUnreadable(symbol: string | undefined): void {
    if (symbol !== undefined) this.fail(symbol, { reason: 'unreadable' });
    else this.warnOnce('unreadable', 'Ignoring an unreadable frame');
  }

  onInterrupted(symbol: string): void {
    this.carried.get(symbol)?.copy.interrupt(performance.now());
  }

  onRefusal(symbol: string | undefined, error: string): void {
    const detail = `a subscription was refused: ${quote(error)}`;
    const copy = symbol === undefined ? undefined : this.carried.get(symbol)?.copy;
    this.lastError = error;
    this.options.context.listing.hasten();
    // One that has its book, and awaits no other, has lost only its quotes or trades.
    const isOfDepth = copy !== undefined && (!copy.book || copy.askedAt < Infinity);
    if (symbol !== undefined && isOfDepth) this.fail(symbol, { reason: 'snapshot-failed', detail });
    else this.warnOnce('refusal', `The exchange answered ${quote(error, 200)}`);
  }

  onBroken(problem: Problem): void {
    this.connection.fail(problem);
  }

  onShutdownNotice(): void {
    this.listener.onShutdownNotice(this);
  }

  private fail(symbol: string, problem: Problem): void {
    const carried = this.carried.get(symbol);
    carried?.book.failCopy(carried.copy, problem, performance.now());
  }

  /** Books without a snapshot share their requests. Audits go one at a time, so that their snapshots hold up nothing. */
  private askForWhatIsDue(now: number): void {
    const { adapter, context, budget } = this.options;
    const { streams, auditIntervalMs } = context.settings;
    const all = [...this.carried].map(([symbol, { copy }]) => ({ symbol, copy }));
    const due = all.filter(({ copy }) => copy.wantsSnapshot(now));
    if (due.length === 0 && all.every(({ copy }) => copy.askedAt === Infinity)) {
      const audited = all.find(
        ({ copy }) =>
          copy.needsAudit && now - copy.snapshotAt > Math.min(AUDIT_SPACING_MS, auditIntervalMs || Infinity),
      );
      if (audited) due.push(audited);
    }
    const symbolsOf = (wanted: (copy: BookCopy) => boolean): string[] =>
      due.filter(({ copy }) => wanted(copy)).map(({ symbol }) => symbol);
    const fresh = symbolsOf((copy) => !copy.isSubscribed);
    // What kept the first snapshot away may have kept the other streams away too.
    const retried = symbolsOf((copy) => copy.isSubscribed && !copy.hasHadSnapshot);
    const again = symbolsOf((copy) => copy.hasHadSnapshot);
    const requests = [
      ...(this.isNew && adapter.greeting !== undefined ? [adapter.greeting] : []),
      ...this.requestsFor('unsubscribe', streams, [...this.dropped, ...retried]),
      ...this.requestsFor('subscribe', streams, [...fresh, ...retried]),
      ...this.snapshotRequests(again),
    ];
    if (requests.length === 0) return;
    // Nothing is queued before its turn, so a turn serves all that is due by then, and is the time of asking.
    if (!budget.admits(this, requests.length, this.isNew, now)) return;
    this.outbox.push(...requests);
    this.isNew = false;
    this.dropped.clear();
    for (const { copy } of due) copy.markAsked(now);
  }

  /** Sends the requests at once or not at all, as a probe's deadline starts now. */
  private resubscribe(symbol: string, copy: BookCopy, now: number): boolean {
    const requests = this.snapshotRequests([symbol]);
    const { count = Infinity } = this.options.adapter.limits.requestsPerConnection ?? {};
    const hasRoom = this.outbox.length === 0 && this.requests.count(now) + requests.length <= count;
    if (!hasRoom || !this.options.budget.hasRoomToSpare(requests.length, now)) return false;
    this.outbox.push(...requests);
    copy.markAsked(now);
    this.connection.sendWhatIsDue();
    return true;
  }

  /** A new snapshot takes an unsubscription first. */
  private snapshotRequests(symbols: string[]): string[] {
    return (['unsubscribe', 'subscribe'] as const).flatMap((op) => this.requestsFor(op, ['depth'], symbols));
  }

  private requestsFor(op: SubscriptionChange['op'], streams: readonly Stream[], symbols: string[]): string[] {
    const { adapter, depth } = this.options;
    return symbols.length > 0 ? adapter.requests({ op, streams, symbols, depth }) : [];
  }

  private warnOnce(kind: 'unreadable' | 'refusal', text: string): void {
    if (this.warned.has(kind)) return;
    this.warned.add(kind);
    this.options.context.settings.log.warn(`${text}. More of them on this connection are not logged`);
  }
}
