import type { FastifyError, FastifyInstance, FastifyReply } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import { bearerToken } from '../outputs/http/access.js';
import { documentRefusals } from '../outputs/http/api-docs.js';
import { awaitTurn } from '../outputs/http/connections.js';
import { handleError, HttpError, refuse, sendJson } from '../outputs/http/errors.js';
import { errorReply } from '../outputs/http/schemas.js';
import type { Engine } from './engine.js';
import { parseExactJson } from './exact-json.js';
import type { FillIndex } from './fill-index.js';
import { OrderRefusal, STATUS_BY_CODE } from './refusal.js';
import * as schemas from './schemas.js';
import { tokenVerifier } from './tokens.js';

const NO_TOKEN = 'Send "Authorization: Bearer TOKEN". "depthgate token USER" makes one';

/** `app` must be a scope of its own, as its hooks, body parser and error handler are replaced. */
export function addOrderRoutes(
  app: FastifyInstance,
  engine: Engine,
  secret: string,
  fills?: FillIndex,
): void {
  requireUser(app, secret);
  readBodiesExactly(app);
  app.setErrorHandler((error: FastifyError | OrderRefusal, request, reply): void => {
    if (!(error instanceof OrderRefusal)) return handleError(error, request, reply);
    const { code, message } = error;
    const statusCode = STATUS_BY_CODE[code];
    refuse(reply, { statusCode, code, message, headers: statusCode === 503 ? { 'retry-after': '1' } : {} });
  });
  // Orders under way get their answers before the connections are closed.
  app.addHook('preClose', () => engine.stop());

  const routes = app.withTypeProvider<ZodTypeProvider>();
  const common = { tags: ['orders'], security: [{ orderToken: [] }] };
  const bad = { 400: errorReply.describe('A bad field or parameter') };
  const unavailable = { 503: errorReply.describe('The store is failing or busy. Nothing was changed') };

  routes.post(
    '/orders',
    {
      schema: {
        ...common,
        summary: 'Place a limit order',
        description: 'It is matched against other users of this gateway, and is never sent to Binance.',
        headers: schemas.placeHeaders,
        body: schemas.placeBody,
        response: {
          201: schemas.placeReply,
          ...bad,
          409: errorReply.describe('Too many open orders'),
          422: errorReply.describe('The idempotency key belongs to a different order'),
          ...unavailable,
        },
      },
    },
    async ({ body, headers }, reply) => {
      const placement = await engine.place(userOf(reply), body, headers['idempotency-key']);
      sendJson(reply.code(201), JSON.stringify(placement));
      return reply;
    },
  );

  routes.get(
    '/orders',
    {
      onRequest: awaitTurn,
      schema: {
        ...common,
        summary: 'Your open orders',
        querystring: schemas.listQuery,
        response: { 200: schemas.listReply, ...bad },
      },
    },
    ({ query }, reply) =>
      sendJson(reply, JSON.stringify(engine.list(userOf(reply), query.limit, query.after))),
  );

  routes.delete(
    '/orders/:id',
    {
      schema: {
        ...common,
        summary: 'Cancel an order',
        params: schemas.orderParams,
        response: {
          200: schemas.cancelReply,
          404: errorReply.describe('It is not yours, or not open'),
          ...unavailable,
        },
      },
    },
    async ({ params }, reply) => ({ order: await engine.cancel(userOf(reply), params.id) }),
  );

  if (!fills) return;
  routes.get(
    '/fills',
    {
      onRequest: awaitTurn,
      schema: {
        ...common,
        summary: 'Your fills',
        description:
          '`after` is the number of your fills to skip, so pass how many you have to get only new ones.',
        querystring: schemas.listQuery,
        response: {
          200: schemas.fillsReply,
          ...bad,
          503: errorReply.describe('The index of fills is catching up, or cannot be written'),
        },
      },
    },
    async ({ query }, reply) => {
      sendJson(reply, JSON.stringify(await fills.list(userOf(reply), query.limit, query.after)));
      return reply;
    },
  );
}

function requireUser(app: FastifyInstance, secret: string): void {
  const verify = tokenVerifier(secret);
  app.decorateRequest('user', '');
  app.addHook('onRequest', (request, reply, done) => {
    const token = bearerToken(request);
    const verdict = token === undefined ? { fault: `is missing. ${NO_TOKEN}` } : verify(token);
    if ('fault' in verdict) {
      const headers = { 'www-authenticate': 'Bearer' };
      return refuse(reply, {
        statusCode: 401,
        code: 'UNAUTHORIZED',
        message: `The token ${verdict.fault}`,
        headers,
      });
    }
    request.setDecorator('user', verdict.user);
    done();
  });
  documentRefusals(app, { 401: 'The token is missing, wrong or expired' });
}

function userOf({ request }: FastifyReply): string {
  return request.getDecorator<string>('user');
}

/** Any content type will do, so that a plain `curl -d` works. */
function readBodiesExactly(app: FastifyInstance): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser<string>('*', { parseAs: 'string' }, (_request, text, done) => {
    let body: unknown;
    try {
      body = text === '' ? undefined : parseExactJson(text);
    } catch {
      return done(
        new HttpError({ statusCode: 400, code: 'BAD_JSON', message: 'The body is not valid JSON' }),
      );
    }
    done(null, body);
  });
}
