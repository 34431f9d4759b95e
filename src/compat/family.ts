import type { BinanceVenue } from '../exchanges/binance/venues.js';

export type Family = 'spot' | 'usdm' | 'coinm';

export function familyOf({ apiPath }: BinanceVenue): Family {
  return apiPath.startsWith('/api/') ? 'spot' : apiPath.startsWith('/fapi/') ? 'usdm' : 'coinm';
}

/** What COIN-M's replies call a contract's pair. */
export function pairOf(symbol: string): string {
  return symbol.split('_')[0];
}
