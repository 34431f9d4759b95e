import { z } from 'zod';
import type { Listed } from '../pushed/protocol.js';
import { sizeOf } from '../pushed/reading.js';
import { pushedVenue } from '../pushed/venue.js';
import { DEPTHS, krakenReader } from './reader.js';

/** The last two restrict orders, but the pair still trades. */
const TRADING = ['online', 'limit_only', 'reduce_only'];
const INSTRUMENTS =
  '{"method":"subscribe","params":{"channel":"instrument","include_tokenized_assets":true}}';

const listing = z.object({
  data: z.object({
    pairs: z.array(
      z.object({
        symbol: z.string(),
        status: z.string(),
        qty_precision: z.number().optional(),
        price_increment: z.number().optional(),
        qty_increment: z.number().optional(),
      }),
    ),
  }),
});

export const KRAKEN = {
  kraken: pushedVenue(
    { restUrl: 'https://api.kraken.com', wsUrl: 'wss://ws.kraken.com' },
    {
      path: '/v2',
      depths: DEPTHS,
      hasIds: false,
      servesQuotes: false,
      batchMs: 0,
      limits: {
        booksPerConnection: 100,
        // About 150 bring a ban. Each listing takes one, as REST spells the symbols in another way.
        attempts: [{ count: 130, spare: 90, spanMs: 600_000 }],
        retryMs: 5000,
        listingMs: 15_000,
      },
      keepAlive: '{"method":"ping"}',
      requests({ op: method, streams, symbols: symbol, depth }) {
        const trades = { channel: 'trade', symbol, ...(method === 'subscribe' && { snapshot: false }) };
        const params = { depth: [{ channel: 'book', symbol, depth }], bbo: [], trades: [trades] };
        return streams.flatMap((stream) =>
          params[stream].map((params) => JSON.stringify({ method, params })),
        );
      },
      reader: krakenReader,
      list: async (ask) =>
        readListing(
          await ask.ask(INSTRUMENTS, ({ channel, success }) => channel === 'instrument' || success === false),
        ),
    },
  ),
};

function readListing(message: unknown): Listed[] {
  return listing.parse(message).data.pairs.map((pair) => {
    const [base, quote = ''] = pair.symbol.split('/');
    return {
      exchangeSymbol: pair.symbol,
      halt: TRADING.includes(pair.status) ? undefined : pair.status,
      base,
      quote,
      tickSize: sizeOf(pair.price_increment),
      lotSize: sizeOf(pair.qty_increment ?? `1e-${pair.qty_precision ?? ''}`),
      contractSize: null,
    };
  });
}
