import { apiError, type Reply } from './replies.js';
import { count, type Stats } from './stats.js';

export interface RateLimit {
  interval: 'SECOND' | 'MINUTE';
  intervalNum: number;
  limit: number;
}

interface Penalty {
  status: 429 | 418;
  /** What is left of the time for requests in flight. */
  graceMs: number;
  until: number;
  offences: number;
}

/** Requests that arrive this soon after a refusal may have been sent before the client heard of it. */
const IN_FLIGHT_MS = 500;
const GRACE_STEP_MS = 50;
const OFFENCES_BEFORE_BAN = 3;
const BAN_MS = 120_000;

/** The request weight of the one IP address that all clients are taken to share. */
export class WeightLimiter {
  readonly rateLimit: RateLimit;
  readonly headerName: string;
  private windowEnd = 0;
  private spent = 0;
  private penalty: Penalty | undefined;

  constructor(
    limit: number,
    private readonly windowMs: number,
    private readonly now: () => number,
    private readonly stats: Stats,
  ) {
    const seconds = windowMs / 1000;
    if (!Number.isInteger(seconds) || seconds < 1)
      throw new RangeError('weightWindowMs must be whole seconds');
    const [interval, intervalNum] =
      seconds === 60 ? (['MINUTE', 1] as const) : (['SECOND', seconds] as const);
    this.rateLimit = { interval, intervalNum, limit };
    this.headerName = `X-MBX-USED-WEIGHT-${intervalNum}${interval[0]}`;
  }

  get used(): number {
    return this.now() < this.windowEnd ? this.spent : 0;
  }

  spend(weight: number): void {
    const now = this.now();
    if (now >= this.windowEnd) {
      this.windowEnd = now - (now % this.windowMs) + this.windowMs;
      this.spent = 0;
    }
    this.spent += weight;
  }

  /** Charges a request, and returns the refusal if it may not go on. */
  charge(weight: number): Reply | undefined {
    if (this.penalty && this.now() < this.penalty.until) return this.refuseAgain(this.penalty);
    this.spend(weight);
    if (this.spent > this.rateLimit.limit) {
      count(this.stats.violations, 'weight');
      return this.penalise(429, this.windowEnd - this.now());
    }
    this.stats.weightUsed += weight;
    return undefined;
  }

  /** Refuses this request, and all others for `ms`. */
  penalise(status: 429 | 418, ms: number): Reply {
    this.penalty = { status, graceMs: IN_FLIGHT_MS, until: this.now() + ms, offences: 0 };
    runDownGrace(this.penalty);
    return this.refusal(this.penalty);
  }

  private refuseAgain(penalty: Penalty): Reply {
    if (penalty.graceMs <= 0) {
      count(this.stats.violations, 'retryAfter');
      penalty.offences++;
    }
    const ban = penalty.status === 429 && penalty.offences >= OFFENCES_BEFORE_BAN;
    return ban ? this.penalise(418, BAN_MS) : this.refusal(penalty);
  }

  private refusal({ status, until }: Penalty): Reply {
    const { limit, intervalNum, interval } = this.rateLimit;
    const message =
      status === 418
        ? `Way too much request weight used; IP banned until ${until}.`
        : `Too much request weight used; current limit is ${limit} request weight per ${intervalNum} ${interval}.`;
    const seconds = Math.max(0, Math.ceil((until - this.now()) / 1000));
    return { ...apiError(status, -1003, message), headers: { 'Retry-After': seconds } };
  }
}

/** In steps, so that a pause of this process is not held against a client whose request waited to be read. */
function runDownGrace(penalty: Penalty): void {
  const timer = setInterval(() => {
    penalty.graceMs -= GRACE_STEP_MS;
    if (penalty.graceMs <= 0) clearInterval(timer);
  }, GRACE_STEP_MS).unref();
}
