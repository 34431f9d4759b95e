import type { FreshnessLimits } from '../../core/sync/freshness.js';
import type { SenderClock } from '../../core/sync/sender-clock.js';

/** So many events show what pauses to expect. */
const EVENTS_TO_JUDGE = 10;
const PAUSES_IN_A_SILENCE = 4;
/** The time in which a pause counts for a third. */
const MEMORY_MS = 3_600_000;
/** Events that have seemed late for so long, on every new connection, show that the clocks have parted. */
const MAX_LATE_MS = 300_000;

/** When one link's events were sent, and whether they have stopped. Unlike a book's, they have no REST to vouch for them. */
export class Pulse {
  private events = 0;
  private heardAt: number | undefined;
  private longestPauseMs = 0;
  private lateSince = Infinity;

  constructor(
    private readonly clock: SenderClock,
    private readonly limits: FreshnessLimits,
  ) {}

  /**
   * Returns when an event with this `time` was sent. `previous` is the one before it of the same stream and connection,
   * which was made at `startedAt`.
   */
  take(time: number, previous: { time: number; sentAt: number } | undefined, startedAt: number): number {
    const now = performance.now();
    const pauseMs = now - (this.heardAt ?? now);
    this.longestPauseMs = Math.max(pauseMs, this.longestPauseMs * Math.exp(-pauseMs / MEMORY_MS));
    this.heardAt = now;
    this.events++;

    const { silenceMs } = this.limits;
    const wasSetBack = previous !== undefined && time < previous.time - silenceMs;
    const haveParted = startedAt - this.lateSince > MAX_LATE_MS;
    const earliest = wasSetBack ? previous.sentAt : haveParted ? startedAt : -Infinity;
    const sentAt = this.clock.read(time, now, earliest);
    this.lateSince = now - sentAt > silenceMs ? Math.min(this.lateSince, now) : Infinity;
    return sentAt;
  }

  /** A connection can answer pings and bring no data. Only a new one tells that from a quiet market. */
  hasStopped(now: number): boolean {
    const silenceMs = Math.max(this.limits.leaseMs, PAUSES_IN_A_SILENCE * this.longestPauseMs);
    return this.events >= EVENTS_TO_JUDGE && now - (this.heardAt ?? now) > silenceMs;
  }

  /** An outage is no pause of the market. */
  interrupt(): void {
    this.heardAt = undefined;
  }

  /** What is left may be far quieter. */
  forget(): void {
    this.events = 0;
  }
}
