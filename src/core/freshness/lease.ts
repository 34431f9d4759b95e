import type { MarketBook } from '../market/market-book.js';
import type { Problem } from '../market/status.js';
import { type ConnectionLease, LAGGING, STALLED } from './connection-lease.js';
import type { ExchangeClock } from './exchange-clock.js';
import type { FreshnessLimits } from './limits.js';
import type { SilenceHistory } from './silence-history.js';

/** Updates on a healthy link are no later than this. */
const USUAL_DELAY_MS = 150;

/** A probe shows the book `current` or `behind`, or it has `failed` to show either. */
export type ProbeResult = 'current' | 'behind' | 'failed';

/** What the books of one venue share. */
export interface VenueFreshness {
  limits: FreshnessLimits;
  clock: ExchangeClock;
  probeCounts: Record<ProbeResult, number>;
}

/**
 * Answers whether a book is live now, and if not, why. A silent book on a healthy connection is taken to be unchanged,
 * until the exchange is seen ahead of it (rule 2) or a probe fails.
 */
export class Lease {
  /** When the book was last shown to be current. */
  confirmedAt = -Infinity;
  /** Something other than its silence calls for a probe. */
  isSuspect = false;
  private updatedAt = -Infinity;
  private updateStamp = 0;
  /** Its last update came late, and it is not served before this time. */
  private lateUntil = 0;
  /** See `limitOldEvidence`. */
  private expiresAt = Infinity;
  /** Infinity while it is not behind. */
  private behindSince = Infinity;
  /** Set from the sending of a probe until the book is shown to be current. */
  private probe: { sentAt: number; deadline: number; showedBehind: boolean } | undefined;

  constructor(
    private readonly venue: VenueFreshness,
    private readonly silences: SilenceHistory,
    /** The connection that is known to have brought all of the book's updates. */
    public connection: ConnectionLease,
  ) {}

  get isBehind(): boolean {
    return this.behindSince < Infinity;
  }

  get isProbing(): boolean {
    return this.probe !== undefined;
  }

  /** It also tells the connection of a probe that has just run out of time. */
  problemAt(now: number, wasLive: boolean): Problem | undefined {
    const { connection, silences } = this;
    const { clock, limits } = this.venue;
    const { leaseMs, silenceMs } = limits;
    const hasFailedProbe = this.reportFailedProbe(connection, now);
    const problem = connection.problemAt(now, wasLive);
    if (problem) return problem;
    if (now < this.lateUntil) return LAGGING;
    if (hasFailedProbe || now - this.behindSince > leaseMs || now > this.expiresAt) return STALLED;
    // A steady book's stream may have stopped during an outage, when it could not be probed.
    const hadOutage = !wasLive || connection.wasLateAt > this.confirmedAt;
    const mustWait =
      hadOutage && silences.isSteady && now - this.confirmedAt > silenceMs + clock.sender.transitMs;
    return mustWait && silences.overdueRatio(now, silenceMs) >= 1 ? STALLED : undefined;
  }

  /** Returns whether a probe has run out of time, and if so tells a connection that carries the book. */
  reportFailedProbe(connection: ConnectionLease, now: number): boolean {
    const { probe, silences } = this;
    if (!probe || now <= probe.deadline) return false;
    connection.takeFailedProbe(probe.sentAt, probe.showedBehind || silences.isSteady);
    return true;
  }

  /** Whether it needs a probe, however usual its silence is. */
  wantsProbe(now: number): boolean {
    if (this.probe) return !this.probe.showedBehind;
    const troubleSince = now < this.lateUntil ? this.updatedAt : Math.max(this.behindSince, this.updatedAt);
    return this.isSuspect || now - troubleSince > this.venue.limits.silenceMs;
  }

  /** Tells outputs and edges how old the evidence is. */
  publish(entry: MarketBook, now: number): void {
    entry.confirmedAt = this.confirmedAt;
    entry.isQuiet = now - this.confirmedAt > this.venue.limits.silenceMs;
  }

