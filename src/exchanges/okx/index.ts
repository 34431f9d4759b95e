import { z } from 'zod';
import { DECIMALS, formatDecimal, parseDecimal } from '../../core/book/decimal.js';
import { STREAMS } from '../../core/market/streams.js';
import { isRecord } from '../../util/json.js';
import type { ExchangeApi, InBandAdapter, Listed, QuoteRow } from '../adapter.js';
import { ListingRows } from '../listing-rows.js';
import { recordsIn, sizeOf } from '../reading.js';
import { CHANNELS, DEPTH, okxReader } from './reader.js';

const INSTRUMENT_TYPES = ['SPOT', 'SWAP', 'FUTURES'];

const reply = z.object({ data: z.array(z.unknown()) });
const instrument = z.object({
  instId: z.string(),
  state: z.string(),
  tickSz: z.string().optional(),
  lotSz: z.string().optional(),
  ctVal: z.string().optional(),
  ctMult: z.string().optional(),
});

export const OKX: Record<'okx', InBandAdapter> = {
  okx: {
    sync: 'in-band',
    restUrl: 'https://openapi.okx.com',
    wsUrl: 'wss://ws.okx.com',
    streamPath: '/ws/v5/public',
    streams: STREAMS,
    depths: [DEPTH],
    hasIds: true,
    servesQuotes: true,
    batchMs: 100,
    limits: {
      // OKX advises fewer than 30, and allows 3 connections a second and 480 requests an hour.
      booksPerConnection: 29,
      attempts: [{ count: 2, spanMs: 1200 }],
      requestsPerConnection: { count: 470, spanMs: 3_600_000 },
    },
    isErrorReply: (body) => isRecord(body) && body.code !== '0',
    keepAlive: 'ping',
    requests({ op, streams, symbols }) {
      const args = symbols.flatMap((instId) =>
        streams.map((stream) => ({ channel: CHANNELS[stream], instId })),
      );
      return [JSON.stringify({ op, args })];
    },
    reader: okxReader,
    async list(api) {
      const rows = new ListingRows(instrument, 'instId', readRow);
      for (const instType of INSTRUMENT_TYPES) {
        const { body } = await api.get({ path: '/api/v5/public/instruments', query: { instType } });
        rows.add(reply.parse(body).data);
      }
      return rows;
    },
    allQuotes,
  },
};

/** Each type of instrument takes a call, so only those in use are asked for. */
async function allQuotes(api: ExchangeApi, symbols: string[]): Promise<QuoteRow[]> {
  const replies = await Promise.all(
    [...new Set(symbols.map(instrumentTypeOf))].map((instType) =>
      api.get({ path: '/api/v5/market/tickers', query: { instType } }),
    ),
  );
  return replies
    .flatMap(({ body }) => recordsIn(reply.parse(body).data))
    .map(({ instId, bidPx, bidSz, askPx, askSz }) => ({
      symbol: String(instId),
      bid: bidPx,
      ask: askPx,
      sizes: { bid: bidSz, ask: askSz },
    }));
}

/** As in `BTC-USDT`, `BTC-USDT-SWAP` and `BTC-USDT-250328`. */
function instrumentTypeOf(instId: string): string {
  if (instId.endsWith('-SWAP')) return 'SWAP';
  return instId.split('-').length > 2 ? 'FUTURES' : 'SPOT';
}

function readRow({ instId, state, tickSz, lotSz, ctVal, ctMult }: z.infer<typeof instrument>): Listed {
  const [base, quote = ''] = instId.split(/[-_]/);
  const [value, multiple] = [ctVal ?? '', sizeOf(ctMult) ?? '1'].map(parseDecimal);
  return {
    exchangeSymbol: instId,
    halt: state === 'live' ? undefined : state,
    base,
    quote,
    tickSize: sizeOf(tickSz),
    lotSize: sizeOf(lotSz),
    contractSize: value && multiple ? formatDecimal(value * multiple, 2 * DECIMALS) : null,
  };
}
