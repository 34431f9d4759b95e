// What Binance charges for the requests that are made both for clients and to keep memory current.
import type { BinanceVenue } from '../exchanges/binance/venues.js';
import { familyOf } from './family.js';

export function tradesWeight(row: BinanceVenue): number {
  return familyOf(row) === 'spot' ? 25 : 5;
}

export function klinesWeight(row: BinanceVenue, limit: number): number {
  if (familyOf(row) === 'spot') return 2;
  return limit < 100 ? 1 : limit < 500 ? 2 : limit <= 1000 ? 5 : 10;
}
