import type { FreshnessLimits, Line } from '../../core/sync/freshness.js';

/** What one connection has shown of its own delay. */
export class LineEvidence implements Line {
  confirmedAt = -Infinity;
  hasBeenOnTime = false;
  /** How late the last diff since the last pong came. */
  private latenessMs = 0;

  constructor(private readonly limits: FreshnessLimits) {}

  get isLate(): boolean {
    return this.latenessMs > this.limits.silenceMs;
  }

  hasLapsed(now: number): boolean {
    return now > this.confirmedAt + this.limits.lineLeaseMs;
  }

  takeDiff(sentAt: number, now: number): void {
    this.latenessMs = now - sentAt;
    this.hasBeenOnTime ||= !this.isLate;
    if (sentAt > this.confirmedAt) this.confirmedAt = sentAt;
  }

  /** An answer to a ping or a handshake. Whatever gives those may stand in front of a backlog. */
  takeAnswer(askedAt: number): void {
    this.confirmedAt = Math.max(this.confirmedAt, askedAt - this.latenessMs);
    this.latenessMs = 0;
  }
}
