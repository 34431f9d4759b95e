export type Violation =
  | 'weight'
  | 'retryAfter'
  | 'streamsPerConnection'
  | 'messageRate'
  | 'requestSize'
  | 'urlLength'
  | 'connectionAttempts'
  | 'connections'
  | 'requestRate'
  | 'idle'
  | 'pongTimeout'
  | 'sendBuffer';

export interface LoggedRequest {
  path: string;
  symbol: string | undefined;
  /** The depth asked for, after the default and the cut. */
  limit: number | undefined;
  weight: number;
  /** Zero until the request is answered. */
  status: number;
  /** Arrival, on the exchange's clock. */
  time: number;
}

export interface OpenConnection {
  id: number;
  streams: string[];
}

const REQUEST_LOG_LENGTH = 10_000;

/** What the exchange has seen of its clients. */
export class Stats {
  /** Weight of all the requests that were let in, over all windows. */
  weightUsed = 0;
  /** Replies with status 429 and 418, injected ones included. */
  status429 = 0;
  status418 = 0;
  connectionAttempts = 0;
  latestStreamUrl: string | undefined;
  /** The latest requests, oldest first. */
  readonly requests: LoggedRequest[] = [];
  /** Binance's requests by route, such as `/klines`, with the weight that they asked for. Refused ones count. */
  readonly routes: Partial<Record<string, { requests: number; weight: number }>> = {};
  /** How often one of Binance's streams was subscribed to, by URL or by request. */
  subscriptions = 0;
  /** Sound snapshots served, by symbol. */
  readonly snapshots: Record<string, number> = {};
  /** Faults that have struck, by kind. */
  readonly injected: Record<string, number> = {};
  /** Only the limits that were broken appear, so a good client leaves this empty. */
  readonly violations: Partial<Record<Violation, number>> = {};

  constructor(private readonly live: { connections(): OpenConnection[]; weightInWindow(): number }) {}

  get connections(): OpenConnection[] {
    return this.live.connections();
  }

  /** What the used-weight header would say now. */
  get weightInWindow(): number {
    return this.live.weightInWindow();
  }

  /** How many open connections have asked for this stream. */
  subscribersOf(stream: string): number {
    return this.connections.filter(({ streams }) => streams.includes(stream)).length;
  }

  countRoute(route: string, weight: number): void {
    const sums = (this.routes[route] ??= { requests: 0, weight: 0 });
    sums.requests++;
    sums.weight += weight;
  }

  logRequest(request: LoggedRequest): void {
    if (this.requests.push(request) > REQUEST_LOG_LENGTH) this.requests.shift();
  }
}

export function count<Key extends string>(counts: Partial<Record<Key, number>>, key: Key): void {
  counts[key] = (counts[key] ?? 0) + 1;
}
