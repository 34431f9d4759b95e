import type { Problem } from '../../core/market/status.js';
import { refusalOf } from '../link/network.js';

export const RESTRICTED_LOCATION: Problem = {
  reason: 'restricted-location',
  detail: 'Binance does not serve this location (HTTP 451). In the United States, use --venue us',
};

/** What it means when Binance answers the upgrade of a stream with `status`. */
export function streamRefusal(status: number): Problem {
  return status === 451 ? RESTRICTED_LOCATION : refusalOf('the stream', status);
}
