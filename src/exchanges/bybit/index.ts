import { z } from 'zod';
import type { ExchangeApi, InBandAdapter, Listed, QuoteRow } from '../adapter.js';
import { recordsIn, sizeOf } from '../reading.js';
import { bybitReader } from './reader.js';

type Category = 'spot' | 'linear';

const MAX_PAGES = 20;
const TOPICS = {
  depth: (depth: number) => `orderbook.${depth}`,
  bbo: () => 'orderbook.1',
  trades: () => 'publicTrade',
};

const tickers = z.object({ retCode: z.literal(0), result: z.object({ list: z.unknown() }) });
const page = z.object({
  retCode: z.literal(0),
  result: z.object({
    nextPageCursor: z.string().optional(),
    list: z.array(
      z.object({
        symbol: z.string(),
        status: z.string(),
        baseCoin: z.string(),
        quoteCoin: z.string(),
        priceFilter: z.object({ tickSize: z.string() }),
        lotSizeFilter: z.object({ basePrecision: z.string().optional(), qtyStep: z.string().optional() }),
      }),
    ),
  }),
});

export const BYBIT = { bybit: register('spot'), 'bybit-linear': register('linear') };

function register(category: Category): InBandAdapter {
  return {
    sync: 'in-band',
    restUrl: 'https://api.bybit.com',
    wsUrl: 'wss://stream.bybit.com',
    streamPath: `/v5/public/${category}`,
    depths: [50, 200, 1000],
    hasIds: true,
    servesQuotes: false,
    batchMs: 200,
    // In real captures, a snapshot was up to 3 s old, and the deltas since then came within 0.2 s.
    snapshotBacklogMs: 500,
    limits: {
      // Their topics stay within 21,000 characters. Both markets together may connect 500 times in 5 minutes.
      booksPerConnection: 100,
      attempts: [{ count: 240, spare: 180, spanMs: 300_000 }],
    },
    keepAlive: '{"op":"ping"}',
    // One bad topic fails all of a request, so symbols do not share one.
    requests: ({ op, streams, symbols, depth = 0 }) =>
      symbols.map((symbol) =>
        JSON.stringify({ op, args: streams.map((stream) => `${TOPICS[stream](depth)}.${symbol}`) }),
      ),
    reader: bybitReader,
    list: async (api) => ({ rows: await list(api, category) }),
    allQuotes: (api) => allQuotes(api, category),
  };
}

async function allQuotes(api: ExchangeApi, category: Category): Promise<QuoteRow[]> {
  const { body } = await api.get({ path: '/v5/market/tickers', query: { category } });
  return recordsIn(tickers.parse(body).result.list).map((row) => ({
    symbol: String(row.symbol),
    bid: row.bid1Price,
    ask: row.ask1Price,
    sizes: { bid: row.bid1Size, ask: row.ask1Size },
  }));
}

async function list(api: ExchangeApi, category: Category): Promise<Listed[]> {
  const query: Record<string, string> = { category, ...(category !== 'spot' && { limit: '1000' }) };
  const rows: Listed[] = [];
  for (let pages = 0; pages < MAX_PAGES; pages++) {
    const { result } = page.parse((await api.get({ path: '/v5/market/instruments-info', query })).body);
    for (const { symbol, status, baseCoin, quoteCoin, priceFilter, lotSizeFilter } of result.list) {
      rows.push({
        exchangeSymbol: symbol,
        halt: status === 'Trading' ? undefined : status,
        base: baseCoin,
        quote: quoteCoin,
        tickSize: sizeOf(priceFilter.tickSize),
        lotSize: sizeOf(lotSizeFilter.qtyStep ?? lotSizeFilter.basePrecision),
        contractSize: null,
      });
    }
    if (!result.nextPageCursor) break;
    // It comes with its percent signs in place.
    query.cursor = decodeURIComponent(result.nextPageCursor);
  }
  return rows;
}
