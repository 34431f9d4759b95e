import type { SubscriptionFormat } from '../../adapter.js';

/** Just inside what Binance is known to accept. */
const MAX_URL_LENGTH = 7900;
const MAX_REQUEST_BYTES = 4000;
const REQUEST_OVERHEAD_BYTES = 64;

/** The combined stream. `namesOf` gives the names of a symbol's streams. */
export function combinedStreams(namesOf: (symbol: string) => string[]): SubscriptionFormat {
  const inUrl = (symbol: string): string =>
    namesOf(symbol).map(encodeURIComponent).join('/').replaceAll('%40', '@');
  return {
    opening(wsUrl, take) {
      const base = `${wsUrl}/stream?streams=`;
      const { symbols } = take(MAX_URL_LENGTH - base.length, (symbol) => inUrl(symbol).length + 1);
      return { url: base + symbols.map(inUrl).join('/'), symbols };
    },
    request(id, take) {
      const size = (symbol: string): number => Buffer.byteLength(JSON.stringify(namesOf(symbol)));
      const { op, symbols } = take(MAX_REQUEST_BYTES - REQUEST_OVERHEAD_BYTES, size);
      return {
        op,
        symbols,
        text: JSON.stringify({ method: op.toUpperCase(), params: symbols.flatMap(namesOf), id }),
      };
    },
  };
}
