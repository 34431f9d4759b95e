import { z } from 'zod';
import type { Steps } from '../../util/turns.js';
import type { ExchangeApi, Listed, ListingReply } from '../adapter.js';
import { ListingRows } from '../listing-rows.js';
import { sizeOf } from '../reading.js';
import { namesQuery } from './rest.js';
import type { BinanceVenue } from './venues.js';

const INTERVAL_MS: Partial<Record<string, number>> = { SECOND: 1000, MINUTE: 60_000 };

const exchangeTime = z.object({ serverTime: z.number() });
const exchangeInfo = z.object({
  rateLimits: z
    .array(
      z.object({
        rateLimitType: z.string(),
        interval: z.string(),
        intervalNum: z.number().positive(),
        limit: z.number(),
      }),
    )
    .default([]),
  symbols: z.array(z.unknown()),
});

/** What is said of the instrument may be odd or missing. The status is still of use then. */
const optionalText = z.string().nullable().catch(null);

const described = z.object({
  symbol: z.string(),
  baseAsset: optionalText,
  quoteAsset: optionalText,
  contractSize: z.union([z.number(), z.string()]).nullable().catch(null),
  filters: z
    .array(z.object({ filterType: optionalText, tickSize: optionalText, stepSize: optionalText }))
    .catch([]),
});

/** One symbol of `exchangeInfo`. */
const listedSymbol = z.union([
  described.extend({ status: z.string() }),
  // COIN-M's name for it.
  described
    .extend({ contractStatus: z.string() })
    .transform(({ contractStatus, ...rest }) => ({ ...rest, status: contractStatus })),
]);

type Reply = Awaited<ReturnType<ExchangeApi['get']>>;

/** No stream announces a halt, so `exchangeInfo` is the only way to learn of one. */
export async function list(venue: BinanceVenue, api: ExchangeApi, named?: string[]): Promise<ListingReply> {
  const names = named && namesQuery(venue, named);
  const query = { ...venue.listingQuery, ...names };
  const reply = await api.get({ path: '/exchangeInfo', query, weight: venue.listingWeight });
  return { ...(await readListing(venue, api, reply)), isPartial: names !== undefined };
}

export async function readListing(
  venue: BinanceVenue,
  api: ExchangeApi,
  reply: Reply,
): Promise<ListingReply> {
  const { symbols, rateLimits } = exchangeInfo.parse(reply.body);
  const { rows, skipped } = await api.inSteps(readRows(symbols));
  const timed = venue.listingTellsTime
    ? reply
    : await api.get({ path: '/time', weight: 1 }).catch(() => undefined);
  const time = exchangeTime.safeParse(timed?.body).data;
  const weightLimits = rateLimits.flatMap(({ rateLimitType, interval, intervalNum, limit }) => {
    const windowMs = (INTERVAL_MS[interval] ?? 0) * intervalNum;
    return rateLimitType === 'REQUEST_WEIGHT' && windowMs > 0 && limit > 0 ? { limit, windowMs } : [];
  });
  return {
    rows,
    skipped,
    weightLimit: weightLimits.at(0),
    clock: timed && time && { ...time, receivedAt: timed.receivedAt },
  };
}

export function* readRows(symbols: unknown[]): Steps<ListingReply> {
  const rows = new ListingRows(listedSymbol, 'symbol', readRow);
  for (const symbol of symbols) {
    rows.add([symbol]);
    yield;
  }
  return rows;
}

function readRow(listed: z.infer<typeof listedSymbol>): Listed {
  const filter = (type: string): (typeof listed.filters)[number] | undefined =>
    listed.filters.find(({ filterType }) => filterType === type);
  return {
    exchangeSymbol: listed.symbol,
    halt: listed.status === 'TRADING' ? undefined : listed.status,
    base: listed.baseAsset,
    quote: listed.quoteAsset,
    tickSize: sizeOf(filter('PRICE_FILTER')?.tickSize),
    lotSize: sizeOf(filter('LOT_SIZE')?.stepSize),
    contractSize: sizeOf(listed.contractSize),
  };
}
