import type { FastifyInstance } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import { z } from 'zod';
import type { BookAdmin, Declined } from '../../core/market/book-admin.js';
import type { Market } from '../../core/market/market.js';
import { shownAs } from '../json-schemas.js';
import { accessGuard, bearerToken, secretMatcher } from './access.js';
import { documentRefusals } from './api-docs.js';
import { bookSummary } from '../answers/book-texts.js';
import { HttpError, type Refusal, refuse } from './errors.js';
import * as schemas from './schemas.js';

export interface AdminOptions {
  market: Market;
  adminToken?: string;
  allowedOrigins: string[];
}

const TURNED_OFF: Refusal = {
  statusCode: 403,
  code: 'ADMIN_DISABLED',
  message: 'Books can be added and removed only on a gateway that is started with --admin-token',
};
const NO_TOKEN: Refusal = {
  statusCode: 401,
  code: 'UNAUTHORIZED',
  message: 'The admin token is needed: send "Authorization: Bearer TOKEN"',
  headers: { 'www-authenticate': 'Bearer' },
};
const FIXED: Refusal = {
  statusCode: 409,
  code: 'BOOKS_ARE_FIXED',
  message: 'This gateway does not follow the exchange itself, so its books cannot be changed here',
};
const REFUSALS: Record<Declined['cause'], Omit<Refusal, 'message'>> = {
  'bad-name': { statusCode: 400, code: 'BAD_PARAMETER' },
  'unknown-symbol': { statusCode: 404, code: 'UNKNOWN_SYMBOL' },
  'too-many-books': { statusCode: 409, code: 'TOO_MANY_BOOKS' },
  'exchange-unavailable': { statusCode: 503, code: 'EXCHANGE_UNAVAILABLE', headers: { 'retry-after': '5' } },
};

/** Adds the routes that change the set of books. `app` must be a scope that asks for no API key. */
export function addAdminRoutes(
  app: FastifyInstance,
  { market, adminToken, allowedOrigins }: AdminOptions,
): void {
  const isToken = secretMatcher(adminToken === undefined ? [] : [adminToken]);
  app.addHook('onRequest', accessGuard({ apiKeys: [], allowedOrigins }));
  app.addHook('onRequest', (request, reply, done) => {
    if (adminToken === undefined) refuse(reply, TURNED_OFF);
    else if (isToken(bearerToken(request))) done();
    else refuse(reply, NO_TOKEN);
  });
  // Some clients name a content type, or send a body, with every PUT.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, _body, done) => done(null));
  documentRefusals(app, {
    400: "The name is not that of an exchange's book",
    401: 'The admin token is missing or wrong',
    403: 'No admin token is set, or the origin is not allowed',
    409: 'The books are fixed, as in a replay, or there are too many',
    429: 'Too many requests',
  });

  function admin(): BookAdmin {
    if (market.admin) return market.admin;
    throw new HttpError(FIXED);
  }

  const routes = app.withTypeProvider<ZodTypeProvider>();
  const common = { tags: ['books'], params: schemas.bookParams, security: [{ adminToken: [] }] };
  const book = schemas.listedBook;
  routes.put(
    '/books/:symbol',
    {
      schema: {
        ...common,
        operationId: 'addBook',
        summary: 'Add a book, until the gateway restarts',
        response: {
          200: book.describe('The book was there already'),
          201: book.describe('The book was added, and is starting'),
          404: schemas.errorReply.describe('The exchange does not list the symbol'),
          503: schemas.errorReply.describe("The exchange's listing cannot be read now"),
        },
      },
    },
    async ({ params }, reply) => {
      const outcome = await admin().add(params.symbol);
      if ('cause' in outcome) throw declinedError(outcome);
      return reply.code(outcome.isNew ? 201 : 200).send(bookSummary(outcome.entry));
    },
  );

  routes.delete(
    '/books/:symbol',
    {
      schema: {
        ...common,
        operationId: 'removeBook',
        summary: 'Remove a book, until the gateway restarts',
        response: {
          204: z
            .undefined()
            .meta(shownAs({ type: 'null' }))
            .describe('The book is gone, or was not there'),
        },
      },
    },
    ({ params }, reply) => {
      const declined = admin().remove(params.symbol);
      if (declined) throw declinedError(declined);
      void reply.code(204).send();
    },
  );
}

function declinedError({ cause, message }: Declined): HttpError {
  return new HttpError({ ...REFUSALS[cause], message });
}
