import type { Dialect } from '../../link/subscriptions.js';

/** Just inside what Binance is known to accept. */
const MAX_URL_LENGTH = 7900;
const MAX_REQUEST_BYTES = 4000;
const REQUEST_OVERHEAD_BYTES = 64;

/** The combined stream. Each of `suffixes` follows the symbol in the name of one of its streams. */
export function binanceDialect(suffixes: string[]): Dialect {
  const namesOf = (symbol: string): string[] => suffixes.map((suffix) => symbol.toLowerCase() + suffix);
  const inUrl = (symbol: string): string =>
    suffixes.map((suffix) => encodeURIComponent(symbol.toLowerCase()) + suffix).join('/');
  return {
    opening(wsUrl, pending) {
      const base = `${wsUrl}/stream?streams=`;
      const { symbols } = pending.take(MAX_URL_LENGTH - base.length, (symbol) => inUrl(symbol).length + 1);
      return { url: base + symbols.map(inUrl).join('/'), symbols };
    },
    request(id, pending) {
      const size = (symbol: string): number => Buffer.byteLength(JSON.stringify(namesOf(symbol)));
      const { method, symbols } = pending.take(MAX_REQUEST_BYTES - REQUEST_OVERHEAD_BYTES, size);
      return { method, symbols, text: JSON.stringify({ method, params: symbols.flatMap(namesOf), id }) };
    },
  };
}
