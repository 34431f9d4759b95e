/** How fast two clocks may part: 200 parts in a million, twice what a poor crystal does. */
const DRIFT = 2e-4;
/** A lease leaves room for a round trip this long. */
const USUAL_ROUND_TRIP_MS = 300;

/**
 * Tells when a message was sent, on our clock, without trusting the sender's. The quickest message so far counts as
 * having taken `transitMs`, and any other is late by as much as it took longer.
 */
export class SenderClock {
  /** Our time minus the sender's, by all that is known of the sendings, and by the quickest arrival alone. */
  private offset = Infinity;
  private arrivalOffset = Infinity;
  private readAt = 0;
  private leastRoundTripMs: number | undefined;

  /** What even the quickest round trip took beyond the usual. All of that may lie on the way here. */
  get transitMs(): number {
    return Math.max((this.leastRoundTripMs ?? 0) - USUAL_ROUND_TRIP_MS, 0);
  }

  takeRoundTrip(ms: number): void {
    this.leastRoundTripMs = Math.min(this.leastRoundTripMs ?? ms, ms);
  }

  get isSet(): boolean {
    return this.offset < Infinity;
  }

  /** What else is known of the sending bounds it: it lay from `earliest` to `latest`, which is at most `now`. */
  read(stamp: number, now: number, earliest: number = -Infinity, latest: number = now): number {
    const drift = Math.max(now - this.readAt, 0) * DRIFT;
    this.readAt = now;
    this.offset = Math.min(Math.max(this.offset + drift, earliest - stamp), latest - stamp);
    const leastOffset = earliest + this.transitMs - stamp;
    this.arrivalOffset = Math.min(Math.max(this.arrivalOffset + drift, leastOffset), now - stamp);
    return this.reread(stamp, now);
  }

  /** The same for a copy of a message that was read before, which can teach nothing. */
  reread(stamp: number, now: number): number {
    return Math.min(stamp + this.offset, Math.min(stamp + this.arrivalOffset, now) - this.transitMs);
  }
}
