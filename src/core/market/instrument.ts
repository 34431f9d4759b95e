/** What the exchange's listing says of a book. Sizes are exact decimals, with no exponent or trailing zeros. */
export interface Instrument {
  venue: string;
  /** As the exchange spells it. */
  exchangeSymbol: string;
  base: string;
  quote: string;
  tickSize: string | null;
  lotSize: string | null;
  /** `null` unless quantities count contracts. */
  contractSize: string | null;
}
