/** How fast two clocks may drift apart: 200 parts in a million, twice what a poor crystal does. */
const DRIFT = 2e-4;
/** A lease leaves room for a round trip this long. */
const USUAL_ROUND_TRIP_MS = 200;

/**
 * Tells when a message was sent, on our clock, without trusting the sender's. The quickest message so far counts as
 * having taken `transitMs`, and any other is late by as much as it took longer.
 */
export class SenderClock {
  leastRoundTripMs: number | undefined;
  /** Our time minus the sender's, at the arrival of the quickest message. */
  private offset = Infinity;
  private readAt = 0;

  /** What even the quickest round trip took beyond the usual. All of that may lie on the way here. */
  get transitMs(): number {
    return Math.max((this.leastRoundTripMs ?? 0) - USUAL_ROUND_TRIP_MS, 0);
  }

  get isSet(): boolean {
    return this.offset < Infinity;
  }

  /** What the sender's clock shows at `now`, if that can be told yet. */
  timeAt(now: number): number | undefined {
    return this.isSet ? now - this.offset + (this.leastRoundTripMs ?? 0) / 2 : undefined;
  }

  /** The time that a message would bear if it came at `now` with no unusual delay. */
  stampAt(now: number): number | undefined {
    return this.isSet ? Math.round(now - this.offset) : undefined;
  }

  takeRoundTrip(ms: number): void {
    this.leastRoundTripMs = Math.min(this.leastRoundTripMs ?? ms, ms);
  }

  /** If the message is known to have been sent at `earliest` or later, that corrects a clock that was set back. */
  read(stamp: number, now: number, earliest: number = -Infinity): number {
    const drift = Math.max(now - this.readAt, 0) * DRIFT;
    this.readAt = now;
    this.offset = Math.min(Math.max(this.offset + drift, earliest + this.transitMs - stamp), now - stamp);
    return this.peek(stamp, now);
  }

  /** The same for a message that must not set the clock, such as a second copy of one. */
  peek(stamp: number, now: number): number {
    return Math.min(stamp + this.offset, now) - this.transitMs;
  }
}
