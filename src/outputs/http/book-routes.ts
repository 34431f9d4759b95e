import type { FastifyInstance, FastifyReply } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import type { z } from 'zod';
import { formatDecimal } from '../../core/book/decimal.js';
import { groupLevels } from '../../core/book/group.js';
import type { OrderBook } from '../../core/book/order-book.js';
import { quote } from '../../core/book/quote.js';
import type { Side } from '../../core/book/side.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { describeProblem } from '../../core/market/status.js';
import { horizonView, levelsJson, statusView, topMembers } from '../../core/market/views.js';
import { awaitTurn } from './connections.js';
import { HttpError, refuse, sendJson } from './errors.js';
import type { PriceReplies, Render } from './price-replies.js';
import { depthQuery, quoteQuery } from './query-schemas.js';
import * as schemas from './schemas.js';

const RETRY_AFTER_SECONDS = { syncing: '1', unavailable: '30' };

export function addBookRoutes(app: FastifyInstance, market: Market, replies: PriceReplies): void {
  const routes = app.withTypeProvider<ZodTypeProvider>();
  const tags = ['books'];
  const params = schemas.bookParams;
  const notFound = { 404: schemas.errorReply.describe('No such book is configured') };
  const priceErrors = { ...notFound, 503: schemas.notLiveReply };
  const queryErrors = { 400: schemas.errorReply.describe('A bad parameter'), ...priceErrors };

  /** Answers from the live book, or says why there is none. */
  function serve(reply: FastifyReply, symbol: string, render: Render): void {
    const entry = findBook(market, symbol);
    if (entry.live) sendJson(reply, replies.answer(reply.request, entry, entry.live, render));
    else refuseNotLive(reply, entry);
  }

  routes.get(
    '/books',
    {
      onRequest: awaitTurn,
      schema: { tags, summary: 'Every book and its status', response: { 200: schemas.booksReply } },
    },
    (_request, reply) =>
      sendJson(reply, JSON.stringify({ source: market.provenance, books: market.books.map(bookSummary) })),
  );

  routes.get(
    '/books/:symbol',
    {
      schema: {
        tags,
        summary: "One book's state",
        params,
        response: { 200: schemas.bookReply, ...notFound },
      },
    },
    (request) => details(findBook(market, request.params.symbol)),
  );

  routes.get(
    '/books/:symbol/top',
    {
      schema: {
        tags,
        summary: 'Best bid and ask',
        params,
        response: { 200: schemas.topReply, ...priceErrors },
      },
    },
    (request, reply) => serve(reply, request.params.symbol, topJson),
  );

  routes.get(
    '/books/:symbol/depth',
    {
      onRequest: awaitTurn,
      schema: {
        tags,
        summary: 'The best levels',
        params,
        querystring: depthQuery,
        response: { 200: schemas.depthReply, ...queryErrors },
      },
    },
    ({ params: { symbol }, query }, reply) =>
      serve(reply, symbol, (name, book) => depthJson(name, book, query)),
  );

  routes.get(
    '/books/:symbol/quote',
    {
      onRequest: awaitTurn,
      schema: {
        tags,
        summary: 'The cost of a market order',
        params,
        querystring: quoteQuery,
        response: { 200: schemas.quoteReply, ...queryErrors },
      },
    },
    ({ params: { symbol }, query }, reply) =>
      serve(reply, symbol, (name, book) => quoteJson(name, book, query)),
  );
}

export function findBook(market: Market, symbol: string): MarketBook {
  const entry = market.find(symbol);
  if (entry) return entry;
  throw new HttpError({ statusCode: 404, code: 'BOOK_NOT_FOUND', message: market.describeMissing(symbol) });
}

export function refuseNotLive(reply: FastifyReply, { name, status, problem }: MarketBook): void {
  refuse(reply, {
    statusCode: 503,
    code: 'BOOK_NOT_LIVE',
    message: `${name} is not live (${problem ? describeProblem(problem) : status})`,
    extra: { status, reason: problem?.reason },
    headers: { 'retry-after': RETRY_AFTER_SECONDS[status === 'unavailable' ? status : 'syncing'] },
  });
}

export function bookSummary(entry: MarketBook): z.infer<typeof schemas.booksReply>['books'][number] {
  return { ...statusView(entry), updateId: entry.updateId, ts: entry.time };
}

function details(entry: MarketBook): z.infer<typeof schemas.bookReply> {
  const { live, lastAudit } = entry;
  const ageMs = entry.confirmedAgeMs(performance.now());
  return {
    ...bookSummary(entry),
    confirmedAt: ageMs === undefined ? null : Math.floor(Date.now() - ageMs),
    levels: live ? { bids: live.bids.count, asks: live.asks.count } : null,
    horizon: live ? horizonView(live) : null,
    updates: entry.updates,
    resyncs: [...entry.resyncs.values()].reduce((sum, count) => sum + count, 0),
    lastAudit: lastAudit ? { ...lastAudit, ts: lastAudit.time } : null,
  };
}

function topJson(name: string, book: OrderBook): string {
  return `{${topMembers(name, book)}}`;
}

function quoteJson(symbol: string, book: OrderBook, { side, size }: z.infer<typeof quoteQuery>): string {
  const cost = quote(side === 'buy' ? book.asks : book.bids, size);
  return JSON.stringify({ symbol, side, ...cost, updateId: book.updateId, ts: book.time });
}

function depthJson(name: string, book: OrderBook, query: z.infer<typeof depthQuery>): string {
  const limit = query.limit === 'all' ? Infinity : Number(query.limit);
  const json = (side: Side): string => {
    const worst = query.unverified === 'true' ? null : side.horizon;
    if (query.group === undefined) return levelsJson(side.levels(limit, worst));
    const buckets = groupLevels(side, query.group, limit, worst);
    return JSON.stringify(buckets.map((bucket) => bucket.map((value) => formatDecimal(value))));
  };
  return (
    `{"symbol":${JSON.stringify(name)},"bids":${json(book.bids)},"asks":${json(book.asks)},` +
    `"horizon":${JSON.stringify(horizonView(book))},"updateId":${book.updateId},"ts":${book.time}}`
  );
}
