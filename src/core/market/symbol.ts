export const MAX_NAME_LENGTH = 50;
/** Binance allows letters and digits of any script, and a few marks. */
const SYMBOL = /^[\p{L}\p{N}_.]+$/u;
/** A future as ccxt writes it: `BASE/QUOTE:SETTLEMENT`, and `-YYMMDD` unless it is perpetual. */
const UNIFIED_FUTURE = /^([^/:-]+)[/-]([^/:-]+):([^/:-]+)(?:-(\d{6}))?$/;
const INVERSE_FUTURE = /^[^:]+USD_(PERP|\d{6})$/;

/** Turns a name as people write it (`btc/usdt`, `USDM:BTC-USDT`, `BTC/USDT:USDT`) into the name of its book. */
export function normalizeName(text: string, defaultVenue?: string): string {
  const { prefix, symbol } = splitName((futureName(text) ?? text).replace(/[\s/-]/gu, ''));
  // The hyphen of a venue's name went with the others.
  const venue = prefix?.toLowerCase().replace(/(?<=.)linear$/, '-linear');
  return joinName(venue === defaultVenue ? undefined : venue, symbol.toUpperCase());
}

/** As `normalizeName`, and a symbol that only COIN-M can list needs no prefix. */
export function resolveName(text: string, defaultVenue?: string): string {
  const name = normalizeName(text);
  return normalizeName(INVERSE_FUTURE.test(name) ? joinName('coinm', name) : name, defaultVenue);
}

/** The asset in which a future settles tells its venue. */
function futureName(text: string): string | undefined {
  const match = UNIFIED_FUTURE.exec(text.replace(/\s/gu, '').toUpperCase());
  if (!match) return undefined;
  const [, base, quote, settlement] = match;
  const expiry = match.at(4);
  if (settlement === quote) return `usdm:${base}${quote}${expiry ? `_${expiry}` : ''}`;
  return settlement === base && quote === 'USD' ? `coinm:${base}USD_${expiry ?? 'PERP'}` : undefined;
}

/** A book from another venue than the default one has that venue as a prefix: `usdm:BTCUSDT`. */
export function splitName(name: string): { prefix: string | undefined; symbol: string } {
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
