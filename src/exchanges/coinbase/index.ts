import { z } from 'zod';
import type { ExchangeApi, InBandAdapter, Listed, ListingReply } from '../adapter.js';
import { ListingRows } from '../listing-rows.js';
import { sizeOf } from '../reading.js';
import { CHANNELS, coinbaseReader } from './reader.js';

const MAX_PAGES = 20;

const page = z.object({
  products: z.array(z.unknown()),
  pagination: z.object({ has_next: z.boolean(), next_cursor: z.string() }).optional().catch(undefined),
});
const product = z.object({
  product_id: z.string(),
  status: z.string(),
  trading_disabled: z.boolean().optional(),
  price_increment: z.string().optional(),
  base_increment: z.string().optional(),
  alias: z.string().optional(),
});

export const COINBASE: Record<'coinbase', InBandAdapter> = {
  coinbase: {
    sync: 'in-band',
    restUrl: 'https://api.coinbase.com',
    wsUrl: 'wss://advanced-trade-ws.coinbase.com',
    streamPath: '',
    streams: ['depth', 'trades'],
    offersCompression: true,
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
        .flatMap((stream) => CHANNELS[stream] ?? [])
        .map((channel) => JSON.stringify({ type: op, channel, product_ids: symbols })),
    reader: coinbaseReader,
    list,
    // There is no `allQuotes`, as `best_bid_ask` needs a key.
  },
};

async function list(api: ExchangeApi): Promise<ListingReply> {
  const rows = new ListingRows(product, 'product_id', readRow);
  const query: Record<string, string> = {};
  for (let pages = 0; pages < MAX_PAGES; pages++) {
    const { body } = await api.get({ path: '/api/v3/brokerage/market/products', query });
    const { products, pagination } = page.parse(body);
    rows.add(products);
    if (!pagination?.has_next || pagination.next_cursor === '') break;
    query.cursor = pagination.next_cursor;
  }
  return rows;
}

function readRow(row: z.infer<typeof product>): Listed {
  const { product_id: exchangeSymbol, status, alias } = row;
  const [base, quote = ''] = exchangeSymbol.split('-');
  return {
    exchangeSymbol,
    halt: status !== 'online' ? status : row.trading_disabled ? 'trading_disabled' : undefined,
    aliasOf: alias === '' ? undefined : alias,
    base,
    quote,
    tickSize: sizeOf(row.price_increment),
    lotSize: sizeOf(row.base_increment),
    contractSize: null,
  };
}
