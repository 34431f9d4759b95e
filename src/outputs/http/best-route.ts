import type { FastifyInstance } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import type { Market } from '../../core/market/market.js';
import { bestText, requireAlike } from '../answers/best-text.js';
import { bestQuery } from '../answers/query-schemas.js';
import { findBooks } from '../answers/refusals.js';
import { awaitTurn } from './connections.js';
import type { PriceReplies } from './price-replies.js';
import * as schemas from './schemas.js';

export function addBestRoute(app: FastifyInstance, market: Market, prices: PriceReplies): void {
  app.withTypeProvider<ZodTypeProvider>().get(
    '/best',
    {
      onRequest: awaitTurn,
      schema: {
        tags: ['books'],
        operationId: 'getBest',
        summary: 'The best bid and ask of one pair across books, and the cheapest split of an order',
        querystring: bestQuery,
        response: {
          200: schemas.bestReply,
          400: schemas.errorReply.describe('A bad parameter, or books of different pairs or units'),
          404: schemas.errorReply.describe('No such book is configured'),
          503: schemas.notLiveReply.describe('Books kept going down while a large order was split'),
        },
      },
    },
    ({ query: { symbols, order } }, reply) => {
      const entries = findBooks(market, symbols);
      const check = (): void => requireAlike(entries, order);
      prices.sendAcross(reply, entries, check, (keep) => bestText(entries, order, keep));
    },
  );
}
