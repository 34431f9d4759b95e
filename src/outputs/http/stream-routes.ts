import type { FastifyInstance } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { describeOff, type Stream } from '../../core/market/streams.js';
import { KEPT_TRADES, type Trade } from '../../core/market/trades.js';
import { topMembers, tradeMembers } from '../../core/market/views.js';
import { findBook } from './book-routes.js';
import { awaitLongReplies, awaitTurn } from './connections.js';
import { HttpError, refuse, sendJson } from './errors.js';
import { notLive } from './price-replies.js';
import { TRADE_ID_RULE, tradesQuery } from './query-schemas.js';
import * as schemas from './schemas.js';

/** The routes of what a book has besides its depth. */
export function addStreamRoutes(app: FastifyInstance, market: Market): void {
  const routes = app.withTypeProvider<ZodTypeProvider>();
  const common = { tags: ['books'], params: schemas.bookParams };
  const notFound = {
    404: schemas.errorReply.describe('No such book is configured, or --streams leaves this out'),
  };

  function find(symbol: string, stream: Stream): MarketBook {
    if (market.streams.includes(stream)) return findBook(market, symbol);
    throw new HttpError({ statusCode: 404, code: 'STREAM_OFF', message: describeOff(stream) });
  }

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
      const entry = find(params.symbol, 'bbo');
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
    ({ params, query: { limit, after } }, reply) => {
      const entry = find(params.symbol, 'trades');
      const trades = after === undefined ? entry.trades.newest(limit) : tradesAfter(entry, after, limit);
      const rows = trades.map((trade) => `{${tradeMembers(trade)}}`);
      sendJson(reply, `{"symbol":${JSON.stringify(entry.name)},"trades":[${rows.join()}]}`);
    },
  );
}

function tradesAfter({ trades: log, ownIds }: MarketBook, id: string, limit: number): Trade[] {
  if (!ownIds.trades && !/^\d{1,15}$/.test(id))
    throw new HttpError({ statusCode: 400, code: 'BAD_PARAMETER', message: `after ${TRADE_ID_RULE}` });
  const trades = ownIds.trades ? log.afterLabel(id, limit) : log.after(Number(id), limit);
  if (trades) return trades;
  const message = `Trade ${id} is not among the latest ${KEPT_TRADES} that are held. Ask without after`;
  throw new HttpError({ statusCode: 410, code: 'TRADE_GONE', message });
}
