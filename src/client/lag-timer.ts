const PING_INTERVAL_MS = 1000;
const PINGS_PER_MAX_LAG = 3;

export interface LagLimits {
  maxLagMs: number;
  /** How long the link may stay late before it is given up. */
  patienceMs: number;
}

export interface LagEvents {
  ping: () => void;
  changed: (isLate: boolean) => void;
  gaveUp: () => void;
}

/**
 * Tells whether one connection is late. A pong follows all that the gateway knew when it got the ping, so the
 * connection is current as of the sending of the newest ping that has been answered.
 */
export class LagTimer {
  private currentAt = performance.now();
  private pingedAt = this.currentAt;
  private lateSince: number | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private readonly intervalMs: number;

  constructor(
    private readonly limits: LagLimits,
    private readonly events: LagEvents,
  ) {
    this.intervalMs = Math.min(PING_INTERVAL_MS, limits.maxLagMs / PINGS_PER_MAX_LAG);
    this.schedule();
  }

  onPong(sentAt: number): void {
    const now = performance.now();
    if (!(sentAt > this.currentAt && sentAt <= now)) return;
    this.currentAt = sentAt;
    // A link that is only just within the limit would be past it again before the next pong.
    if (this.lateSince === undefined || now - sentAt > this.limits.maxLagMs / 2) return;
    this.lateSince = undefined;
    this.events.changed(false);
  }

  /** Also for each frame: timers are throttled in a background tab, and may run after the frames of a pause. */
  check(): void {
    const now = performance.now();
    if (now >= this.pingedAt + this.intervalMs) {
      this.pingedAt = now;
      this.events.ping();
    }
    if (this.lateSince !== undefined) {
      if (now - this.lateSince >= this.limits.patienceMs) this.events.gaveUp();
    } else if (now >= this.currentAt + this.limits.maxLagMs) {
      this.lateSince = now;
      this.events.changed(true);
    }
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private schedule(): void {
    const lateAt = this.lateSince === undefined ? this.currentAt + this.limits.maxLagMs : Infinity;
    const wait = Math.min(lateAt, this.pingedAt + this.intervalMs) - performance.now();
    this.timer = setTimeout(() => {
      this.check();
      if (this.timer !== undefined) this.schedule();
    }, Math.ceil(wait));
  }
}
