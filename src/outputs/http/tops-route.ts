import type { FastifyInstance } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import type { Market } from '../../core/market/market.js';
import type { Steps } from '../../util/turns.js';
import { BOOKS_A_STEP } from '../answers/book-texts.js';
import { topsQuery } from '../answers/query-schemas.js';
import { bodyOf, isVoid, type Page, pagesOf, readPage } from '../answers/tops-text.js';
import { awaitTurn } from './connections.js';
import { sendJson } from './errors.js';
import type { Finished, LongReplies } from './long-replies.js';
import * as schemas from './schemas.js';

const MAX_BOOKS_AT_ONCE = 4 * BOOKS_A_STEP;

export function addTopsRoute(app: FastifyInstance, market: Market, long: LongReplies): void {
  app.withTypeProvider<ZodTypeProvider>().get(
    '/tops',
    {
      onRequest: awaitTurn,
      schema: {
        tags: ['books'],
        operationId: 'getTops',
        summary: 'The best bid and ask of many books',
        querystring: topsQuery,
        response: {
          200: schemas.topsReply,
          400: schemas.errorReply.describe('A bad parameter'),
          404: schemas.errorReply.describe('No such book is configured'),
        },
      },
    },
    ({ query: { symbols } }, reply) => {
      const pages = pagesOf(market, symbols);
      if ((symbols ?? market.books).length > MAX_BOOKS_AT_ONCE) long.send(reply, longTops(market, pages));
      else sendJson(reply, bodyOf([...pages]));
    },
  );
}

/** Of thousands of books, one may well go down meanwhile. That costs its page a second reading, and nobody the reply. */
function* longTops(market: Market, reading: Iterable<Page>): Steps<Finished> {
  let pages: Page[] = [];
  for (const page of reading) yield void pages.push(page);
  let body = bodyOf(pages);
  return () => {
    market.review(performance.now());
    if (!pages.some(isVoid)) return body;
    pages = pages.map((page) => (isVoid(page) ? readPage(page.entries) : page));
    return (body = bodyOf(pages));
  };
}
