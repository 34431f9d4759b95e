import type { Problem } from '../../core/market/status.js';
import type { Trade } from '../../core/market/trades.js';
import type { SubscriptionFormat, SymbolBatch, TakeBatch } from '../../exchanges/adapter.js';
import type { EventSink, Reader } from '../../exchanges/events.js';
import { backoffMs } from '../../util/backoff.js';
import { quote } from '../../util/text.js';
import { REFUSAL_RETRY, retryGroups } from '../retry-groups.js';
import { Connection, type ConnectionHandler, type ConnectionOptions } from '../transport/connection.js';
import { PendingSubscriptions } from './pending-subscriptions.js';

/** The events that concern the connection itself, which a subscriber handles. */
export type ControlSink = Pick<EventSink<Trade>, 'onAcknowledgement' | 'onRefusal' | 'onShutdownNotice'>;

export interface SubscriberOwner {
  readonly format: SubscriptionFormat;
  /** Makes the reader of a new connection, which must pass the events of `control` on. */
  readerFor(connection: Connection, control: ControlSink): Reader;
  /** From now on, no event of these symbols is missed. */
  onSubscribed(subscriber: Subscriber, symbols: string[]): void;
  /** They will be asked for again. */
  onRefused?(symbols: string[], problem: Problem): void;
  onShutdownNotice(subscriber: Subscriber): void;
  onLost(subscriber: Subscriber, problem: Problem): void;
}

/** One connection to an exchange whose snapshots are fetched, where only an acknowledgement shows that a stream is on. */
export class Subscriber implements ConnectionHandler {
  /** Since when it has had each symbol. */
  readonly subscribed = new Map<string, number>();
  /** Sent with the next tick. */
  readonly pending = new PendingSubscriptions();
  readonly url: string;
  readonly connection: Connection;
  readonly onMessage: Reader;
  private readonly symbolsInUrl: string[];
  /** One at a time, or those that the network held up would reach the exchange in a bunch. */
  private request: (SymbolBatch & { id: number; sentAt: number; refusals: number }) | undefined;
  /** The symbols of refused requests, in the groups in which to ask for them again. */
  private retries: { symbols: string[]; refusals: number; at: number }[] = [];
  private nextRequestId = 1;

  constructor(
    symbols: Iterable<string>,
    private readonly options: ConnectionOptions,
    private readonly owner: SubscriberOwner,
  ) {
    for (const symbol of symbols) this.pending.add(symbol);
    ({ url: this.url, symbols: this.symbolsInUrl } = owner.format.opening(options.wsUrl, this.pending.take));
    this.connection = new Connection(options, this);
    this.onMessage = owner.readerFor(this.connection, {
      onAcknowledgement: (id) => this.takeAcknowledgement(id),
      onRefusal: (_symbol, error) => this.takeRefusal(error),
      onShutdownNotice: () => owner.onShutdownNotice(this),
    });
  }

  get isSettled(): boolean {
    return this.pending.isEmpty && !this.request;
  }

  /** Whether it works, and has a symbol that the exchange refuses to `other`. */
  hasMoreThan(other: Subscriber, now: number): boolean {
    const refused = other.retries.flatMap(({ symbols }) => symbols);
    return !this.connection.fault(now) && refused.some((symbol) => this.subscribed.has(symbol));
  }

  mayRequest(now: number): boolean {
    return !this.request && (!this.pending.isEmpty || this.retries.some(({ at }) => now >= at));
  }

  nextRequest(now: number): string {
    const id = this.nextRequestId++;
    const retry = this.pending.isEmpty ? this.retries.find(({ at }) => now >= at) : undefined;
    this.retries = this.retries.filter((other) => other !== retry);
    const take: TakeBatch = retry ? () => ({ op: 'subscribe', symbols: retry.symbols }) : this.pending.take;
    const { op, symbols, text } = this.owner.format.request(id, take);
    if (op === 'unsubscribe') this.forget(symbols);
    this.request = { id, op, symbols, sentAt: now, refusals: retry?.refusals ?? 0 };
    return text;
  }

  onOpen(): void {
    this.confirm(this.symbolsInUrl);
  }

  onTick(now: number): void {
    if (this.request && now - this.request.sentAt > this.options.patienceMs)
      this.connection.fail('a subscription was never acknowledged');
  }

  onLost(problem: Problem): void {
    this.owner.onLost(this, problem);
  }

  /** An error may come without an id. It can only be about a request of ours if one is open. */
  private takeRefusal(error: string): void {
    const { request } = this;
    this.options.faults.refusedSubscription(error, undefined, undefined);
    this.request = undefined;
    if (request?.op !== 'subscribe') return;
    const refusals = request.refusals + 1;
    const at = performance.now() + backoffMs(REFUSAL_RETRY, refusals);
    for (const symbols of retryGroups(request.symbols, request.symbols.length, 1))
      this.retries.push({ symbols, refusals, at });
    const detail = `a subscription was refused: ${quote(error)}`;
    this.owner.onRefused?.(request.symbols, { reason: 'disconnected', detail });
  }

  private forget(symbols: string[]): void {
    for (const symbol of symbols) this.subscribed.delete(symbol);
    this.retries = this.retries
      .map((retry) => ({ ...retry, symbols: retry.symbols.filter((symbol) => !symbols.includes(symbol)) }))
      .filter((retry) => retry.symbols.length > 0);
  }

  private takeAcknowledgement(id: number): void {
    const { request, connection } = this;
    if (id !== request?.id) return;
    this.request = undefined;
    connection.takeReply(request.sentAt);
    if (request.op === 'subscribe') this.confirm(request.symbols);
    connection.sendWhatIsDue();
  }

  private confirm(symbols: string[]): void {
    const now = performance.now();
    for (const symbol of symbols) this.subscribed.set(symbol, now);
    this.owner.onSubscribed(this, symbols);
  }
}
