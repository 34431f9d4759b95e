// The answers that come from memory.
import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import type { Side } from '../../core/book/side.js';
import type { MarketBook } from '../../core/market/market-book.js';
import { KEPT_TRADES } from '../../core/market/trades.js';
import { firstOrZeros, levelsJson } from '../../core/market/views.js';
import { HttpError, JSON_TYPE, sendJson } from '../../outputs/http/errors.js';
import { type Depth, joinArrays, type Pieces } from '../../outputs/answers/price-texts.js';
import { notLive } from '../../outputs/answers/refusals.js';
import type { PriceReplies } from '../../outputs/http/price-replies.js';
import { badRequest, unavailable, unknownSymbol } from '../errors.js';
import type { CompatVenue } from '../venue.js';
import { type Family, familyOf, pairOf } from '../family.js';
import { type Query, required, symbolsIn } from './query.js';

export const DEFAULT_ROWS = 500;
/** A request for more quotes is cheaper to forward than to start their books for. */
const MAX_QUOTES = 100;

export interface Asked {
  venue: CompatVenue;
  query: Query;
  reply: FastifyReply;
  prices: PriceReplies;
}

/** Sends the reply and says where it came from, or gives `undefined` to have the request forwarded. */
export type Answer = (asked: Asked) => Promise<keyof CompatVenue['requests'] | undefined>;

export const ping: Answer = ({ reply }) => Promise.resolve(send(reply, '{}'));

export const time: Answer = async ({ venue, reply }) => {
  await venue.listing.calibrate();
  return send(reply, `{"serverTime":${venue.budget.exchangeTime}}`);
};

export const exchangeInfo: Answer = async ({ venue, query, reply }) => {
  if (query.permissions ?? query.symbolStatus) return undefined;
  const { members, whole, brief } = await venue.listing.current();
  const { all, bySymbol } = query.showPermissionSets?.toLowerCase() === 'false' ? brief : whole;
  const named = symbolsIn(query)?.map((symbol) => bySymbol.get(symbol));
  if (named?.includes(undefined)) throw unknownSymbol();
  const head = JSON.stringify({ ...members, serverTime: venue.budget.exchangeTime, symbols: [] });
  // The list is shared by all replies, and never copied.
  const parts = [Buffer.from(head.slice(0, -2)), named ? Buffer.from(named.join()) : all, Buffer.from(']}')];
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  void reply.headers({ 'content-type': JSON_TYPE, 'content-length': length }).send(Readable.from(parts));
  return 'memory';
};

export const depth: Answer = async ({ venue, query, reply, prices }) => {
  const { row, books } = venue;
  const family = familyOf(row);
  const symbol = required(query, 'symbol');
  const limit = depthLimit(venue, query);
  // A live book is one that trades.
  if ((query.symbolStatus ?? 'TRADING') !== 'TRADING') return undefined;
  const entry = await books.get(symbol, limit);
  if (!entry.live) throw new HttpError(notLive(entry));
  if (venue.streams.isSettling(entry))
    throw unavailable(
      `${symbol} keeps breaking, and is served again once it has stayed live for a few seconds`,
    );
  prices.send(reply, entry, (_name, book) => depthText(family, symbol, book, limit));
  return 'memory';
};

export const bookTicker: Answer = async ({ venue, query, reply }) => {
  const family = familyOf(venue.row);
  const symbols = symbolsIn(query);
  if (!symbols || symbols.length > MAX_QUOTES || (query.symbolStatus ?? query.pair)) return undefined;
  const entries = await Promise.all(symbols.map((symbol) => venue.books.get(symbol, 1)));
  const rows = entries.map((entry, i) => quoteRow(family, symbols[i], entry));
  return send(reply, JSON.stringify(query.symbol === undefined || family === 'coinm' ? rows : rows[0]));
};

export const trades: Answer = async ({ venue, query, reply }) => {
  const symbol = required(query, 'symbol');
  const limit = Number(query.limit ?? DEFAULT_ROWS);
  if (limit > KEPT_TRADES || !venue.market.streams.includes('trades')) return undefined;
  const { json, isForwarded } = await venue.trades.get(symbol, limit);
  sendJson(reply, json);
  return isForwarded ? 'forwarded' : 'memory';
};

export const klines: Answer = async ({ venue, query, reply }) => {
  const [symbol, interval] = [required(query, 'symbol'), required(query, 'interval')];
  const [startTime, endTime] = [query.startTime, query.endTime].map((text) =>
    text ? Number(text) : undefined,
  );
  const isStreamed = (query.timeZone ?? '0') === '0' && (interval !== '1s' || familyOf(venue.row) === 'spot');
  if (!isStreamed) return undefined;
  const limit = Number(query.limit ?? DEFAULT_ROWS);
  const json = await venue.candles.get(symbol, interval, { limit, startTime, endTime });
  return json === undefined ? undefined : send(reply, json);
};

/** After the venue's default and its cut. */
export function depthLimit({ row: { fixedDepths, depthTiers } }: CompatVenue, query: Query): number {
  const limit = Number(query.limit ?? (fixedDepths ? 500 : 100));
  if (fixedDepths?.includes(limit) === false)
    throw badRequest('BAD_PARAMETER', `The limit must be one of ${fixedDepths.join(', ')}.`);
  return Math.min(limit, depthTiers[depthTiers.length - 1].depth);
}

function send(reply: FastifyReply, json: string): 'memory' {
  sendJson(reply, json);
  return 'memory';
}

function* depthText(family: Family, symbol: string, book: Depth, limit: number): Pieces {
  const times = family !== 'spot' && { E: book.time, T: book.time };
  const names = family === 'coinm' && { symbol, pair: pairOf(symbol) };
  yield `${JSON.stringify({ lastUpdateId: book.updateId, ...times, ...names }).slice(0, -1)},"bids":[`;
  yield* joinArrays(pagesOf(book.bids, limit));
  yield '],"asks":[';
  yield* joinArrays(pagesOf(book.asks, limit));
  yield ']}';
}

/** They end at the side's horizon. */
function* pagesOf(side: Side, limit: number): Iterable<string> {
  for (const page of side.pages(limit)) yield levelsJson(page);
}

function quoteRow(family: Family, symbol: string, entry: MarketBook): object {
  const { bbo } = entry;
  if (!bbo) throw new HttpError(notLive(entry));
  const [[bidPrice, bidQty], [askPrice, askQty]] = [bbo.bestBid, bbo.bestAsk].map(firstOrZeros);
  const row = {
    symbol,
    ...(family === 'coinm' && { pair: pairOf(symbol) }),
    bidPrice,
    bidQty,
    askPrice,
    askQty,
  };
  return family === 'spot' ? row : { ...row, time: bbo.time, lastUpdateId: bbo.updateId };
}
