import { setImmediate } from 'node:timers/promises';
import type { FastifyError, FastifyInstance, FastifyReply } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import { bearerToken } from '../outputs/http/access.js';
import { documentRefusals } from '../outputs/http/api-docs.js';
import { awaitTurn } from '../outputs/http/connections.js';
import { handleError, HttpError, refuse, sendJson } from '../outputs/http/errors.js';
import { errorReply } from '../outputs/http/schemas.js';
import { inOneStep, type Steps } from '../util/turns.js';
import type { Engine } from './engine.js';
import { parseExactJson } from './exact-json.js';
import type { Fill } from './fill.js';
import type { FillIndex } from './fill-index.js';
import { type Json, withList } from './long-json.js';
import { type Order, orderView } from './order.js';
import { OrderRefusal, STATUS_BY_CODE } from './refusal.js';
import * as schemas from './schemas.js';
import { newLane } from './steps.js';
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
  // `awaitTurn` lets each connection have one listing here.
  const listings = newLane();
  // Requests under way get their answers before the connections are closed.
  app.addHook('preClose', async () => {
    await engine.stop();
    await listings.run(inOneStep(() => undefined));
    await setImmediate();
  });

  const routes = app.withTypeProvider<ZodTypeProvider>();
  const common = { tags: ['orders'], security: [{ orderToken: [] }] };
  const bad = { 400: errorReply.describe('A bad field or parameter') };
  const unavailable = { 503: errorReply.describe('The store is failing or busy. Nothing was changed') };

  routes.post(
    '/orders',
    {
      schema: {
        ...common,
        operationId: 'placeOrder',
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
      const { json } = await engine.place(userOf(reply), body, headers['idempotency-key']);
      sendJson(reply.code(201), json);
      return reply;
    },
  );

  routes.get(
    '/orders',
    {
      onRequest: awaitTurn,
      schema: {
        ...common,
        operationId: 'listOrders',
        summary: 'Your open orders',
        querystring: schemas.listQuery,
        response: { 200: schemas.listReply, ...bad },
      },
    },
    async ({ query: { limit, after = 0 } }, reply) => {
      const reading = engine.ordersOf(userOf(reply), after, limit + 1);
      await listings.run(send(reply, ordersPage(reading, limit)));
      return reply;
    },
  );

  routes.delete(
    '/orders/:id',
    {
      schema: {
        ...common,
        operationId: 'cancelOrder',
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
        operationId: 'listFills',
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
    async ({ query: { limit, after = 0 } }, reply) => {
      const reading = await fills.fillsOf(userOf(reply), after, limit + 1);
      await listings.run(send(reply, fillsPage(reading, limit, after)));
      return reply;
    },
  );
}

/** A caller whose connection is gone costs nothing. */
function* send(reply: FastifyReply, page: Steps<Json>): Steps {
  if (reply.request.socket.destroyed) reply.hijack();
  else sendJson(reply, yield* page);
}

/** `reading` takes one more than `limit`, to see whether there is a next page. */
function* ordersPage(reading: Steps<Order[]>, limit: number): Steps<Json> {
  const orders = yield* reading;
  const next = orders.length > limit ? String(orders[limit - 1].id) : null;
  const view = (order: Order): object => orderView(order, 'open');
  return yield* withList(orders.slice(0, limit), view, (list) => ({ orders: list, next }));
}

function* fillsPage(reading: Steps<Fill[]>, limit: number, after: number): Steps<Json> {
  const fills = yield* reading;
  const next = fills.length > limit ? String(after + limit) : null;
  return yield* withList(
    fills.slice(0, limit),
    (fill) => fill,
    (list) => ({ fills: list, next }),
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
