import type { Dialect } from '../../link/subscriptions.js';
import { streamRefusal } from '../refusals.js';

/** Just inside what Binance is known to accept. */
const MAX_URL_LENGTH = 7900;
const MAX_REQUEST_BYTES = 4000;
const REQUEST_OVERHEAD_BYTES = 64;

/** The combined stream. `suffix` is what follows the symbol in a stream's name. */
export function binanceDialect(suffix: string): Dialect {
  const streamName = (symbol: string): string => symbol.toLowerCase() + suffix;
  const urlName = (symbol: string): string => encodeURIComponent(symbol.toLowerCase()) + suffix;
  return {
    opening(wsUrl, pending) {
      const base = `${wsUrl}/stream?streams=`;
      const { symbols } = pending.take(MAX_URL_LENGTH - base.length, (symbol) => urlName(symbol).length + 1);
      return { url: base + symbols.map(urlName).join('/'), symbols };
    },
    request(id, pending) {
      const size = (symbol: string): number => Buffer.byteLength(`"${streamName(symbol)}",`);
      const { method, symbols } = pending.take(MAX_REQUEST_BYTES - REQUEST_OVERHEAD_BYTES, size);
      return { method, symbols, text: JSON.stringify({ method, params: symbols.map(streamName), id }) };
    },
    refusal: streamRefusal,
  };
}
