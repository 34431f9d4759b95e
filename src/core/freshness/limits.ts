// The times that follow from --max-lag. In this folder, all times are ms on one monotonic clock, which callers read.

/** The rest of `--max-lag` is for the least time that data takes to get here, and for noticing. */
const LEASE_SHARE = 0.9;
/** An exchange allows few pings a second, and three have to fit in a connection's lease. */
const MIN_CONNECTION_LEASE_MS = 1500;
const SILENCE_MS = 1000;
const DELIVERY_MS = 400;

export interface FreshnessLimits {
  /** False with `--max-lag 0`. Leases then never end, and no book is probed. */
  isEnabled: boolean;
  /** How long data may take to arrive. */
  leaseMs: number;
  /** How long a prompt update or pong keeps a connection's books live. */
  connectionLeaseMs: number;
  /** The shortest silence or delay that counts as unusual. */
  silenceMs: number;
  /** How long the diff of a change that a probe has shown may take to arrive. */
  catchUpMs: number;
}

/** `maxLagMs` is 0 for no limit. `batchMs` is how long the exchange gathers changes for one diff. */
export function limitsFor(maxLagMs: number, batchMs: number = 0): FreshnessLimits {
  const isEnabled = maxLagMs > 0;
  const leaseMs = isEnabled ? maxLagMs * LEASE_SHARE : Number.MAX_SAFE_INTEGER;
  return {
    isEnabled,
    leaseMs,
    connectionLeaseMs: Math.max(MIN_CONNECTION_LEASE_MS, leaseMs),
    silenceMs: isEnabled ? Math.min(SILENCE_MS, maxLagMs / 3) : SILENCE_MS,
    catchUpMs: batchMs + DELIVERY_MS,
  };
}
