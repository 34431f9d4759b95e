// The one rule of freshness: a book is live only while there is recent evidence that it is current.
// Times are ms on one monotonic clock, which the caller reads.

/** The rest of `maxLagMs` is for the least time that data takes to get here, and for noticing. */
const LEASE_SHARE = 0.9;
const QUIET_LEASE_MS = 14_000;
/** An exchange allows few pings a second, and three have to fit. */
const MIN_LINE_LEASE_MS = 1500;
/** A book is busy while it has had so many diffs lately. Each counts for less as it ages. */
const BUSY_DIFFS = 3;
/** How long a book that has had no diffs to judge it by is taken for busy. */
const PROBATION_MS = 2500;

export interface FreshnessLimits {
  /** How long evidence keeps a busy book live. */
  leaseMs: number;
  quietLeaseMs: number;
  /** The same for the line that brings a book's diffs. */
  lineLeaseMs: number;
  /** A silence that a busy book's stream does not have in the usual course of things. */
  silenceMs: number;
  /** The time in which a diff's count falls to about a third. */
  memoryMs: number;
  /** Diffs this close together count as one. For an exchange that sends each change by itself. */
  burstMs?: number;
}

/** `maxLagMs` is 0 for no limit. `batchMs` is the least time between two diffs of a book. */
export function limitsFor(maxLagMs: number, batchMs: number = 0): FreshnessLimits {
  const leaseMs = maxLagMs === 0 ? Number.MAX_SAFE_INTEGER : maxLagMs * LEASE_SHARE;
  return {
    leaseMs,
    quietLeaseMs: Math.max(QUIET_LEASE_MS, leaseMs),
    lineLeaseMs: Math.max(MIN_LINE_LEASE_MS, leaseMs),
    silenceMs: Math.min(Math.max(leaseMs / 3, batchMs + 300), leaseMs * 0.75),
    memoryMs: Math.max(2000, 6 * batchMs),
  };
}

export function isLimited({ leaseMs }: FreshnessLimits): boolean {
  return leaseMs < Number.MAX_SAFE_INTEGER;
}

/** The connection that brings a book's diffs. */
export interface Line {
  /** All that was sent on it until then has arrived. */
  confirmedAt: number;
}

/** What is known of how current one book is. Each `asOf` is when the exchange stood where the evidence shows it. */
export class Freshness {
  confirmedAt = -Infinity;
  /** The same, but by evidence that covers every level, and not only the best ones. */
  wholeAt = -Infinity;
  behindSince = Infinity;
  /** Nothing that covers every level has shown it current since it was made. Best prices can agree at any age. */
  isUnproven = false;
  line: Line = { confirmedAt: Infinity };
  private recentDiffs = 0;
  private countedAt = -Infinity;
  private probationEnd = -Infinity;
  private excusedAt = -Infinity;
  private questionedAt = Infinity;

  constructor(readonly limits: FreshnessLimits) {}

  /** Whether its diffs came several times a second, up to the last that is known of it. Silence alone changes nothing. */
  get isBusy(): boolean {
    return this.recentDiffs >= BUSY_DIFFS;
  }

  get isBehind(): boolean {
    return this.behindSince < Infinity;
  }

  get isQuestioned(): boolean {
    return this.questionedAt < Infinity;
  }

  /** `confirmedAt`, without best prices that agree while the rest of a busy book is in question. */
  get surelyCurrentAt(): number {
    return this.isBusy && (this.isBehind || this.isQuestioned) ? this.wholeAt : this.confirmedAt;
  }

  /** When the book stops being live, unless more evidence comes. */
  get deadline(): number {
    const { leaseMs, quietLeaseMs, lineLeaseMs } = this.limits;
    const from = this.isBusy ? this.confirmedAt : Math.max(this.confirmedAt, this.excusedAt);
    const leaseEnd = from + (this.isQuiet ? quietLeaseMs : leaseMs);
    return Math.min(leaseEnd, this.line.confirmedAt + lineLeaseMs, this.catchUpBy);
  }

  /** A book that was not live needs some of its lease left, so that it does not flicker at the limit. */
  holds(now: number, wasLive: boolean): boolean {
    return now + (wasLive ? 0 : this.limits.leaseMs / 3) <= this.deadline;
  }

  /** When to go and look for evidence, so that it comes in time. A quiet book is looked at every `quietMs`. */
  dueAt(quietMs: number): number {
    return this.confirmedAt + (this.isQuiet ? quietMs : Math.min(quietMs, this.limits.silenceMs));
  }

  /** A new book was made from a snapshot that was asked for at `now`. Nothing shows yet that its stream works. */
  start(now: number): void {
    this.caughtUp();
    // A diff may have come while the snapshot was on its way.
    this.isUnproven = this.wholeAt < now;
    this.questionedAt = Infinity;
    this.probationEnd = now + PROBATION_MS;
  }

  /** A snapshot has shown that the market stood still while the stream was silent. */
  calm(): void {
    this.recentDiffs = 0;
    this.probationEnd = -Infinity;
  }

  countDiff(asOf: number): void {
    this.confirm(asOf);
    const { burstMs } = this.limits;
    if (burstMs === undefined || asOf - this.countedAt >= burstMs) {
      this.countedAt = asOf;
      this.recentDiffs++;
    }
    if (this.isBusy) this.confirmedAt = this.wholeAt;
  }

  confirm(asOf: number): void {
    if (asOf > this.wholeAt) {
      this.wholeAt = asOf;
      this.questionedAt = Infinity;
      this.isUnproven = false;
    }
    this.confirmTop(asOf);
  }

  confirmTop(asOf: number): void {
    if (this.isUnproven || asOf <= this.confirmedAt) return;
    this.recentDiffs *= Math.exp((this.confirmedAt - asOf) / this.limits.memoryMs);
    this.confirmedAt = asOf;
  }

  /** Where books can be checked only one by one, those that are not busy may wait their turn while the queue moves. */
  excuse(now: number): void {
    this.excusedAt = now;
  }

  /** A snapshot is due, to tell whether a busy book's stream has stopped while the best prices stand still. */
  question(now: number): void {
    if (this.isBusy) this.questionedAt = Math.min(this.questionedAt, now);
  }

  /** Something has shown the exchange ahead of the book. */
  fellBehind(now: number): void {
    this.behindSince = Math.min(this.behindSince, now);
  }

  caughtUp(): void {
    this.behindSince = Infinity;
  }

  /** A book that is behind or in question gains no time by best prices that agree. What it lacks may be on its way, though. */
  private get catchUpBy(): number {
    const { limits } = this;
    const since = Math.min(this.behindSince, this.questionedAt);
    const leaseEnd = this.wholeAt + limits.leaseMs;
    const latest = since + limits.leaseMs;
    return leaseEnd < since ? latest : Math.min(Math.max(leaseEnd, since + limits.silenceMs), latest);
  }

  get isQuiet(): boolean {
    return !this.isBusy && this.confirmedAt >= this.probationEnd;
  }
}
