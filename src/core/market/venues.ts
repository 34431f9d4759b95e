import type { MarketBook } from './market-book.js';
import type { Market } from './market.js';
import { splitName } from './symbol.js';

/** The name tells it even on an edge that has heard no ingest yet. Only a replay may not know it. */
export function venueOf({ name, instrument }: MarketBook, { defaultVenue }: Market): string {
  return splitName(name).prefix ?? defaultVenue ?? instrument?.venue ?? 'unknown';
}

export function booksByVenue(market: Market): Map<string, MarketBook[]> {
  const groups = new Map<string, MarketBook[]>();
  for (const entry of market.books) {
    const venue = venueOf(entry, market);
    const group = groups.get(venue);
    if (group) group.push(entry);
    else groups.set(venue, [entry]);
  }
  return groups;
}
