import type { Logger } from 'pino';
import type { LabelledTrade } from '../../core/market/counted-trades.js';
import type { Market } from '../../core/market/market.js';
import type { Problem } from '../../core/market/status.js';
import type { Stream } from '../../core/market/streams.js';
import { SlidingWindow } from '../../util/sliding-window.js';
import { quote } from '../../util/text.js';
import { Connection, type ConnectionOptions, type Conversation } from '../link/connection.js';
import type { Arrears } from './arrears.js';
import type { LiveBook } from './live-book.js';
import { type CopyOptions, LiveCopy } from './live-copy.js';
import type { BookPush, Change, Protocol, QuotePush, Reader, Sink } from './protocol.js';
import type { RequestBudget } from './request-budget.js';

const KEEP_ALIVE_MS = 15_000;
const CATCH_UP_MS = 2000;
/** The rest of a connection's requests must last until it has been replaced. */
const REQUESTS_SHARE = 0.85;

export interface SessionOptions {
  protocol: Protocol;
  streams: readonly Stream[];
  depth: number | undefined;
  copies: CopyOptions;
  budget: RequestBudget;
  market: Market;
  arrears: Arrears;
  log: Logger;
  /** Called when the exchange refuses a subscription. */
  onRefusal: () => void;
}

export interface SessionListener {
  onFrame(now: number): void;
  onShutdownNotice(session: Session): void;
  onLost(session: Session, problem: Problem): void;
}

/**
 * One connection to an exchange whose snapshots come on the stream, and its copies of books. Acknowledgements differ
 * from one exchange to the next, and none is needed: the snapshot shows that a subscription works.
 */
