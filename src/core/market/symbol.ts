import { FUTURE_SPELLERS } from './ccxt-names.js';

export const MAX_NAME_LENGTH = 50;
/** Binance allows letters and digits of any script, and a few marks. */
const SYMBOL = /^[\p{L}\p{N}_.]+$/u;
/** A future as ccxt writes it, after any prefix: `BASE/QUOTE:SETTLE`, and `-YYMMDD` unless it is perpetual. */
const CCXT_FUTURE = /^(?:([^:]+):)?([^/:-]+)[/-]([^/:-]+):([^/:-]+)(?:-(\d{6}))?$/;
const COINM_SYMBOL = /^.+USD_(PERP|\d{6})$/;

export interface NameParts {
  prefix: string | undefined;
  symbol: string;
}

/**
 * Reads a name as people write it (`btc/usdt`, `USDM:BTC-USDT`, `BTC/USDT:USDT`). The symbol keeps its case and marks.
 * A ccxt name stays on the exchange of its prefix, or else on that of `defaultVenue`.
 */
export function readName(text: string, defaultVenue: string = 'spot'): NameParts {
  const name = text.replace(/\s/gu, '');
  const { prefix, symbol } = splitName(name);
  return readFuture(name, defaultVenue) ?? { prefix: prefix && venueOf(prefix), symbol };
}

/** Turns a name as people write it into the name of its book, unless that has twins. */
export function normalizeName(text: string, defaultVenue?: string): string {
  const { prefix, symbol } = readName(text, defaultVenue);
  return joinName(prefix === defaultVenue ? undefined : prefix, normalizeSymbol(symbol));
}

export function normalizeSymbol(spelling: string): string {
  return spelling.replace(/[\s/-]/gu, '').toUpperCase();
}

/** As `normalizeName`, and a symbol that only COIN-M can list needs no prefix. */
export function resolveName(text: string, defaultVenue?: string): string {
  return normalizeName(needsCoinmPrefix(readName(text, defaultVenue)) ? `coinm:${text}` : text, defaultVenue);
}

export function needsCoinmPrefix({ prefix, symbol }: NameParts): boolean {
  return prefix === undefined && COINM_SYMBOL.test(normalizeSymbol(symbol));
}

function venueOf(prefix: string): string {
  const letters = normalizeSymbol(prefix).toLowerCase();
  return letters === 'binance' ? 'spot' : letters.replace(/(?<=.)linear$/, '-linear');
}

function readFuture(name: string, defaultVenue: string): NameParts | undefined {
  const match = CCXT_FUTURE.exec(name.toUpperCase());
  if (!match) return undefined;
  const [, , base, quote, settle] = match;
  const isInverse = settle === base && quote === 'USD';
  if (settle !== quote && !isInverse) return undefined;
  const venue = venueOf(match.at(1) ?? defaultVenue);
  const spelled = FUTURE_SPELLERS.get(venue)?.({ base, quote, isInverse, expiry: match.at(5) });
  // With its colon, this symbol is valid nowhere.
  return spelled ?? { prefix: venue, symbol: `${base}${quote}:${settle}` };
}

/** A book from another venue than the default one has that venue as a prefix: `usdm:BTCUSDT`. */
export function splitName(name: string): NameParts {
  const colon = name.indexOf(':');
  return { prefix: colon < 0 ? undefined : name.slice(0, colon), symbol: name.slice(colon + 1) };
}

export function joinName(prefix: string | undefined, symbol: string): string {
  return prefix === undefined ? symbol : `${prefix}:${symbol}`;
}

export const LOCAL_PREFIX = 'local';

/** Whether a book is the matching engine's, and not an exchange's. */
export function isLocal(name: string): boolean {
  return splitName(name).prefix === LOCAL_PREFIX;
}

/** Whether `name` is a symbol, without a prefix. */
export function isValidName(name: string): boolean {
  return name.length <= MAX_NAME_LENGTH && SYMBOL.test(name);
}

/** In a pattern, `*` stands for any run of characters, or none. */
export function isPattern(name: string): boolean {
  return name.includes('*');
}

/** Tells whether a whole symbol fits `pattern`. Both are normalized, and have no prefix. */
export function matcherOf(pattern: string): (symbol: string) => boolean {
  const parts = pattern.split(/\*+/).map((part) => part.replace(/[\\^$.+?()[\]{}|]/g, '\\$&'));
  const whole = new RegExp(`^${parts.join('.*')}$`, 's');
  return (symbol) => whole.test(symbol);
}
