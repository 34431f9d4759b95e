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
  /** Of the reply's body. Zero until the request is answered. */
  bytes: number;
  /** Arrival, on the exchange's clock. */
  time: number;
}

export interface OpenConnection {
  id: number;
  streams: string[];
}

export interface RouteStats {
  requests: number;
  /** What the requests asked for. Only Binance has weights. */
  weight: number;
  /** Of the replies' bodies. */
  bytes: number;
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
  latestUserAgent: string | undefined;
  /** The latest requests, oldest first. */
  readonly requests: LoggedRequest[] = [];
  /** REST requests by path, refused ones included. Binance's paths lack their prefix, as in `/klines`. */
  readonly routes: Partial<Record<string, RouteStats>> = {};
  /** Snapshots of books that were sent on sockets, and their size. */
  streamSnapshots = 0;
  streamSnapshotBytes = 0;
  /** The connections on which Kraken's listing was asked for. They are not among `connections`. */
  listingConnections = 0;
  /** Messages that clients sent on sockets, and their size. WebSocket pings and pongs are not among them. */
  socketRequests = 0;
  socketRequestBytes = 0;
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

  /** Returns the route's sums, to which the reply's bytes are added later. */
  countRoute(route: string, weight: number): RouteStats {
    const sums = (this.routes[route] ??= { requests: 0, weight: 0, bytes: 0 });
    sums.requests++;
    sums.weight += weight;
    return sums;
  }

  logRequest(request: LoggedRequest): void {
    if (this.requests.push(request) > REQUEST_LOG_LENGTH) this.requests.shift();
  }
}

export function count<Key extends string>(counts: Partial<Record<Key, number>>, key: Key): void {
  counts[key] = (counts[key] ?? 0) + 1;
}
