import { z } from 'zod';
import type { Stream } from '../../core/market/streams.js';
import type { InBandAdapter, Listed } from '../adapter.js';
import { sizeOf } from '../reading.js';
import { coinbaseReader } from './reader.js';

const CHANNELS: Record<Stream, string[]> = { depth: ['level2'], bbo: [], trades: ['market_trades'] };

const listing = z.object({
  products: z.array(
    z.object({
      product_id: z.string(),
      status: z.string(),
      trading_disabled: z.boolean().optional(),
      price_increment: z.string().optional(),
      base_increment: z.string().optional(),
      alias: z.string().optional(),
    }),
  ),
});

export const COINBASE: Record<'coinbase', InBandAdapter> = {
  coinbase: {
    sync: 'in-band',
    restUrl: 'https://api.coinbase.com',
    wsUrl: 'wss://advanced-trade-ws.coinbase.com',
    streamPath: '',
    depths: [],
    hasIds: false,
    servesQuotes: false,
    batchMs: 50,
    limits: {
      booksPerConnection: 30,
      // An address may send 8 messages a second, and a new connection must have sent its own within 5.
      attempts: [{ count: 1, spanMs: 1000 }],
      // Half of that, as what the network holds up arrives in a bunch.
      requests: { count: 4, spanMs: 1100 },
    },
    // They keep a quiet connection open, and their numbers show a loss within a second.
    greeting: '{"type":"subscribe","channel":"heartbeats"}',
    requests: ({ op, streams, symbols }) =>
      streams
        .flatMap((stream) => CHANNELS[stream])
        .map((channel) => JSON.stringify({ type: op, channel, product_ids: symbols })),
    reader: coinbaseReader,
    async list(api) {
      const { body } = await api.get({ path: '/api/v3/brokerage/market/products' });
      return { rows: readListing(body) };
    },
    // There is no `allQuotes`, as `best_bid_ask` needs a key.
  },
};

function readListing(reply: unknown): Listed[] {
  return listing.parse(reply).products.map((product) => {
    const { product_id: exchangeSymbol, status, alias } = product;
    const [base, quote = ''] = exchangeSymbol.split('-');
    return {
      exchangeSymbol,
      halt: status !== 'online' ? status : product.trading_disabled ? 'trading_disabled' : undefined,
      aliasOf: alias === '' ? undefined : alias,
      base,
      quote,
      tickSize: sizeOf(product.price_increment),
      lotSize: sizeOf(product.base_increment),
      contractSize: null,
    };
  });
}
