import type { FreshnessLimits } from '../../core/sync/freshness.js';

/** A clock that was slowed down looks the same, and must not keep books down for good. */
const MAX_BELIEVED_MS = 600_000;

/**
 * How far the updates of a venue have been seen to fall behind, little by little, as no step of a clock would make
 * them. The exchange's snapshots can be just as late, on any connection, so this outlasts connections.
 */
export class Arrears {
  /** Of the update that was furthest behind lately. */
  private ms = 0;
  private stamp = 0;
  private notedAt = -Infinity;
  private since = Infinity;

  constructor(private readonly limits: FreshnessLimits) {}

  standAt(now: number): boolean {
    return this.since <= now && now - this.since < MAX_BELIEVED_MS;
  }

  note(ms: number, stamp: number, now: number): void {
    if (ms < this.ms && now - this.notedAt < this.limits.leaseMs) return;
    this.ms = ms;
    this.stamp = stamp;
    this.notedAt = now;
    this.since = ms > this.limits.silenceMs ? Math.min(this.since, now) : Infinity;
  }

  /** What a new copy takes over, whose first update has `stamp`. One that has gone back shows a step of the clock. */
  inheritedAt(stamp: number): number {
    return stamp < this.stamp - this.limits.leaseMs ? 0 : this.ms;
  }
}
