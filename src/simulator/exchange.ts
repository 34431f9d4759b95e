import type { FaultPlan } from './fault-plan.js';
import type { Link } from './link.js';
import type { Market } from './market.js';
import type { Stats } from './stats.js';
import type { WeightLimiter } from './weight-limiter.js';

/** What the REST and stream servers share. */
export interface Exchange {
  readonly markets: ReadonlyMap<string, Market>;
  readonly plan: FaultPlan;
  readonly stats: Stats;
  readonly limiter: WeightLimiter;
  readonly link: Link;
  /** A subscription to a book is answered with a snapshot of the recent past, and then the diffs since. */
  readonly oldSnapshots: boolean;
  /** The exchange's clock, in epoch milliseconds. */
  readonly now: () => number;
}

export const MAX_URL_LENGTH = 8000;

/** Letters of any script are allowed, except for lower-case ASCII. */
export function isSymbolName(name: string): boolean {
  return /^[\p{L}\p{N}_.-]{1,50}$/u.test(name) && !/[a-z]/.test(name);
}

export function splitUrl(url = '/'): { path: string; query: URLSearchParams } {
  const mark = url.includes('?') ? url.indexOf('?') : url.length;
  return { path: url.slice(0, mark), query: new URLSearchParams(url.slice(mark)) };
}
