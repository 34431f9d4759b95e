import type { Problem } from '../../core/market/status.js';

export const RESTRICTED_LOCATION: Problem = {
  reason: 'restricted-location',
  detail: 'Binance does not serve this location (HTTP 451). In the United States, use --venue us',
};

/** What it means when Binance answers the upgrade of a stream with `status`. */
export function streamRefusal(status: number): Problem {
  if (status === 451) return RESTRICTED_LOCATION;
  const reason = status === 429 || status === 418 ? 'rate-limited' : 'disconnected';
  return { reason, detail: `the stream was refused with HTTP ${status}` };
}
