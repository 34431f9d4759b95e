import { z } from 'zod';
import { STREAMS } from '../../core/market/streams.js';
import { isRecord } from '../../util/json.js';
import { errorMessage } from '../../util/text.js';
import type { ExchangeApi, InBandAdapter, Listed, ListingReply, QuoteRow } from '../adapter.js';
import { ListingRows } from '../listing-rows.js';
import { recordsIn, sizeOf } from '../reading.js';
import { bybitReader } from './reader.js';

type Category = 'spot' | 'linear';

const MAX_PAGES = 20;
const TOPICS = {
  depth: (depth: number) => `orderbook.${depth}`,
  bbo: () => 'orderbook.1',
  trades: () => 'publicTrade',
};

const page = z.object({
  result: z.object({ nextPageCursor: z.string().optional(), list: z.array(z.unknown()) }),
});
const instrument = z.object({
  symbol: z.string(),
  status: z.string(),
  baseCoin: z.string(),
  quoteCoin: z.string(),
  priceFilter: z.object({ tickSize: z.string() }),
  lotSizeFilter: z.object({ basePrecision: z.string().optional(), qtyStep: z.string().optional() }),
  preListingInfo: z.object({ curAuctionPhase: z.string() }).nullish().catch(undefined),
});
type Instrument = z.infer<typeof instrument>;

export const BYBIT = { bybit: register('spot'), 'bybit-linear': register('linear') };

function register(category: Category): InBandAdapter {
  return {
    sync: 'in-band',
    restUrl: 'https://api.bybit.com',
    wsUrl: 'wss://stream.bybit.com',
    streamPath: `/v5/public/${category}`,
    streams: STREAMS,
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
    isErrorReply: (body) => isRecord(body) && body.retCode !== 0,
    keepAlive: '{"op":"ping"}',
    // One bad topic fails all of a request, so symbols do not share one.
    requests: ({ op, streams, symbols, depth = 0 }) =>
      symbols.map((symbol) => {
        const args = streams.map((stream) => `${TOPICS[stream](depth)}.${symbol}`);
        // The answer repeats only the id. The other topics show by their snapshots that they are on.
        return JSON.stringify({
          req_id: args.find((topic) => topic.startsWith(TOPICS.trades())) ?? args[0],
          op,
          args,
        });
      }),
    reader: bybitReader,
    list: (api) => list(api, category),
    allQuotes: (api) => allQuotes(api, category),
  };
}

async function allQuotes(api: ExchangeApi, category: Category): Promise<QuoteRow[]> {
  const { body } = await api.get({ path: '/v5/market/tickers', query: { category } });
  return recordsIn(page.parse(body).result.list).map((row) => ({
    symbol: String(row.symbol),
    bid: row.bid1Price,
    ask: row.ask1Price,
    sizes: { bid: row.bid1Size, ask: row.ask1Size },
  }));
}

async function list(api: ExchangeApi, category: Category): Promise<ListingReply> {
  const rows = new ListingRows(instrument, 'symbol', readRow);
  await addPages(api, rows, category === 'spot' ? { category } : { category, limit: '1000' });
  if (category === 'spot') return rows;
  // Pre-market contracts are listed only on request. Without them, the others are still of use.
  const isPartial = await addPages(api, rows, { category, limit: '1000', status: 'PreLaunch' }).then(
    () => false,
    (error: unknown) => {
      rows.skipped.push({ symbol: undefined, cause: `of the pre-market contracts: ${errorMessage(error)}` });
      return true;
    },
  );
  return { rows: rows.rows, skipped: rows.skipped, isPartial };
}

async function addPages(
  api: ExchangeApi,
  rows: ListingRows<Instrument>,
  query: Record<string, string>,
): Promise<void> {
  for (let pages = 0; pages < MAX_PAGES; pages++) {
    const { result } = page.parse((await api.get({ path: '/v5/market/instruments-info', query })).body);
    rows.add(result.list);
    if (!result.nextPageCursor) return;
    // It comes with its percent signs in place.
    query.cursor = decodeURIComponent(result.nextPageCursor);
  }
}

function readRow({
  symbol,
  status,
  baseCoin,
  quoteCoin,
  priceFilter,
  lotSizeFilter,
  preListingInfo,
}: Instrument): Listed {
  const isPreMarket = status === 'PreLaunch' && preListingInfo?.curAuctionPhase === 'ContinuousTrading';
  return {
    exchangeSymbol: symbol,
    halt: status === 'Trading' || isPreMarket ? undefined : status,
    base: baseCoin,
    quote: quoteCoin,
    tickSize: sizeOf(priceFilter.tickSize),
    lotSize: sizeOf(lotSizeFilter.qtyStep ?? lotSizeFilter.basePrecision),
    contractSize: null,
  };
}
