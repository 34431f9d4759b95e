const MINUTE_MS = 60_000;
const MINUTES_KEPT = 5;
/** Fewer updates say too little about the pauses that a book makes. */
const MIN_UPDATES = 20;
/** A steady book has had no longer silence. */
const STEADY_MS = 500;

/** Rule 3: a book is overdue once it has been silent for twice its longest silence of the last five minutes. */
export class SilenceHistory {
  /** When the present silence began. */
  silentSince = Infinity;
  /** How many snapshots have shown since then that the market is silent too. */
  private confirmations = 0;
  /** The book rests on a REST snapshot alone, which can be out of date. Until an update comes, any silence is unusual. */
  isUnproven = false;
  private updates = 0;
  private lastSentAt = Infinity;
  private minute = 0;
  /** The longest silence that ended in each minute, newest first. */
  private longestByMinute = [0];
  private longestMs = 0;

  get isSteady(): boolean {
    return this.updates >= MIN_UPDATES && this.longestMs <= STEADY_MS;
  }

  /** The present silence as a multiple of the longest that is usual. The book is overdue from 1 on. */
  overdueRatio(now: number, leastMs: number): number {
    // A REST that lags agrees once with a steady book whose stream has stopped, so that book is probed twice.
    if (this.confirmations >= (this.isSteady ? 2 : 1)) return 0;
    const silenceMs = now - this.silentSince;
    if (this.isUnproven) return silenceMs / leastMs;
    return this.updates < MIN_UPDATES ? 0 : silenceMs / Math.max(leastMs, 2 * this.longestMs);
  }

  takeUpdate(sentAt: number, now: number): void {
    const minute = Math.floor(now / MINUTE_MS);
    if (minute !== this.minute) this.startMinute(minute);
    // A network delay lengthens the time between arrivals, and a clock step the time between sendings. So the shorter counts.
    const silenceMs = Math.min(now - this.silentSince, sentAt - this.lastSentAt);
    if (silenceMs > this.longestByMinute[0]) this.longestByMinute[0] = silenceMs;
    if (silenceMs > this.longestMs) this.longestMs = silenceMs;
    this.updates++;
    this.restart(sentAt, now);
  }

  /** A snapshot from `asOf` has agreed with the book. One from the first `leastMs` says little about a long silence. */
  confirm(asOf: number, leastMs: number): void {
    if (asOf - this.silentSince >= leastMs) this.confirmations++;
  }

  /** Begins a silence without counting the last one. Call when updates were missed, as the market was not silent then. */
  restart(sentAt: number, now: number): void {
    this.lastSentAt = sentAt;
    this.silentSince = now;
    this.confirmations = 0;
    this.isUnproven = false;
  }

  private startMinute(minute: number): void {
    const passed = new Array<number>(Math.min(minute - this.minute, MINUTES_KEPT)).fill(0);
    this.minute = minute;
    this.longestByMinute = [...passed, ...this.longestByMinute].slice(0, MINUTES_KEPT);
    this.longestMs = Math.max(...this.longestByMinute);
  }
}
