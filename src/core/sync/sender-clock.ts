/** How fast two clocks may part: 200 parts in a million, twice what a poor crystal does. */
const DRIFT = 2e-4;

/**
 * Tells when a message was sent, on our clock, without trusting the sender's. The quickest message so far counts as
 * instant, and any other is late by as much as it took longer.
 */
export class SenderClock {
  /** Our time minus the sender's. */
  private offset = Infinity;
  private readAt = 0;

  get isSet(): boolean {
    return this.offset < Infinity;
  }

  /** What else is known of the sending bounds it: it lay from `earliest` to `latest`, which is at most `now`. */
  read(stamp: number, now: number, earliest: number = -Infinity, latest: number = now): number {
    const drifted = this.offset + Math.max(now - this.readAt, 0) * DRIFT;
    this.readAt = now;
    this.offset = Math.min(Math.max(drifted, earliest - stamp), latest - stamp);
    return stamp + this.offset;
  }

  /** The same for a copy of a message that was read before, which can teach nothing. */
  reread(stamp: number, now: number): number {
    return Math.min(stamp + this.offset, now);
  }
}
