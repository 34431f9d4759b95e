import type { FastifyInstance } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import type { z } from 'zod';
import { unlistedInstrument } from '../../core/market/instrument.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { horizonView } from '../../core/market/views.js';
import type { Steps } from '../../util/turns.js';
import { awaitLongReplies, awaitTurn } from './connections.js';
import { HttpError, sendJson } from './errors.js';
import { type Finished, joinIfShort, joinInSteps, type LongReplies, type Pieces } from './long-replies.js';
import type { PriceReplies } from './price-replies.js';
import { depthText, quoteText } from './price-texts.js';
import { depthQuery, quoteQuery } from './query-schemas.js';
import * as schemas from './schemas.js';

export const BOOKS_A_STEP = 50;
const UNKNOWN_INSTRUMENT = { ...unlistedInstrument(''), venue: null };

export function addBookRoutes(
  app: FastifyInstance,
  market: Market,
  prices: PriceReplies,
  long: LongReplies,
): void {
  const routes = app.withTypeProvider<ZodTypeProvider>();
  const tags = ['books'];
  const params = schemas.bookParams;
  const notFound = { 404: schemas.errorReply.describe('No such book is configured') };
  const priceErrors = { ...notFound, 503: schemas.notLiveReply };
  const queryErrors = { 400: schemas.errorReply.describe('A bad parameter'), ...priceErrors };

  routes.get(
    '/books',
    {
      onRequest: awaitTurn,
      schema: {
        tags,
        operationId: 'listBooks',
        summary: 'Every book and its status',
        response: { 200: schemas.booksReply },
      },
    },
    (_request, reply) => {
      const text = joinIfShort(booksText(market));
      if (text) sendJson(reply, text);
      else long.send(reply, longList(market));
    },
  );

  routes.get(
    '/books/:symbol',
    {
      schema: {
        tags,
        operationId: 'getBook',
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
      onRequest: awaitLongReplies,
      schema: {
        tags,
        operationId: 'getTop',
        summary: 'Best bid and ask',
        params,
        response: { 200: schemas.topReply, ...priceErrors },
      },
    },
    (request, reply) => prices.sendTop(reply, findBook(market, request.params.symbol)),
  );

  routes.get(
    '/books/:symbol/depth',
    {
      onRequest: awaitTurn,
      schema: {
        tags,
        operationId: 'getDepth',
        summary: 'The best levels',
        params,
        querystring: depthQuery,
        response: { 200: schemas.depthReply, ...queryErrors },
      },
    },
    ({ params: { symbol }, query }, reply) =>
      prices.send(reply, findBook(market, symbol), (name, book) => depthText(name, book, query)),
  );

  routes.get(
    '/books/:symbol/quote',
    {
      onRequest: awaitTurn,
      schema: {
        tags,
        operationId: 'getQuote',
        summary: 'The cost of a market order',
        params,
        querystring: quoteQuery,
        response: { 200: schemas.quoteReply, ...queryErrors },
      },
    },
    ({ params: { symbol }, query }, reply) =>
      prices.send(reply, findBook(market, symbol), (name, book) => quoteText(name, book, query)),
  );
}

export function findBook(market: Market, symbol: string): MarketBook {
  const entry = market.find(symbol);
  if (entry) return entry;
  throw new HttpError({ statusCode: 404, code: 'BOOK_NOT_FOUND', message: market.describeMissing(symbol) });
}

export function bookSummary(entry: MarketBook): z.infer<typeof schemas.booksReply>['books'][number] {
  const { name, status, problem, updateId, time } = entry;
  return { symbol: name, status, reason: problem?.reason, detail: problem?.detail, updateId, ts: time };
}

/** Enough of the instrument to find the books of a pair. What is not known is left out. */
function listed(entry: MarketBook): z.infer<typeof schemas.booksReply>['books'][number] {
  const { venue, base, quote } = entry.instrument ?? {};
  return Object.assign(bookSummary(entry), { venue, base: base ?? undefined, quote: quote ?? undefined });
}

function details(entry: MarketBook): z.infer<typeof schemas.bookReply> {
  const { live, lastAudit } = entry;
  const ageMs = entry.confirmedAgeMs(performance.now());
  return {
    ...bookSummary(entry),
    ...(entry.instrument ?? UNKNOWN_INSTRUMENT),
    confirmedAt: ageMs === undefined ? null : Math.floor(Date.now() - ageMs),
    levels: live ? { bids: live.bids.count, asks: live.asks.count } : null,
    horizon: live ? horizonView(live) : null,
    updates: entry.updates,
    resyncs: [...entry.resyncs.values()].reduce((sum, count) => sum + count, 0),
    lastAudit: lastAudit ? { ...lastAudit, ts: lastAudit.time } : null,
  };
}

function* longList(market: Market): Steps<Finished> {
  const body = yield* joinInSteps(booksText(market));
  return () => body;
}

function* booksText(market: Market): Pieces {
  const { provenance, books } = market;
  yield `{"source":${JSON.stringify(provenance)},"books":[`;
  for (let from = 0; from < books.length; from += BOOKS_A_STEP) {
    const page = JSON.stringify(books.slice(from, from + BOOKS_A_STEP).map(listed));
    yield (from > 0 ? ',' : '') + page.slice(1, -1);
  }
  yield ']}';
}
