export const MAX_NAME_LENGTH = 50;
/** Binance allows letters and digits of any script, and a few marks. */
const SYMBOL = /^[\p{L}\p{N}_.]+$/u;

/** Turns a name as people write it (`btc/usdt`, `USDM:BTC-USDT`) into the name of its book. */
export function normalizeName(text: string, defaultVenue?: string): string {
  const { prefix, symbol } = splitName(text.replace(/[\s/-]/gu, ''));
  const venue = prefix?.toLowerCase();
  return joinName(venue === defaultVenue ? undefined : venue, symbol.toUpperCase());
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
