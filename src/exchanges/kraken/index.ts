import { z } from 'zod';
import { isRecord } from '../../util/json.js';
import type { ExchangeApi, InBandAdapter, Listed, QuoteRow, StreamRequest } from '../adapter.js';
import { ListingRows } from '../listing-rows.js';
import { sizeOf } from '../reading.js';
import { DEPTHS, errorIn, krakenReader, REQUEST_IDS } from './reader.js';

/** The last two restrict orders, but the pair still trades. */
const TRADING = ['online', 'limit_only', 'reduce_only'];
const INSTRUMENT_PARAMS = { channel: 'instrument', include_tokenized_assets: true };
const INSTRUMENTS: StreamRequest = {
  subscribe: JSON.stringify({ method: 'subscribe', params: INSTRUMENT_PARAMS }),
  unsubscribe: JSON.stringify({ method: 'unsubscribe', params: INSTRUMENT_PARAMS }),
  isAnswer: ({ channel, type }) => channel === 'instrument' && type !== 'update',
  errorIn,
};

/** What REST still calls these assets. */
const OLDER_NAMES: Partial<Record<string, string>> = { BTC: 'XBT', DOGE: 'XDG' };

const tickers = z.object({ result: z.record(z.string(), z.unknown()) });
const ticker = z.object({ a: z.array(z.string()), b: z.array(z.string()) });
const listing = z.object({ data: z.object({ pairs: z.array(z.unknown()) }) });
const listedPair = z.object({
  symbol: z.string(),
  status: z.string(),
  qty_precision: z.number().optional(),
  price_increment: z.number().optional(),
  qty_increment: z.number().optional(),
});

export const KRAKEN: Record<'kraken', InBandAdapter> = {
  kraken: {
    sync: 'in-band',
    restUrl: 'https://api.kraken.com',
    wsUrl: 'wss://ws.kraken.com',
    streamPath: '/v2',
    streams: ['depth', 'trades'],
    depths: DEPTHS,
    hasIds: false,
    servesQuotes: false,
    batchMs: 0,
    limits: {
      booksPerConnection: 100,
      // About 150 bring a ban. The listing has one of its own, as REST spells the symbols in another way.
      attempts: [{ count: 130, spare: 90, spanMs: 600_000 }],
      retryMs: 5000,
      listingMs: 15_000,
    },
    isErrorReply: (body) =>
      isRecord(body) && Array.isArray(body.error) && body.error.length > 0 && !body.result,
    keepAlive: '{"method":"ping"}',
    requests({ op: method, streams, symbols: symbol, depth }) {
      const trades = { channel: 'trade', symbol, ...(method === 'subscribe' && { snapshot: false }) };
      const params = { depth: [{ channel: 'book', symbol, depth }], bbo: [], trades: [trades] };
      return streams.flatMap((stream) =>
        params[stream].map((params) => JSON.stringify({ method, params, req_id: REQUEST_IDS[stream] })),
      );
    },
    reader: krakenReader,
    async list(api) {
      const { data } = listing.parse(await api.ask(INSTRUMENTS));
      return new ListingRows(listedPair, 'symbol', readRow).add(data.pairs);
    },
    allQuotes,
  },
};

/** The sizes in this reply are rounded, so they are left out. */
async function allQuotes(api: ExchangeApi, symbols: string[]): Promise<QuoteRow[]> {
  const { result } = tickers.parse((await api.get({ path: '/0/public/Ticker' })).body);
  return symbols.flatMap((symbol) => {
    const name = restNamesOf(symbol).find((name) => Object.hasOwn(result, name));
    const row = name === undefined ? undefined : ticker.safeParse(result[name]).data;
    return row ? { symbol, bid: row.b[0], ask: row.a[0] } : [];
  });
}

/** In the oldest pairs, a coin has the prefix X and a currency Z: `BTC/USD` is `XXBTZUSD`, but `BTC/USDT` is `XBTUSDT`. */
function restNamesOf(symbol: string): string[] {
  const [base, quote] = symbol.split('/').map((asset) => OLDER_NAMES[asset] ?? asset);
  return [base + quote, `X${base}Z${quote}`, `X${base}X${quote}`, `Z${base}Z${quote}`, `${base}Z${quote}`];
}

function readRow(pair: z.infer<typeof listedPair>): Listed {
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
}
