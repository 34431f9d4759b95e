import type { Problem } from '../../core/market/status.js';

/** Showing that served prices are current costs little, and goes before all else. */
export const CHECK_SHARE = 0.99;
/** What books that are down may use of the limit. The rest allows for others on the same IP. */
export const URGENT_SHARE = 0.95;
/** Renewing a horizon ahead of time spends twice as fast as waiting for it, so it stops while some is left. */
export const HORIZON_SHARE = 0.65;
/** Deepening and audits stop here, so that a dropped connection always finds budget left. */
export const BACKGROUND_SHARE = 0.5;
/** Requests for clients stop here, short of what books that are served need. */
const CLIENT_CEILING = 0.6;
/** They take no more than this themselves, which leaves some for deepening and audits. */
const CLIENT_SHARE = 0.4;

/** An exchange has raised weights fivefold overnight, and only a reply shows it. */
const MAX_WEIGHT_RISE = 5;

/** Our windows end this much after the exchange's, never before. */
const WINDOW_LAG_MS = 100;
/** A request sent this close to the end of a window may be counted in the next, so it is charged to both. */
const BOUNDARY_MS = 1000;
/** A smaller correction of the clock moves the end of the present window. A larger one may mean another window. */
const CLOCK_JUMP_MS = 500;
/** How long the exchange's count is believed, and how long a request that renews it holds up the others. */
const COUNT_FRESH_MS = 1000;
const COUNT_WAIT_MS = 500;

export interface Receipt {
  weight: number;
  window: number;
}

/** The request weight that this IP has used in the exchange's current window, and any order to hold off. */
export class WeightBudget {
  windowMs = 60_000;
  /** The exchange's clock minus `monotonic()`. The local clock only stands in until the exchange has spoken. */
  private clockOffset: number;
  private window = 0;
  private windowEnd = 0;
  private spent = 0;
  private spentAtBoundary = 0;
  private spentForClients = 0;
  /** The exchange's own count, which includes others on this IP. */
  private reported = 0;
  private inFlight = 0;
  private sentAt = -Infinity;
  private answeredAt = -Infinity;
  private hold: { until: number; cause?: Problem } = { until: -Infinity };

  constructor(
    public limit: number,
    private readonly monotonic: () => number = () => performance.now(),
  ) {
    this.clockOffset = Date.now() - monotonic();
  }

  /** The exchange's time, in epoch ms. */
  get exchangeTime(): number {
    return Math.floor(this.monotonic() + this.clockOffset);
  }

  get used(): number {
    this.roll();
    return Math.max(this.spent, this.reported + this.inFlight);
  }

  get isHeld(): boolean {
    return this.monotonic() < this.hold.until;
  }

  /** For the venues that share this budget with the one that was refused. */
  get holdCause(): Problem | undefined {
    return this.isHeld ? this.hold.cause : undefined;
  }

  /** Others may have spent anything since the last reply, so one request goes ahead of a burst to find out. */
  get awaitsCount(): boolean {
    this.roll();
    const now = this.monotonic();
    return this.inFlight > 0 && now - this.answeredAt > COUNT_FRESH_MS && now - this.sentAt < COUNT_WAIT_MS;
  }

  /** The time until the window ends, or until the order to hold off does. */
  get resetMs(): number {
    this.roll();
    return (this.isHeld ? this.hold.until : this.windowEnd) - this.monotonic();
  }

  /** The weight that may be spent now on requests that clients make through the gateway. */
  get roomForClients(): number {
    return Math.min(this.room(CLIENT_CEILING), this.limit * CLIENT_SHARE - this.spentForClients);
  }

  /** Call as such a request is sent, which spends its weight as any other does. */
  countForClients(weight: number): void {
    this.roll();
    this.spentForClients += weight;
  }

  /** The weight that may be spent now by work that is allowed `share` of the limit. */
  room(share: number): number {
    return this.isHeld ? 0 : this.limit * share - this.used;
  }

  hasRoom(weight: number, share: number): boolean {
    return !this.isHeld && this.room(share) >= weight;
  }

  /** Whether `weight` may join the requests under way: they must stay within `share` even if their weights have risen. */
  mayJoin(weight: number, share: number): boolean {
    const worst = this.used - this.inFlight + (this.inFlight + weight) * MAX_WEIGHT_RISE;
    return this.inFlight === 0 || worst <= this.limit * share;
  }

  spend(weight: number): Receipt {
    this.roll();
    this.spent += weight;
    this.inFlight += weight;
    this.sentAt = this.monotonic();
    const untilEnd = this.windowEnd - this.sentAt;
    if (untilEnd < Math.min(BOUNDARY_MS, this.windowMs / 4)) this.spentAtBoundary += weight;
    return { weight, window: this.window };
  }

  /** Ends a request, with the used-weight header of its reply if there was one. */
  settle({ weight, window }: Receipt, reported: number | undefined): void {
    this.roll();
    this.inFlight -= weight;
    if (window !== this.window) return;
    this.answeredAt = this.monotonic();
    // A count that has moved on is no cached one, and corrects our own sum if requests cost less than we think.
    if (reported !== undefined && reported > this.reported)
      this.spent = Math.min(this.spent, reported + this.inFlight);
    this.reported = Math.max(this.reported, reported ?? this.reported + weight);
  }

  /** Ends a request that got no reply. The exchange may have counted it all the same. */
  abandon({ weight, window }: Receipt): void {
    this.roll();
    this.inFlight -= weight;
    if (window === this.window) this.reported += weight;
  }

  holdOff(ms: number, cause?: Problem): void {
    const until = this.monotonic() + ms;
    if (until >= this.hold.until) this.hold = { until, cause };
  }

  /** Adopts the exchange's limit, and its clock: `serverTime` was at or before `receivedAt`. */
  calibrate(limit: number, windowMs: number, serverTime: number | undefined, receivedAt: number): void {
    this.roll();
    this.limit = limit;
    const offset = serverTime === undefined ? this.clockOffset : serverTime - receivedAt;
    const correction = offset - this.clockOffset;
    const isSameWindow = Math.abs(correction) < CLOCK_JUMP_MS && windowMs === this.windowMs;
    this.clockOffset = offset;
    this.windowMs = windowMs;
    this.windowEnd = isSameWindow ? this.windowEnd - correction : this.endOfWindow();
  }

  private roll(): void {
    const overdue = this.monotonic() - this.windowEnd;
    if (overdue < 0) return;
    this.spent = overdue < this.windowMs ? this.spentAtBoundary : 0;
    this.spentAtBoundary = this.spentForClients = this.reported = 0;
    this.answeredAt = -Infinity;
    this.window++;
    this.windowEnd = this.endOfWindow();
  }

  private endOfWindow(): number {
    const now = this.monotonic();
    return now + this.windowMs - ((now + this.clockOffset - WINDOW_LAG_MS) % this.windowMs);
  }
}
