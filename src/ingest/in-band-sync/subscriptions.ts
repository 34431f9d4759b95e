import type { Stream } from '../../core/market/streams.js';
import type { InBandAdapter, SubscriptionChange } from '../../exchanges/adapter.js';
import { backoffMs } from '../../util/backoff.js';
import { REFUSAL_RETRY, retryGroups } from '../retry-groups.js';
import type { BookCopy } from './book-copy.js';
import type { InBandBook } from './book.js';

/** One symbol on one connection. Its copy follows the subscription to depth, and this the other streams. */
export class Subscription {
  /** How many requests for it in a row may have been refused. */
  refusals = 0;
  /** How many of those refusals named no symbol, so that it may have shared a request with the one at fault. */
  unnamedRefusals = 0;
  /** When its streams were last asked for, and when to ask again for those that are `unconfirmed`. */
  requestedAt = Infinity;
  retryAt = Infinity;
  /** The exchange's last refusal that may concern its depth, and when it came. */
  depthRefusal: { words: string; at: number } | undefined;
  /** Its snapshot is so large that another would hold up the connection's other books. */
  isLarge = false;
  /** Its streams, depth apart, of which neither data nor an acknowledgement has come. */
  readonly unconfirmed: Set<Stream>;
  private isRefusalCounted = false;

  constructor(
    readonly symbol: string,
    readonly book: InBandBook,
    readonly copy: BookCopy,
    streams: readonly Stream[],
  ) {
    this.unconfirmed = new Set(streams.filter((stream) => stream !== 'depth'));
  }

  /** Whether a stream other than depth may have been refused, and has not been shown to work since. */
  get lacksStream(): boolean {
    return this.refusals > 0 && this.unconfirmed.size > 0;
  }

  confirm(stream: Stream): void {
    if (stream === 'depth') this.depthRefusal = undefined;
    else if (!this.unconfirmed.delete(stream)) return;
    if (this.unconfirmed.size === 0 && !this.depthRefusal) this.refusals = this.unnamedRefusals = 0;
    if (stream === 'trades' && this.copy.tradesSince === Infinity) this.copy.tradesSince = performance.now();
  }

  /** The exchange has refused something that may be this symbol's. One refusal can fail all streams of a request. */
  takeRefusal(words: string, isNamed: boolean, now: number): void {
    const awaitsSnapshot = this.copy.askedAt < Infinity;
    if (!this.copy.isSubscribed || (!awaitsSnapshot && this.unconfirmed.size === 0)) return;
    if (awaitsSnapshot) this.depthRefusal = { words, at: now };
    if (this.unconfirmed.has('trades')) this.copy.tradesSince = Infinity;
    if (!this.isRefusalCounted) {
      this.refusals++;
      if (!isNamed) this.unnamedRefusals++;
    }
    this.isRefusalCounted = true;
    if (this.retryAt === Infinity) this.retryAt = now + backoffMs(REFUSAL_RETRY, this.refusals);
  }

  markRequested(now: number): void {
    this.requestedAt = now;
    this.isRefusalCounted = false;
  }
}

/** Words the requests of one connection. */
export class RequestWriter {
  constructor(
    private readonly adapter: InBandAdapter,
    private readonly depth: number | undefined,
  ) {}

  write(op: SubscriptionChange['op'], streams: readonly Stream[], symbols: string[]): string[] {
    return symbols.length > 0 ? this.adapter.requests({ op, streams, symbols, depth: this.depth }) : [];
  }

  /** Asks for one stream again, in requests that get smaller with each refusal that names no symbol. */
  retry(stream: Stream, subscriptions: Subscription[]): string[] {
    const { booksPerConnection } = this.adapter.limits;
    return [...new Set(subscriptions.map(({ unnamedRefusals }) => unnamedRefusals))].flatMap((count) => {
      const symbols = subscriptions
        .filter(({ unnamedRefusals }) => unnamedRefusals === count)
        .map(({ symbol }) => symbol);
      return retryGroups(symbols, booksPerConnection, count).flatMap((group) =>
        this.write('subscribe', [stream], group),
      );
    });
  }

  /** A new snapshot takes an unsubscription first, unless the exchange has refused the first subscription. */
  snapshots(subscriptions: Subscription[]): string[] {
    const mayBeOn = subscriptions.filter(({ copy, depthRefusal }) => copy.hasHadSnapshot || !depthRefusal);
    return [
      ...this.write(
        'unsubscribe',
        ['depth'],
        mayBeOn.map(({ symbol }) => symbol),
      ),
      ...this.retry('depth', subscriptions),
    ];
  }
}
