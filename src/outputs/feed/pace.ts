/** The window of a client that keeps up, which is far longer than its round trip. */
const MAX_WINDOW_MS = 1000;
/** A backlog holds up to two windows of the feed, so a new client starts with short ones. */
const FIRST_WINDOW_MS = 320;
const MIN_WINDOW_MS = 50;
/** A slow client's window settles where the backlog that it lets through takes this long to read. */
const TARGET_DRAIN_MS = 2000;
/** Once a client has been late, a prompt echo counts for little, or a lull in the market would pass for a faster reader. */
const GROWTH = { quick: 1.25, wary: 1.02 };

/**
 * Whether a client keeps up, judged by the numbered pings that it has echoed. Unsent bytes cannot tell, as the
 * kernels' buffers hold minutes of a thin feed. One ping goes out in each window, and is due by the end of it.
 */
export class Pace {
  /** From a missed ping until the echo of the next, which marks the end of the backlog. */
  isLate = false;
  private windowMs = FIRST_WINDOW_MS;
  private growthPerPing = GROWTH.quick;
  private windowStart = -Infinity;
  private awaited = 0;
  private lastSent = 0;
  private lastEchoed = 0;

  get isEchoDue(): boolean {
    return this.lastEchoed > 0 && this.lastEchoed < this.lastSent;
  }

  /** A client that has never echoed a ping may be unable to, and is not judged by them. */
  isPingDue(now: number): boolean {
    return now - this.windowStart >= this.windowMs && this.lastEchoed > 0 && !this.isLate;
  }

  /** Ends a window, and starts the next with `ping`. */
  startWindow(ping: number, now: number): void {
    this.isLate = this.lastEchoed < this.awaited;
    if (this.isLate) this.growthPerPing = GROWTH.wary;
    else this.scaleWindow(this.growthPerPing);
    this.awaited = ping;
    this.windowStart = now;
    this.onSent(ping);
  }

  onSent(ping: number): void {
    this.lastSent = ping;
  }

  /** Returns whether the client has read further than was known. An echo stands for all the pings before it. */
  onEcho(ping: number, now: number): boolean {
    if (!(ping > this.lastEchoed && ping <= this.lastSent)) return false;
    this.lastEchoed = ping;
    if (this.isLate && ping >= this.awaited) {
      this.isLate = false;
      this.scaleWindow(Math.min(TARGET_DRAIN_MS / (now - this.windowStart), GROWTH.quick));
    }
    return true;
  }

  private scaleWindow(factor: number): void {
    this.windowMs = Math.max(MIN_WINDOW_MS, Math.min(MAX_WINDOW_MS, this.windowMs * factor));
  }
}
