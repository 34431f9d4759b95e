import type { Dialect } from '../../link/subscriptions.js';

/** Just inside what Binance is known to accept. */
const MAX_URL_LENGTH = 7900;
const MAX_REQUEST_BYTES = 4000;
const REQUEST_OVERHEAD_BYTES = 64;

/** The combined stream. `namesOf` gives the names of a symbol's streams. */
export function binanceDialect(namesOf: (symbol: string) => string[]): Dialect {
  const inUrl = (symbol: string): string =>
    namesOf(symbol).map(encodeURIComponent).join('/').replaceAll('%40', '@');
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
