import type { Connection } from './connection.js';
import type { Exchange } from './exchange.js';
import type {
  DiffFault,
  Endpoint,
  Quirk,
  Scope,
  SnapshotFault,
  StreamKind,
  SummaryKind,
  Times,
} from './fault-plan.js';
import type { Stall } from './stalls.js';
import { count } from './stats.js';
import type { Protocol } from './venue.js';

export interface Target {
  /** An id from `stats.connections`. By default, every connection that is open now. */
  connection?: number;
}

/** The switches that make the exchange and its network misbehave. */
export class Faults {
  constructor(
    private readonly exchange: Exchange,
    private readonly connections: ReadonlySet<Connection>,
    private readonly protocol: Protocol,
  ) {}

  /** Spoils the next diffs that have a subscriber, for all of their subscribers. */
  diffs(kind: DiffFault, scope?: Scope): void {
    this.exchange.plan.diffs.arm({ kind }, scope);
  }

  /** Strikes the next diffs that have a subscriber in a way that is this exchange's own. */
  quirk(kind: Quirk, scope?: Scope): void {
    if (!this.protocol.quirks.includes(kind)) throw new RangeError(`This exchange has no quirk "${kind}"`);
    this.exchange.plan.quirks.arm({ kind }, scope);
  }

  /** Nothing trades until it ends. Connections stay open, and Kraken tells them. */
  maintenance(isOn = true): void {
    if (this.exchange.plan.inMaintenance === isOn) return;
    if (isOn) count(this.exchange.stats.injected, 'maintenance');
    this.exchange.plan.inMaintenance = isOn;
    for (const connection of this.connections) this.protocol.tellOfMaintenance?.(connection);
  }

  /** The next trades that have a subscriber reach none. */
  loseTrades(scope?: Scope): void {
    this.exchange.plan.lostTrades.arm({ kind: 'loseTrades' }, scope);
  }

  /** The next events of this kind that have a subscriber reach none. */
  loseEvents(stream: SummaryKind, scope?: Scope): void {
    this.exchange.plan.lostEvents.arm({ kind: 'loseEvents', stream }, scope);
  }

  raw(frame: string | Buffer, target?: Target): void {
    for (const connection of this.strike('raw', target)) connection.send(frame);
  }

  /** A text frame that is not JSON, one that is JSON of no known shape, and a binary one. */
  garbage(target?: Target): void {
    const frames = ['<<not json>>', '[{"data":null}]', Buffer.from([0xff, 0x00, 0xfe, 0x7b])];
    for (const connection of this.strike('garbage', target)) {
      for (const frame of frames) connection.send(frame);
    }
  }

  oversized({ bytes = 20 * 2 ** 20, ...target }: Target & { bytes?: number } = {}): void {
    for (const connection of this.strike('oversized', target)) connection.send('x'.repeat(bytes));
  }

  /** Ends connections with no closing handshake. */
  dropConnections(target?: Target): void {
    for (const connection of this.strike('dropConnections', target)) connection.terminate();
  }

  serverShutdown(closeAfterMs: number, target?: Target): void {
    for (const connection of this.strike('serverShutdown', target)) {
      this.protocol.warnOfShutdown(connection);
      connection.closeAfter(closeAfterMs);
    }
  }

  /** Delays everything that the exchange sends, pongs included, in order. */
  lag(
    ms: number,
    { on = 'existing', ...target }: Target & { on?: 'existing' | 'future' | 'all' } = {},
  ): void {
    if (on !== 'existing') this.exchange.plan.futureLagMs = ms;
    if (on === 'future') return;
    for (const connection of this.strike('lag', target)) connection.line.delayMs = ms;
  }

  /** Everything arrives, but at this share of its pace, and so ever later. With `promptPongs`, pongs jump the queue. */
  throttle(pace: number, { promptPongs = false, ...target }: Target & { promptPongs?: boolean } = {}): void {
    for (const connection of this.strike('throttle', target)) {
      connection.line.slowDown(pace);
      connection.promptPongs = promptPongs;
    }
  }

  /** No data, no pongs and no replies. */
  deadSocket(target?: Target): void {
    for (const connection of this.strike('deadSocket', target)) connection.dead = true;
  }

