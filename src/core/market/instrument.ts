/** What the exchange's listing says of a book. Sizes are exact decimals, with no exponent or trailing zeros. */
export interface Instrument {
  venue: string;
  /** As the exchange spells it. */
  exchangeSymbol: string | null;
  /** `null` where there is no listing, as in a replay. */
  base: string | null;
  quote: string | null;
  tickSize: string | null;
  lotSize: string | null;
  /** `null` unless quantities count contracts. */
  contractSize: string | null;
}

/** What can be said of a book without a listing. */
export function unlistedInstrument(venue: string, exchangeSymbol: string | null = null): Instrument {
  return {
    venue,
    exchangeSymbol,
    base: null,
    quote: null,
    tickSize: null,
    lotSize: null,
    contractSize: null,
  };
}
