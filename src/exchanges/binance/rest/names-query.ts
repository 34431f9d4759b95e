import type { BinanceVenue } from '../venues.js';

const MAX_NAMES_LENGTH = 4000;

/** Replies about every symbol are large. This asks for some alone, if the venue can and they fit well in a URL. */
export function namesQuery(venue: BinanceVenue, names: string[]): { symbols: string } | undefined {
  const symbols = JSON.stringify(names);
  const canName = venue.listsByName && names.length > 0;
  return canName && encodeURIComponent(symbols).length <= MAX_NAMES_LENGTH ? { symbols } : undefined;
}