  /**
   * Takes a new update with the exchange's time `stamp`, which came `via` any connection. Returns when it was sent.
   * With several connections, it may be one that the exchange sent before the last one, and so not be `isInOrder`.
   */
  takeUpdate(stamp: number, via: ConnectionLease, now: number, isInOrder: boolean = true): number {
    const { clock, limits } = this.venue;
    const sentAt = clock.sentAt(stamp, isInOrder ? this.updateStamp : 0, via, now);
    via.takeUpdate(sentAt, now);
    this.confirm(sentAt);
    this.updatedAt = now;
    this.updateStamp = stamp;
    const isLate = now - sentAt > limits.leaseMs * (this.lateUntil > 0 ? 2 / 3 : 1);
    // A backlog of the whole connection ends by itself. If newer messages have overtaken the update, only a prompt
    // update or a probe can show that the book has caught up.
    const isOvertaken = via.confirmedAt - sentAt > limits.silenceMs;
    this.lateUntil = !isLate ? 0 : isOvertaken ? Infinity : now + limits.silenceMs;
    this.isSuspect = false;
    this.limitOldEvidence(now);
    // A prompt update shows that the stream works.
    if (this.probe && now - sentAt < limits.silenceMs + clock.sender.transitMs) this.probe = undefined;
    return sentAt;
  }

  /** The best prices agreed with the exchange's at `asOf`. That ends no deadline, as deeper levels may differ. */
  confirm(asOf: number): void {
    if (asOf > this.confirmedAt) this.confirmedAt = asOf;
  }

  /** The book was made from a snapshot of `asOf`, or agrees with one. */
  takeSnapshot(asOf: number): void {
    this.confirm(asOf);
    this.markCaughtUp();
    this.probe = undefined;
    this.isSuspect = false;
    this.expiresAt = Infinity;
    this.lateUntil = Math.min(this.lateUntil, this.updatedAt + this.venue.limits.silenceMs);
  }

  /** A snapshot on the stream has changed the book. While the venue's updates are late, it is taken to be as late. */
  timeSnapshot(stamp: number, now: number): void {
    const { clock, limits } = this.venue;
    const ageMs = Math.min(now - clock.sender.peek(stamp, now), clock.delayMs);
    this.lateUntil = ageMs > limits.leaseMs * (2 / 3) ? Infinity : 0;
    this.updatedAt = now;
  }

  /**
   * If a steady book's evidence was old when it came, there is no time for a silence and a probe on top of that.
   * Nor may it wait for its turn while it rests on a snapshot alone, as its stream may still be stopped.
   */
  limitOldEvidence(now: number): void {
    const { limits, clock } = this.venue;
    const arrivalAt = this.confirmedAt + clock.sender.transitMs;
    const isOld = this.silences.isSteady && (now - arrivalAt > USUAL_DELAY_MS || this.silences.isUnproven);
    this.expiresAt = isOld ? arrivalAt + limits.leaseMs : Infinity;
  }

  markBehind(now: number): void {
    if (!this.isBehind) this.behindSince = now - this.venue.clock.sender.transitMs;
  }

  markCaughtUp(): void {
    this.behindSince = Infinity;
    if (this.probe?.showedBehind) this.probe = undefined;
  }

  /** The deadline runs from the first probe, and leaves a steady book's silence before it within the lease. */
  startProbe(now: number): void {
    const { leaseMs, silenceMs } = this.venue.limits;
    this.probe ??= { sentAt: now, deadline: now + leaseMs - silenceMs, showedBehind: false };
  }

  /** The diffs that the probe has shown to be missing get a moment to arrive. */
  markBehindProbe(now: number): void {
    const { probe, venue } = this;
    this.markBehind(now);
    if (!probe) return;
    probe.showedBehind = true;
    probe.deadline = Math.min(probe.deadline, now + venue.limits.catchUpMs + venue.clock.sender.transitMs);
  }
}
