import type { MarketBook } from './market-book.js';
import { splitName } from './symbol.js';

/**
 * Why the prices of `books` cannot be compared, if they cannot. A book whose assets are not known goes by its symbol,
 * which must spell the pair of the others.
 */
export function describeMixedPairs(books: readonly MarketBook[]): string | undefined {
  const compared = books.filter(matters);
  const spellings = new Set(
    compared.map((entry) => assetsOf(entry)?.join('') ?? splitName(entry.name).symbol),
  );
  // USDT/USD and USD/TUSD are spelled alike.
  const pairs = new Set(compared.flatMap((entry) => assetsOf(entry)?.join('/') ?? []));
  if (spellings.size <= 1 && pairs.size <= 1) return undefined;
  return compared
    .map((entry) => `${entry.name} is ${assetsOf(entry)?.join('/') ?? 'known only by its name'}`)
    .join(', ');
}

/**
 * Why the quantities of books of one pair cannot be summed, if they cannot. A symbol that only spells its pair counts
 * coins on every venue, so such a book needs no listing.
 */
export function describeMixedUnits(books: readonly MarketBook[]): string | undefined {
  const compared = books.filter(matters);
  if (new Set(compared.map(unitOf)).size <= 1) return undefined;
  return compared.map((entry) => `${entry.name} counts ${unitOf(entry)}`).join(', ');
}

/** A book of which nothing is known yet has no price either, and so stands in nobody's way. */
function matters(entry: MarketBook): boolean {
  return entry.live !== undefined || assetsOf(entry) !== undefined;
}

function assetsOf({ instrument }: MarketBook): [base: string, quote: string] | undefined {
  return instrument?.base && instrument.quote ? [instrument.base, instrument.quote] : undefined;
}

function unitOf({ instrument }: MarketBook): string {
  return instrument?.contractSize ? `contracts of ${instrument.contractSize}` : 'coins';
}
