import type { Problem } from '../../core/market/status.js';

export const FIREWALL_STATUS = 403;
/** One refusal may be a fluke. A real block lasts about five minutes, and longer if requests go on. */
const WAIT_SECONDS = { first: 10, max: 300 };
/** What CloudFront and Cloudflare say when they block a country. */
const BLOCKED_COUNTRY = /access from your country|banned the country/i;
/** What Bybit says when it bans an address, and how long the ban lasts. */
const BAN = { words: /access too frequent/i, seconds: 600 };

/** How long to stay away from a host that answers 403. It has no jitter, which could only shorten the wait. */
export class Firewall {
  private readonly host: string;
  private nextWait = WAIT_SECONDS.first;
  private blockedUntil = 0;

  constructor(url: string) {
    this.host = new URL(url).host;
  }

  /** Counts a refusal with these `words`, and returns the seconds to wait. Those that come during one wait count once. */
  block(askedSeconds: number = 0, words: string = ''): { problem: Problem; seconds: number } {
    const now = performance.now();
    if (now >= this.blockedUntil) {
      this.blockedUntil = now + this.nextWait * 1000;
      this.nextWait = Math.min(2 * this.nextWait, WAIT_SECONDS.max);
    }
    const banSeconds = BAN.words.test(words) ? BAN.seconds : 0;
    const seconds = Math.max(askedSeconds, banSeconds, Math.ceil(Math.round(this.blockedUntil - now) / 1000));
    if (BLOCKED_COUNTRY.test(words)) {
      const detail = `${this.host} does not serve this location (HTTP 403)`;
      return { problem: { reason: 'restricted-location', detail }, seconds };
    }
    const wait = banSeconds > 0 ? '10 minutes' : 'up to 5 minutes';
    const detail = `a firewall blocks access to ${this.host} (HTTP 403), so retries wait ${wait}`;
    return { problem: { reason: 'rate-limited', detail }, seconds };
  }

  /** Something got through. During a wait, that was sent before the block and shows nothing. */
  pass(): void {
    if (performance.now() >= this.blockedUntil) this.nextWait = WAIT_SECONDS.first;
  }
}