export class Session implements Conversation, Sink {
  readonly url: string;
  readonly connection: Connection;
  readonly onMessage: Reader;
  private readonly carried = new Map<string, { book: LiveBook; copy: LiveCopy }>();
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
    private readonly options: SessionOptions & ConnectionOptions,
    private readonly listener: SessionListener,
  ) {
    const { protocol } = options;
    this.url = options.wsUrl;
    this.onMessage = protocol.reader(this, options.depth);
    this.requests = new SlidingWindow(protocol.limits.requestsPerConnection?.spanMs ?? 0);
    this.connection = new Connection(options, this);
  }

  get isSettled(): boolean {
    return [...this.carried.values()].every(({ copy }) => copy.book ?? copy.problem);
  }

  add(symbol: string, book: LiveBook): void {
    const copy = new LiveCopy(this.connection.evidence, this.options.copies, this.options.arrears);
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
  complaint(now: number): string | undefined {
    const { count = Infinity } = this.options.protocol.limits.requestsPerConnection ?? {};
    if (this.requests.count(now) > count * REQUESTS_SHARE) return 'it has nearly used up its requests';
    // Another connection would have to load it all again.
    if (now - this.loadedAt < CATCH_UP_MS || !this.isSettled) return undefined;
    for (const [symbol, { copy }] of this.carried) {
      if (copy.blamesConnection(now))
        return `the stream of ${symbol} ${copy.doubt.reason === 'lagging' ? 'is late' : 'has stopped'}`;
    }
    return undefined;
  }

  mayRequest(now: number): boolean {
    if (this.outbox.length === 0) return false;
    const { count = Infinity } = this.options.protocol.limits.requestsPerConnection ?? {};
    return this.options.budget.hasRoom(1, now) && this.requests.count(now) < count;
  }

  nextRequest(now: number): string {
    this.options.budget.spend(now);
    this.requests.take(Infinity, now);
    return this.outbox.shift() ?? '';
  }

  onOpen(): void {
    const { log } = this.options;
    log.info({ books: this.carried.size }, 'Stream connected');
    this.askForWhatIsDue(performance.now());
  }

  onTick(now: number): void {
    const { protocol, patienceMs } = this.options;
    for (const { book, copy } of this.carried.values()) {
      if (now - Math.max(copy.askedAt, this.loadedAt) <= patienceMs) continue;
      const said =
        this.lastError === undefined ? '' : `. The exchange's last error was ${quote(this.lastError)}`;
      const detail = `no snapshot came within ${patienceMs / 1000} s of subscribing${said}`;
      if (!copy.takeNoAnswer(now)) book.failCopy(copy, { reason: 'snapshot-failed', detail }, now);
    }
    if (this.outbox.length > 0) return;
    this.askForWhatIsDue(now);
    if (protocol.keepAlive === undefined || now - this.keptAliveAt < KEEP_ALIVE_MS) return;
    this.keptAliveAt = now;
    this.outbox.push(protocol.keepAlive);
  }

  onLost(problem: Problem): void {
    const { connection } = this;
    if (this.loadedAt === -Infinity)
      connection.retryAfterMs = Math.max(connection.retryAfterMs, this.options.protocol.limits.retryMs ?? 0);
    this.listener.onLost(this, problem);
  }

  onBook(push: BookPush): void {
    const carried = this.carried.get(push.symbol);
    if (!carried?.copy.isSubscribed) return;
    const { book, copy } = carried;
    const now = performance.now();
    if (push.isSnapshot && !copy.hasHadSnapshot) this.loadedAt = now;
    this.listener.onFrame(now);
    const isUpdate = !push.isSnapshot && book.synced.isServing(copy);
    push.time ||= Date.now();
    book.takeBook(copy, push, now);
    if (isUpdate) this.options.market.onTiming(performance.now() - now, Date.now() - push.time);
  }

  onQuote(quote: QuotePush): void {
    const carried = this.carried.get(quote.symbol);
    carried?.book.takeQuote(carried.copy, quote, this.connection.lastFrameAt);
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
    this.options.onRefusal();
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

  /** A new snapshot takes an unsubscription first. Books that are due together share their requests. */
  private askForWhatIsDue(now: number): void {
    const { protocol, streams, budget } = this.options;
    const all = [...this.carried].map(([symbol, { copy }]) => ({ symbol, copy }));
    const isAnyDue = all.some(({ copy }) => copy.wantsSnapshot(now, false));
    const due = isAnyDue ? all.filter(({ copy }) => copy.wantsSnapshot(now, true)) : [];
    // Audits go one at a time, so that their snapshots hold up nothing.
    if (!isAnyDue && all.every(({ copy }) => copy.askedAt === Infinity))
      due.push(...all.filter(({ copy }) => copy.wantsAudit(now)).slice(0, 1));
    const symbolsOf = (wanted: (copy: LiveCopy) => boolean): string[] =>
      due.filter(({ copy }) => wanted(copy)).map(({ symbol }) => symbol);
    const fresh = symbolsOf((copy) => !copy.isSubscribed);
    // What kept the first snapshot away may have kept the other streams away too.
    const retried = symbolsOf((copy) => copy.isSubscribed && !copy.hasHadSnapshot);
    const again = symbolsOf((copy) => copy.hasHadSnapshot);
    const requests = [
      ...(this.isNew && protocol.greeting !== undefined ? [protocol.greeting] : []),
      ...this.requestsFor('unsubscribe', streams, [...this.dropped, ...retried]),
      ...this.requestsFor('subscribe', streams, [...fresh, ...retried]),
      ...this.requestsFor('unsubscribe', ['depth'], again),
      ...this.requestsFor('subscribe', ['depth'], again),
    ];
    if (requests.length === 0) return;
    // Nothing is queued before its turn, so a turn serves all that is due by then, and is the time of asking.
    if (!budget.admits(this, requests.length, this.isNew, now)) {
      if (isAnyDue) for (const { copy } of due) copy.waitForTurn(now);
      return;
    }
    this.outbox.push(...requests);
    this.isNew = false;
    this.dropped.clear();
    for (const { copy } of due) copy.ask(now);
  }

  private requestsFor(op: Change['op'], streams: readonly Stream[], symbols: string[]): string[] {
    const { protocol, depth } = this.options;
    return symbols.length > 0 ? protocol.requests({ op, streams, symbols, depth }) : [];
  }

  private warnOnce(kind: 'unreadable' | 'refusal', text: string): void {
    if (this.warned.has(kind)) return;
    this.warned.add(kind);
    this.options.log.warn(`${text}. More of them on this connection are not logged`);
  }
}
