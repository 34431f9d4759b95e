import { Random } from './random.js';
import { toUnits, unitsOf, USUAL_UNITS, type Units } from './units.js';

/** What an exchange calls a market. */
export interface Naming {
  /** The market's key, in the gateway's spelling: `BTCUSDTSWAP`. */
  name: string;
  /** In the exchange's spelling: `BTC-USDT-SWAP`. */
  symbol: string;
  baseAsset: string;
  quoteAsset: string;
  /** What follows the pair in a contract's symbol, such as `SWAP`. Empty if nothing does. */
  contract: string;
}

export interface Instrument extends Naming {
  pair: string;
  /** The same for all markets whose prices should be close. */
  priceKey: string;
  /** Seeds the order flow. */
  course: string;
  prices: Units;
  openingPrice: bigint;
  tickSize: bigint;
  lotSize: bigint;
  /** The size of an ordinary level, in lots. */
  typicalLots: number;
}

type Scale = Pick<Instrument, 'prices' | 'openingPrice' | 'tickSize' | 'lotSize' | 'typicalLots'>;

const WELL_KNOWN = new Map<string, Scale>([
  ['BTCUSDT', scale('96500', '0.01', '0.00001', 40_000)],
  ['ETHUSDT', scale('3400', '0.01', '0.0001', 60_000)],
  ['BNBUSDT', scale('690', '0.01', '0.001', 12_000)],
  ['SOLUSDT', scale('190', '0.01', '0.001', 200_000)],
  ['XRPUSDT', scale('2.3', '0.0001', '0.1', 90_000)],
  ['DOGEUSDT', scale('0.32', '0.00001', '1', 80_000)],
  ['ETHBTC', scale('0.035', '0.00001', '0.0001', 90_000)],
  ['PEPEUSDT', scale('0.000018', '0.00000001', '1', 2e10)],
  ['SHIBUSDT', scale('0.000022', '0.00000001', '1', 1e10)],
  ['BTCIDR', scale('1544876773', '1', '0.00001', 3_000)],
  ['BTCUSD_PERP', scale('96500', '0.1', '1', 900)],
  ['ETHUSD_PERP', scale('3400', '0.01', '1', 4_000)],
]);

/** Only some exchanges list a coin whose price needs more than eight places. */
const FINE = new Map<string, Scale>([
  ['BABYDOGEUSDT', scale('0.0000000004321', '0.0000000000001', '1', 1e11, unitsOf(16))],
]);

const QUOTE_ASSET = /(?:FDUSD|USDT|USDC|USD|BTC|ETH|BNB|EUR|TRY|IDR)$/;
const DOLLAR = /^(?:FDUSD|USDT|USDC|USD)$/;

export interface Listing {
  /** Sets this exchange's order flow apart from that of others with the same seed. */
  flow?: string;
  hasFinePrices?: boolean;
}

export function describeInstrument(
  naming: Naming,
  seed: number,
  { flow = '', hasFinePrices }: Listing,
): Instrument {
  const { name, baseAsset, quoteAsset } = naming;
  const likeName = (baseAsset + quoteAsset.replace(DOLLAR, 'USDT')).toUpperCase();
  const ownScale =
    (hasFinePrices ? FINE.get(likeName) : undefined) ??
    WELL_KNOWN.get(name) ??
    WELL_KNOWN.get(likeName) ??
    inventScale(new Random(seed, `${likeName} scale`));
  const priceKey = `${likeName} ${ownScale.prices.places}`;
  return { ...naming, ...ownScale, pair: baseAsset + quoteAsset, priceKey, course: flow + name };
}

/** Guesses where the quote asset starts in a pair such as `BTCUSDT`. */
export function splitPair(pair: string): [base: string, quote: string] {
  const quote = QUOTE_ASSET.exec(pair)?.[0] ?? pair.slice(-3);
  return [pair.slice(0, -quote.length), quote];
}

/** The size of an inverse contract. */
export function dollarsPerContract({ baseAsset }: Naming): number {
  return baseAsset === 'BTC' ? 100 : 10;
}

function scale(
  openingPrice: string,
  tickSize: string,
  lotSize: string,
  typicalLots: number,
  prices = USUAL_UNITS,
): Scale {
  return {
    prices,
    openingPrice: prices.toUnits(openingPrice),
    tickSize: prices.toUnits(tickSize),
    lotSize: toUnits(lotSize),
    typicalLots,
  };
}

/** Cheaper coins trade in larger lots, so a level is worth about the same everywhere. */
function inventScale(random: Random): Scale {
  const magnitude = BigInt(random.between(2, 6));
  const tickSize = 10n ** magnitude;
  return {
    prices: USUAL_UNITS,
    openingPrice: tickSize * BigInt(random.between(30_000, 300_000)),
    tickSize,
    lotSize: 10n ** (10n - magnitude),
    typicalLots: random.between(2_000, 50_000),
  };
}
