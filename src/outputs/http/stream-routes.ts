import type { FastifyInstance } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import type { Market } from '../../core/market/market.js';
import { topMembers } from '../../core/market/views.js';
import { tradesQuery } from '../answers/query-schemas.js';
import { findWithStream, notLive } from '../answers/refusals.js';
import { tradesText } from '../answers/trades-text.js';
import { awaitLongReplies, awaitTurn } from './connections.js';
import { refuse, sendJson } from './errors.js';
import * as schemas from './schemas.js';

/** The routes of what a book has besides its depth. */
export function addStreamRoutes(app: FastifyInstance, market: Market): void {
  const routes = app.withTypeProvider<ZodTypeProvider>();
  const common = { tags: ['books'], params: schemas.bookParams };
  const notFound = {
    404: schemas.errorReply.describe('No such book is configured, or --streams leaves this out'),
  };

  routes.get(
    '/books/:symbol/bbo',
    {
      onRequest: awaitLongReplies,
      schema: {
        ...common,
        operationId: 'getBbo',
        summary: "The newest best bid and ask, from the exchange's quotes or the book",
        response: { 200: schemas.topReply, ...notFound, 503: schemas.notLiveReply },
      },
    },
    ({ params }, reply) => {
      const entry = findWithStream(market, params.symbol, 'bbo');
      const { bbo } = entry;
      if (bbo) sendJson(reply, `{${topMembers(entry.name, bbo)}}`);
      else refuse(reply, notLive(entry));
    },
  );

  routes.get(
    '/books/:symbol/trades',
    {
      onRequest: awaitTurn,
      schema: {
        ...common,
        operationId: 'listTrades',
        summary: 'The latest trades',
        querystring: tradesQuery,
        response: {
          200: schemas.tradesReply,
          400: schemas.errorReply.describe('A bad parameter'),
          ...notFound,
          410: schemas.errorReply.describe('The trade named by after is no longer held'),
        },
      },
    },
    ({ params, query }, reply) =>
      sendJson(reply, tradesText(findWithStream(market, params.symbol, 'trades'), query)),
  );
}
