import type { Problem } from '../../core/market/status.js';

export const FIREWALL_STATUS = 403;
/** One refusal may be a fluke. A real block lasts about five minutes, and longer if requests go on. */
const WAIT_SECONDS = { first: 10, max: 300 };

/** How long to stay away from a host that answers 403. It has no jitter, which could only shorten the wait. */
export class Firewall {
  readonly problem: Problem;
  private nextWait = WAIT_SECONDS.first;
  private blockedUntil = 0;

  constructor(url: string) {
    const detail = `a firewall blocks access to ${new URL(url).host} (HTTP 403), so retries wait up to 5 minutes`;
    this.problem = { reason: 'rate-limited', detail };
  }

  /** Counts a refusal, and returns the seconds to wait. Those that come during one wait count once. */
  block(askedSeconds: number = 0): number {
    const now = performance.now();
    if (now >= this.blockedUntil) {
      this.blockedUntil = now + this.nextWait * 1000;
      this.nextWait = Math.min(2 * this.nextWait, WAIT_SECONDS.max);
    }
    return Math.max(askedSeconds, Math.ceil(Math.round(this.blockedUntil - now) / 1000));
  }

  /** Something got through. During a wait, that was sent before the block and shows nothing. */
  pass(): void {
    if (performance.now() >= this.blockedUntil) this.nextWait = WAIT_SECONDS.first;
  }
}
