import websocket from '@fastify/websocket';
import type { FastifyInstance } from 'fastify';
import type { Feed } from '../feed/feed.js';
import { MAX_MESSAGE_BYTES } from '../feed/protocol.js';
import type { Market } from '../../core/market/market.js';
import { accessGuard, type AccessOptions, ANY_ORIGIN } from './access.js';
import { addAdminRoutes, type AdminOptions } from './admin-routes.js';
import type { Admission } from './admission.js';
import { addApiDocs, documentRefusals } from './api-docs.js';
import { addBestRoute } from './best-route.js';
import { addBookRoutes } from './book-routes.js';
import { HttpError, type Wording, wordRefusals } from './errors.js';
import { addFeedRoute } from './feed-route.js';
import { LongReplies } from './long-replies.js';
import { addOperationsRoutes } from './operations-routes.js';
import { addPageRoute } from './page-route.js';
import { PriceReplies } from './price-replies.js';
import { createServer, type ServerOptions } from './server.js';
import { addStreamRoutes } from './stream-routes.js';
import { addTopsRoute } from './tops-route.js';

/** What Binance's API shares with the gateway's own. */
export interface Shared {
  market: Market;
  feed: Feed;
  admission: Admission;
  prices: PriceReplies;
}

/** Binance's API, which is loaded only when it is on. */
export interface CompatApi {
  readonly wording: Wording;
  /** Gets a scope at /compat that checks the rate, the origin and the key. */
  addRoutes(scope: FastifyInstance, shared: Shared): Promise<void>;
  /** Called ahead of closing the port. Its sockets are the feed's to close. */
  close(): void;
}

export interface AppOptions extends AccessOptions, AdminOptions, ServerOptions {
  feed: Feed;
  version: string;
  /** Requests a second for each client address. 0 for no limit. */
  rateLimit: number;
  whyNotReady: () => string | undefined;
  /** Gets a scope that asks for no API key, as its routes have tokens of their own. */
  addOrderRoutes?: (scope: FastifyInstance) => void;
  compatApi?: CompatApi;
}

/** Builds what `--metrics-port` serves, without listening. */
export function buildOperationsApp(options: AppOptions): FastifyInstance {
  const { app } = createServer(options);
  addOperationsRoutes(app, options.metrics, options.whyNotReady);
  return app;
}

/** Builds the HTTP side, without listening. */
export async function buildApp(options: AppOptions): Promise<FastifyInstance> {
  const { market, feed, metrics, allowedOrigins, compatApi } = options;
  const { app, admission } = createServer(options, compatApi?.wording);

  await app.register(websocket, {
    // The feed answers pings itself, within its limits.
    options: {
      maxPayload: MAX_MESSAGE_BYTES,
      perMessageDeflate: false,
      autoPong: false,
      ...feed.lockstep?.socketOptions,
    },
    // `ws` has already answered a client's bad frame with the right close code.
    errorHandler: (error, _socket, request) => request.log.debug({ err: error }, 'A feed client failed'),
    preClose: () => {
      compatApi?.close();
      return feed.close();
    },
  });
  if (allowedOrigins.length > 0) {
    await app.register(import('@fastify/cors'), {
      origin: allowedOrigins.includes(ANY_ORIGIN) ? ANY_ORIGIN : allowedOrigins,
      methods: ['GET', 'HEAD', 'POST', 'DELETE'],
      exposedHeaders: 'retry-after',
    });
  }
  await addApiDocs(app, options.version, options.apiKeys.length > 0);
  addOperationsRoutes(app, metrics, options.whyNotReady);
  addPageRoute(app);

  const long = new LongReplies();
  const prices = new PriceReplies(market, long);
  await app.register(async (guarded) => {
    if (options.rateLimit > 0) await limitRate(guarded, options.rateLimit);
    guarded.addHook('onRequest', accessGuard(options));
    documentRefusals(guarded, {
      401: options.apiKeys.length > 0 && 'The API key is missing or wrong',
      403: 'The request comes from a page whose origin is not allowed',
      429: 'Too many requests',
    });
    addBookRoutes(guarded, market, prices, long);
    addBestRoute(guarded, market, prices);
    addTopsRoute(guarded, market, long);
    addStreamRoutes(guarded, market);
    addFeedRoute(guarded, feed, admission);
  });
  await app.register(async (admin) => {
    if (options.rateLimit > 0) await limitRate(admin, options.rateLimit);
    addAdminRoutes(admin, options);
  });
  const { addOrderRoutes } = options;
  if (addOrderRoutes) {
    await app.register(async (orders) => {
      if (options.rateLimit > 0) await limitRate(orders, options.rateLimit);
      orders.addHook('onRequest', accessGuard({ apiKeys: [], allowedOrigins }));
      documentRefusals(orders, { 403: 'The origin is not allowed', 429: 'Too many requests' });
      addOrderRoutes(orders);
    });
  }
  if (compatApi) {
    const addCompat = async (compat: FastifyInstance): Promise<void> => {
      compat.addHook('onRequest', (_request, reply, done) => {
        wordRefusals(reply, compatApi.wording);
        done();
      });
      if (options.rateLimit > 0) await limitRate(compat, options.rateLimit);
      compat.addHook('onRequest', accessGuard(options));
      await compatApi.addRoutes(compat, { market, feed, admission, prices });
    };
    await app.register(addCompat, { prefix: '/compat' });
  }
  return app;
}

async function limitRate(app: FastifyInstance, max: number): Promise<void> {
  const message = `More than ${max} requests a second. The feed at /ws sends changes as they happen`;
  await app.register(import('@fastify/rate-limit'), {
    global: false,
    max,
    timeWindow: 1000,
    errorResponseBuilder: () => new HttpError({ statusCode: 429, code: 'TOO_MANY_REQUESTS', message }),
  });
  // Ahead of the key check, so that guesses count too.
  app.addHook('onRequest', app.rateLimit());
}
