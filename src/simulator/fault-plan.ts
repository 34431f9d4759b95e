import { count, type Stats } from './stats.js';

export type StreamKind = 'depth' | 'bookTicker' | 'trade';
export type DiffFault = 'lose' | 'repeat' | 'overlap' | 'garble' | 'truncate' | 'cross' | 'omit';
/** What only some exchanges do to a book's stream. */
export type Quirk = 'reset' | 'snapshot' | 'empty' | 'checksum';
export type SnapshotFault = 'hang' | 'html' | 'empty' | 'cut' | 'crossed' | 'stale';
/** The streams that only Binance has here. */
export type SummaryKind = 'aggTrade' | 'kline' | 'ticker' | 'miniTicker' | 'markPrice';
export type Endpoint =
  | 'depth'
  | 'exchangeInfo'
  | 'bookTicker'
  | 'historicalTrades'
  | 'trades'
  | 'aggTrades'
  | 'klines'
  | '24hr'
  | 'price'
  | 'premiumIndex'
  | 'fundingRate'
  | 'all';

export interface Times {
  /** How many times to strike: once by default, `Infinity` until cleared. */
  count?: number;
}

export interface Scope extends Times {
  /** Any symbol by default. */
  symbol?: string;
}

export interface Refusal {
  status: number;
  retryAfterSeconds?: number;
  /** In place of the usual one. */
  body?: string;
}

const MAX_ARMED = 10_000;

/** Faults of one family that wait for their occasion, first come first served. */
class Armed<Fault extends { kind: string }> {
  private waiting: { fault: Fault; symbol: string | undefined; left: number }[] = [];

  constructor(
    private readonly stats: Stats,
    private readonly nameOf: (symbol: string) => string,
  ) {}

  arm(fault: Fault, { symbol, count: left = 1 }: Scope = {}): void {
    if (this.waiting.length >= MAX_ARMED) throw new RangeError(`${MAX_ARMED} faults are waiting already`);
    if (left > 0) this.waiting.push({ fault, symbol: symbol && this.nameOf(symbol), left });
  }

  take(symbol?: string, applies?: (fault: Fault) => boolean): Fault | undefined {
    const entry = this.waiting.find(
      (candidate) => (candidate.symbol ?? symbol) === symbol && (applies?.(candidate.fault) ?? true),
    );
    if (!entry) return undefined;
    if (--entry.left <= 0) this.waiting.splice(this.waiting.indexOf(entry), 1);
    count(this.stats.injected, entry.fault.kind);
    return entry.fault;
  }

  clear(): void {
    this.waiting = [];
  }
}

/** The faults that are yet to strike. `Faults` writes here, and the servers read. */
export class FaultPlan {
  readonly diffs: Armed<{ kind: DiffFault }>;
  readonly quirks: Armed<{ kind: Quirk }>;
  readonly snapshots: Armed<{ kind: SnapshotFault }>;
  readonly delays: Armed<{ kind: 'delaySnapshots'; ms: number; taken: 'before' | 'after' }>;
  readonly statuses: Armed<{ kind: 'status'; status: number; endpoint: Endpoint; retryAfterSeconds: number }>;
  readonly upgrades: Armed<{ kind: 'refuseUpgrades' } & Refusal>;
  readonly ignoredRequests: Armed<{ kind: 'ignoreRequests' }>;
  readonly refusedSubscriptions: Armed<{ kind: 'refuseSubscriptions'; stream: StreamKind | undefined }>;
  readonly earlyDiffs: Armed<{ kind: 'diffBeforeReply' }>;
  readonly lostTrades: Armed<{ kind: 'loseTrades' }>;
  readonly lostEvents: Armed<{ kind: 'loseEvents'; stream: SummaryKind }>;
  /** Nothing trades. */
  inMaintenance = false;
  /** Why a firewall turns everything away, if it does. */
  block: 'country' | 'rate' | undefined;
  /** A field that has another name in every frame. */
  renamed: { from: string; to: string } | undefined;
  futureLagMs = 0;
  pongDelayMs = 0;
  /** Given the present, the time whose books REST shows. */
  restTime: ((now: number) => number) | undefined;
  /** The sum of the clock's steps, which are never undone. */
  clockStepMs = 0;

  /** `nameOf` gives a market's name for any spelling of its symbol. */
  constructor(
    stats: Stats,
    readonly nameOf: (symbol: string) => string,
  ) {
    this.quirks = new Armed(stats, nameOf);
    this.diffs = new Armed(stats, nameOf);
    this.snapshots = new Armed(stats, nameOf);
    this.delays = new Armed(stats, nameOf);
    this.statuses = new Armed(stats, nameOf);
    this.upgrades = new Armed(stats, nameOf);
    this.ignoredRequests = new Armed(stats, nameOf);
    this.refusedSubscriptions = new Armed(stats, nameOf);
    this.earlyDiffs = new Armed(stats, nameOf);
    this.lostTrades = new Armed(stats, nameOf);
    this.lostEvents = new Armed(stats, nameOf);
  }

  /** Whether a subscription to this stream of the market is refused now. */
  refuses(stream: StreamKind, symbol: string): boolean {
    return (
      this.refusedSubscriptions.take(symbol, (fault) => (fault.stream ?? stream) === stream) !== undefined
    );
  }

  clear(): void {
    for (const family of Object.values(this)) {
      if (family instanceof Armed) family.clear();
    }
    this.futureLagMs = 0;
    this.pongDelayMs = 0;
    this.restTime = this.block = this.renamed = undefined;
  }
}
