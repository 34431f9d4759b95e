import type { FreshnessLimits } from '../../core/freshness/limits.js';
import type { SenderClock } from '../../core/freshness/sender-clock.js';

/** So many events show what pauses to expect. */
const EVENTS_TO_JUDGE = 10;
const PAUSES_IN_A_SILENCE = 4;
/** The time in which a pause counts for a third. */
const MEMORY_MS = 3_600_000;

/** When one link's events were sent, and whether they have stopped. */
export class Pulse {
  private events = 0;
  private heardAt: number | undefined;
  private longestPauseMs = 0;

  constructor(
    private readonly clock: SenderClock,
    private readonly limits: FreshnessLimits,
  ) {}

  /**
   * Returns when an event with this `time` was sent. `previous` is the one before it of the same stream and connection,
   * which opened at `openedAt`.
   */
  take(time: number, previous: { time: number; sentAt: number } | undefined, openedAt: number): number {
    const now = performance.now();
    // A silence that goes on over a new connection is the market's own.
    const pauseMs = now - (this.heardAt ?? openedAt);
    this.longestPauseMs = Math.max(pauseMs, this.longestPauseMs * Math.exp(-pauseMs / MEMORY_MS));
    this.heardAt = now;
    this.events++;

    const wasSetBack = previous !== undefined && time < previous.time - this.limits.silenceMs;
    return this.clock.read(time, now, wasSetBack ? previous.sentAt : -Infinity);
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