  /** Market data stops, or that of one symbol or kind, while pings and requests are answered. A new connection works. */
  stall({ symbol, stream, until, ...target }: Target & Stall = {}): void {
    const stall = { symbol: symbol && this.exchange.plan.nameOf(symbol), stream, until };
    for (const connection of this.strike('stall', target)) connection.stalls.add(stall);
  }

  /** Delays pongs alone, on present and future connections. */
  latePongs(ms: number): void {
    count(this.exchange.stats.injected, 'latePongs');
    this.exchange.plan.pongDelayMs = ms;
  }

  refuseUpgrades(
    status: number,
    { retryAfterSeconds, ...times }: Times & { retryAfterSeconds?: number } = {},
  ): void {
    this.exchange.plan.upgrades.arm({ kind: 'refuseUpgrades', status, retryAfterSeconds }, times);
  }

  /** Stream requests are neither carried out nor answered. */
  ignoreRequests(times?: Times): void {
    this.exchange.plan.ignoredRequests.arm({ kind: 'ignoreRequests' }, times);
  }

  /** Requests for a subscription are refused, in the exchange's own way. All but OKX and Kraken fail the whole request. */
  refuseSubscriptions({ stream, ...scope }: Scope & { stream?: StreamKind } = {}): void {
    this.exchange.plan.refusedSubscriptions.arm({ kind: 'refuseSubscriptions', stream }, scope);
  }

  /** A firewall answers all requests and new connections with HTTP 403, for the client's country or its rate. */
  block(cause: 'country' | 'rate'): void {
    count(this.exchange.stats.injected, 'block');
    this.exchange.plan.block = cause;
  }

  /** The protocol changes: in every frame, the field `from` is now called `to`. */
  renameField(from: string, to: string): void {
    count(this.exchange.stats.injected, 'renameField');
    this.exchange.plan.renamed = { from, to };
  }

  /** The reply to a SUBSCRIBE comes after the latest diff of each stream that it names. */
  diffBeforeReply(times?: Times): void {
    this.exchange.plan.earlyDiffs.arm({ kind: 'diffBeforeReply' }, times);
  }

  snapshots(kind: SnapshotFault, scope?: Scope): void {
    this.exchange.plan.snapshots.arm({ kind }, scope);
  }

  /** `taken` says whether the book is read before the delay or after it. */
  delaySnapshots(
    ms: number,
    { taken = 'before', ...scope }: Scope & { taken?: 'before' | 'after' } = {},
  ): void {
    this.exchange.plan.delays.arm({ kind: 'delaySnapshots', ms, taken }, scope);
  }

  /** Answers REST requests with this status. After a 429 or 418, `Retry-After` is enforced. */
  status(status: number, options: Scope & { endpoint?: Endpoint; retryAfterSeconds?: number } = {}): void {
    const { endpoint = 'all', retryAfterSeconds = 1, ...scope } = options;
    this.exchange.plan.statuses.arm({ kind: 'status', status, endpoint, retryAfterSeconds }, scope);
  }

  /** Snapshots and quotes show the books of `ms` ago. 0 ends it. Needs a `history`. */
  lagRest(ms: number): void {
    count(this.exchange.stats.injected, 'lagRest');
    this.exchange.plan.restTime = ms > 0 ? (now): number => now - ms : undefined;
  }

  /** Snapshots and quotes go on showing the books of now. Needs a `history`. */
  freezeRest(): void {
    count(this.exchange.stats.injected, 'freezeRest');
    const frozenAt = performance.now();
    this.exchange.plan.restTime = (): number => frozenAt;
  }

  /** Sets the exchange's clock forward, or back if negative. */
  stepClock(ms: number): void {
    count(this.exchange.stats.injected, 'stepClock');
    this.exchange.plan.clockStepMs += ms;
  }

  /** Another program on the same IP address spends weight in the present window. */
  spendWeight(weight: number): void {
    count(this.exchange.stats.injected, 'spendWeight');
    this.exchange.limiter.spend(weight);
  }

  /** Disarms every fault and heals the connections. A `Retry-After` already given still holds. */
  clear(): void {
    this.exchange.plan.clear();
    for (const connection of this.connections) connection.heal();
    this.maintenance(false);
  }

  private strike(kind: string, { connection }: Target = {}): Connection[] {
    const struck = [...this.connections].filter(({ id }) => id === (connection ?? id));
    if (struck.length > 0) count(this.exchange.stats.injected, kind);
    return struck;
  }
}
