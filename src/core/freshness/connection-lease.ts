import type { Problem } from '../market/status.js';
import type { FreshnessLimits } from './limits.js';

export const STALLED: Problem = {
  reason: 'stalled',
  detail: 'its stream is silent, and nothing else has shown lately that it is current',
};
export const LAGGING: Problem = {
  reason: 'lagging',
  detail: 'its stream arrives later than --max-lag allows',
};

/** Whole connections of bursty books do pause for seconds. */
export const LONG_SILENCE_MS = 10_000;

/** Rule 1: the books of a connection are live only while prompt updates or pongs keep coming on it. */
export class ConnectionLease {
  openedAt = Infinity;
  /** All that was sent on the connection until then has arrived. */
  confirmedAt = -Infinity;
  /** When the last update of any book came. */
  updatedAt = -Infinity;
  hasBeenOnTime = false;
  /** When an update last came too late to be served, as after a pause of the process. */
  wasLateAt = -Infinity;
  private updateSentAt = -Infinity;
  /** It answers pings, but its market data has stopped. */
  private hasStopped = false;
  private missedChanges = 0;

  constructor(private readonly limits: FreshnessLimits) {}

  /** Until when its books are known to have missed nothing. */
  get completeUntil(): number {
    return this.hasStopped ? this.updateSentAt : this.confirmedAt;
  }

  /** Why its books cannot be served. Those that were not live need some of the lease left, so that they do not flap. */
  problemAt(now: number, wasLive: boolean): Problem | undefined {
    const { connectionLeaseMs, silenceMs } = this.limits;
    const oldest = now - connectionLeaseMs * (wasLive ? 1 : 2 / 3);
    // Pongs can overtake a backlog, so they count only while no updates come.
    const asOf = now - this.updatedAt < silenceMs ? this.updateSentAt : this.confirmedAt;
    if (asOf >= oldest) return this.hasStopped ? STALLED : undefined;
    return this.updatedAt - this.updateSentAt > silenceMs ? LAGGING : STALLED;
  }

  confirm(asOf: number): void {
    if (asOf > this.confirmedAt) this.confirmedAt = asOf;
  }

  takeUpdate(sentAt: number, now: number): void {
    this.confirm(sentAt);
    if (sentAt > this.updateSentAt) this.updateSentAt = sentAt;
    this.updatedAt = now;
    this.hasBeenOnTime ||= now - sentAt < this.limits.silenceMs;
    if (now - sentAt > this.limits.leaseMs) this.wasLateAt = now;
    this.hasStopped = false;
    this.missedChanges = 0;
  }

  /** Updates that came before the link was known to be slow were taken for newer than they were. */
  confirmNoLaterThan(asOf: number): void {
    this.confirmedAt = Math.min(this.confirmedAt, asOf);
    this.updateSentAt = Math.min(this.updateSentAt, asOf);
  }

  /**
   * One of its books has failed a probe. If no other has had an update since, the fault is the connection's. Unless
   * that book `shouldHaveUpdated`, the probe alone may have failed, so then it takes a long silence too.
   */
  takeFailedProbe(sentAt: number, shouldHaveUpdated: boolean): void {
    const silentMs = sentAt - Math.max(this.openedAt, this.updatedAt);
    this.hasStopped ||= silentMs > (shouldHaveUpdated ? 0 : LONG_SILENCE_MS);
  }

  /** A new subscription has found a change that no update brought. That can be chance, but not twice in a row. */
  takeMissedChange(): void {
    this.hasStopped ||= ++this.missedChanges >= 2;
  }
}
