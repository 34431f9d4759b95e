import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { atStartOfMinute } from '../ingest/rest-sync/harness.js';
import { startStreams, until } from './streams/harness.js';

export const API = { spot: '/api/v3', usdm: '/fapi/v1', coinm: '/dapi/v1' };
export const SYMBOLS = {
  spot: ['BTCUSDT', 'ETHUSDT'],
  usdm: ['BTCUSDT', 'ETHUSDT'],
  coinm: ['BTCUSD_PERP', 'ETHUSD_PERP'],
};

/** Sends one request, and lets simulated time pass until it is answered. */
export function send(url, { body, ...options } = {}) {
  return until(
    new Promise((resolve, reject) => {
      const read = async (reply) => {
        const content = await text(reply);
        const isJson = content && reply.headers['content-type']?.includes('json');
        return {
          status: reply.statusCode,
          headers: reply.headers,
          body: isJson ? JSON.parse(content) : content,
        };
      };
      request(url, options, (reply) => resolve(read(reply)))
        .on('error', reject)
        .end(body);
    }),
  );
}

/** A simulated Binance at the start of a minute, and a gateway that keeps only its BTCUSDT. */
export async function startRest({ venue = 'spot', ...options } = {}) {
  const symbols = [...new Set(['BTCUSDT', ...SYMBOLS[venue]])];
  const started = await startStreams({ venue, symbols, clockOffsetMs: atStartOfMinute(), ...options });
  const { gateway, exchange, stats } = started;
  const ask = (path, init) => send(gateway.base + API[venue] + path, init);
  return {
    ...started,
    ask,
    json: async (path) => (await ask(path)).body,
    /** What Binance itself answers. */
    direct: async (path) => (await send(exchange.restUrl + API[venue] + path)).body,
    requestsTo: (route) => stats.routes[route]?.requests ?? 0,
    own: (path, init) => send(gateway.url + path, init),
    books: async () => (await send(`${gateway.url}/books`)).body.books.map(({ symbol }) => symbol),
  };
}
