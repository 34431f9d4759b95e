import type { FastifyInstance } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import type { Market } from '../../core/market/market.js';
import type { Steps } from '../../util/turns.js';
import { booksText, details } from '../answers/book-texts.js';
import { depthText, quoteText } from '../answers/price-texts.js';
import { depthQuery, quoteQuery } from '../answers/query-schemas.js';
import { findBook } from '../answers/refusals.js';
import { awaitLongReplies, awaitTurn } from './connections.js';
import { sendJson } from './errors.js';
import { type Finished, joinIfShort, joinInSteps, type LongReplies } from './long-replies.js';
import type { PriceReplies } from './price-replies.js';
import * as schemas from './schemas.js';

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

function* longList(market: Market): Steps<Finished> {
  const body = yield* joinInSteps(booksText(market));
  return () => body;
}
