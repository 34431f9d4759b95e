import { z } from 'zod';
import { DECIMALS, formatDecimal, parseDecimal } from '../../core/book/decimal.js';
import type { Listed } from '../pushed/protocol.js';
import { sizeOf } from '../pushed/reading.js';
import { pushedVenue } from '../pushed/venue.js';
import { CHANNELS, DEPTH, okxReader } from './reader.js';

const listing = z.object({
  // An error comes with HTTP 200 and an empty list.
  code: z.literal('0'),
  data: z.array(
    z.object({
      instId: z.string(),
      state: z.string(),
      tickSz: z.string().optional(),
      lotSz: z.string().optional(),
      ctVal: z.string().optional(),
      ctMult: z.string().optional(),
    }),
  ),
});

export const OKX = {
  okx: pushedVenue(
    { restUrl: 'https://openapi.okx.com', wsUrl: 'wss://ws.okx.com' },
    {
      path: '/ws/v5/public',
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
      keepAlive: 'ping',
      requests({ op, streams, symbols }) {
        const args = symbols.flatMap((instId) =>
          streams.map((stream) => ({ channel: CHANNELS[stream], instId })),
        );
        return [JSON.stringify({ op, args })];
      },
      reader: okxReader,
      async list(ask) {
        const rows: Listed[] = [];
        for (const type of ['SPOT', 'SWAP', 'FUTURES'])
          rows.push(...readListing(await ask.get(`/api/v5/public/instruments?instType=${type}`)));
        return rows;
      },
    },
  ),
};

function readListing(reply: unknown): Listed[] {
  return listing.parse(reply).data.map(({ instId, state, tickSz, lotSz, ctVal, ctMult }) => {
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
  });
}
