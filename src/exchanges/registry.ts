// Every venue, by the name that users give it. No other file imports an exchange's folder, except compat/ Binance's.
import type { Adapter } from './adapter.js';
import { BINANCE } from './binance/index.js';
import { BYBIT } from './bybit/index.js';
import { COINBASE } from './coinbase/index.js';
import { KRAKEN } from './kraken/index.js';
import { OKX } from './okx/index.js';

export const VENUES = { ...BINANCE, ...OKX, ...BYBIT, ...COINBASE, ...KRAKEN } satisfies Record<
  string,
  Adapter
>;

export type VenueName = keyof typeof VENUES;
export const VENUE_NAMES = Object.keys(VENUES) as VenueName[];

export function isVenueName(name: string): name is VenueName {
  return Object.hasOwn(VENUES, name);
}
