// How each exchange spells the futures that ccxt calls `BASE/QUOTE:SETTLE`, or `BASE/QUOTE:SETTLE-YYMMDD` if dated.

export interface Future {
  base: string;
  quote: string;
  /** It settles in the base asset, and not in the quote. */
  isInverse: boolean;
  /** `YYMMDD`. Unset for a perpetual. */
  expiry: string | undefined;
}

/** Gives the venue and symbol of a future, or `undefined` if no venue of that exchange can list it. */
type Speller = (future: Future) => { prefix: string; symbol: string } | undefined;

const MONTHS = ['JAN', 'FEB', 'MAR', 'APR', 'MAY', 'JUN', 'JUL', 'AUG', 'SEP', 'OCT', 'NOV', 'DEC'];

const binance: Speller = ({ base, quote, isInverse, expiry }) =>
  isInverse
    ? { prefix: 'coinm', symbol: `${base}${quote}_${expiry ?? 'PERP'}` }
    : { prefix: 'usdm', symbol: `${base}${quote}${expiry ? `_${expiry}` : ''}` };

const okx: Speller = ({ base, quote, isInverse, expiry }) => {
  // `BTC-USD-SWAP` is the inverse contract, so the linear one has a suffix.
  const suffix = quote === 'USD' && !isInverse ? '_UM' : '';
  return { prefix: 'okx', symbol: `${base}-${quote}${suffix}-${expiry ?? 'SWAP'}` };
};

const bybit: Speller = ({ base, quote, isInverse, expiry }) => {
  if (isInverse) return undefined;
  const day = expiry && `-${expiry.slice(4)}${MONTHS[Number(expiry.slice(2, 4)) - 1]}${expiry.slice(0, 2)}`;
  // Contracts in USDC leave out their quote.
  const symbol = quote === 'USDC' ? `${base}${day ?? 'PERP'}` : `${base}${quote}${day ?? ''}`;
  return { prefix: 'bybit-linear', symbol };
};

/** By each venue of the exchange. Binance.US and the testnet are exchanges of their own, and have no futures here. */
export const FUTURE_SPELLERS = new Map<string, Speller>([
  ['spot', binance],
  ['usdm', binance],
  ['coinm', binance],
  ['okx', okx],
  ['bybit', bybit],
  ['bybit-linear', bybit],
]);
