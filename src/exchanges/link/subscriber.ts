import type { Problem } from '../../core/market/status.js';
import { quote } from '../../util/text.js';
import { type BookFrame, type Decoder, isBookFrame } from '../frame.js';
import { Connection, type ConnectionOptions, type Conversation } from './connection.js';
import { type Change, type Dialect, PendingSubscriptions } from './subscriptions.js';

export interface SubscriberOptions {
  decode: Decoder;
  dialect: Dialect;
}

export interface SubscriberListener {
  /** From now on, no diff of these symbols is missed. */
  onSubscribed(subscriber: Subscriber, symbols: string[]): void;
  onFrame(subscriber: Subscriber, frame: BookFrame): void;
  onUnreadable(subscriber: Subscriber, symbol: string | undefined): void;
  onShutdownNotice(subscriber: Subscriber): void;
  onLost(subscriber: Subscriber, problem: Problem): void;
}

/** One connection to an exchange whose snapshots are fetched, where only an acknowledgement shows that a stream is on. */
export class Subscriber implements Conversation {
  readonly subscribed = new Set<string>();
  /** Sent with the next tick. */
  readonly pending = new PendingSubscriptions();
  readonly url: string;
  readonly connection: Connection;
  private readonly symbolsInUrl: string[];
  /** One at a time, or those that the network held up would reach the exchange in a bunch. */
  private request: (Change & { id: number; sentAt: number }) | undefined;
  private nextRequestId = 1;

  constructor(
    symbols: string[],
    private readonly options: SubscriberOptions & ConnectionOptions,
    private readonly listener: SubscriberListener,
  ) {
    for (const symbol of symbols) this.pending.add(symbol);
    ({ url: this.url, symbols: this.symbolsInUrl } = options.dialect.opening(options.wsUrl, this.pending));
    this.connection = new Connection(options, this);
  }

  get isSettled(): boolean {
    return this.pending.isEmpty && !this.request;
  }

  mayRequest(): boolean {
    return !this.pending.isEmpty && !this.request;
  }

  nextRequest(now: number): string {
    const id = this.nextRequestId++;
    const { method, symbols, text } = this.options.dialect.request(id, this.pending);
    if (method === 'UNSUBSCRIBE') for (const symbol of symbols) this.subscribed.delete(symbol);
    this.request = { id, method, symbols, sentAt: now };
    return text;
  }

  onOpen(): void {
    this.confirm(this.symbolsInUrl);
  }

  onTick(now: number): void {
    if (this.request && now - this.request.sentAt > this.options.patienceMs)
      this.connection.fail('a subscription was never acknowledged');
  }

  onMessage(bytes: Buffer, start?: number, end?: number): undefined {
    const frame = this.options.decode(bytes, start, end);
    if (isBookFrame(frame)) this.listener.onFrame(this, frame);
    else if (frame.kind === 'unreadable') this.listener.onUnreadable(this, frame.symbol);
    else if (frame.kind === 'shutdown') this.listener.onShutdownNotice(this);
    else if (frame.kind === 'reply') this.settleRequest(frame.id, frame.error);
  }

  onLost(problem: Problem): void {
    this.listener.onLost(this, problem);
  }

  private settleRequest(id: number | undefined, error: string | undefined): void {
    // An error may come without an id. It can only be about a request of ours if one is open.
    const { request, connection } = this;
    if (!request) return;
    if (error !== undefined) return connection.fail(`a subscription was refused: ${quote(error)}`);
    if (id !== request.id) return;
    this.request = undefined;
    connection.takeReply(request.sentAt);
    if (request.method === 'SUBSCRIBE') this.confirm(request.symbols);
    connection.sendWhatIsDue();
  }

  private confirm(symbols: string[]): void {
    for (const symbol of symbols) this.subscribed.add(symbol);
    this.listener.onSubscribed(this, symbols);
  }
}
