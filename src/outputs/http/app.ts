import websocket from '@fastify/websocket';
import Fastify, { type FastifyBaseLogger, type FastifyInstance, LogController } from 'fastify';
import { serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod';
import type { ZodType } from 'zod';
import type { Feed } from '../feed/feed.js';
import { MAX_MESSAGE_BYTES } from '../feed/protocol.js';
import type { Market } from '../../core/market/market.js';
import type { Metrics } from '../metrics/metrics.js';
import { accessGuard, type AccessOptions, ANY_ORIGIN } from './access.js';
import { addAdminRoutes, type AdminOptions } from './admin-routes.js';
import { Admission } from './admission.js';
import { addApiDocs, documentRefusals } from './api-docs.js';
import { addBestRoute } from './best-route.js';
import { addBookRoutes } from './book-routes.js';
import { FeedUpgradesOnly } from './connections.js';
import {
  handleError,
  handleNotFound,
  handleUnreadable,
  HttpError,
  isCompatUrl,
  MAX_HEADER_BYTES,
  type Wording,
  wordRefusals,
} from './errors.js';
import { addFeedRoute } from './feed-route.js';
import { LongReplies } from './long-replies.js';
import { forbidCaching } from './no-store.js';
import { addOperationsRoutes } from './operations-routes.js';
import { addPageRoute } from './page-route.js';
import { PriceReplies } from './price-replies.js';
import { bookParams } from './schemas.js';
import { addStreamRoutes } from './stream-routes.js';
import { addTopsRoute } from './tops-route.js';

const MAX_BODY_BYTES = 16 * 1024;
const MAX_PARAM_LENGTH = 512;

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

export interface AppOptions extends AccessOptions, AdminOptions {
  market: Market;
  feed: Feed;
  metrics: Metrics;
  log: FastifyBaseLogger;
  version: string;
  /** Requests a second for each client address. 0 for no limit. */
  rateLimit: number;
  trustProxy: boolean;
  /** How long a client may take to send its headers, and its whole request. */
  requestTimeoutMs: number;
  whyNotReady: () => string | undefined;
  /** Gets a scope that asks for no API key, as its routes have tokens of their own. */
  addOrderRoutes?: (scope: FastifyInstance) => void;
  compatApi?: CompatApi;
}

/** Builds the HTTP side, without listening. */
export async function buildApp(options: AppOptions): Promise<FastifyInstance> {
  const { market, feed, metrics, allowedOrigins, requestTimeoutMs, compatApi } = options;
  const app = Fastify({
    loggerInstance: options.log,
    // Requests are counted, not logged, so none needs a logger of its own.
    childLoggerFactory: (logger) => logger,
    logController: new LogController({ disableRequestLogging: true }),
    // Only the last address in X-Forwarded-For is the proxy's word. A client can make up the others.
    trustProxy: options.trustProxy && ((_address, hop) => hop === 0),
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: requestTimeoutMs,
    forceCloseConnections: true,
    // Books stay live until the port is closed.
    return503OnClosing: false,
    // It would also cut off a shutdown that waits for the order store.
    pluginTimeout: 0,
    // These come ahead of every hook.
    frameworkErrors: (error, request, reply) => {
      if (compatApi && isCompatUrl(request.url)) wordRefusals(reply, compatApi.wording);
      handleError(error, request, forbidCaching(reply));
    },
    clientErrorHandler: handleUnreadable,
    // Zod does this work. Left to itself, Fastify would load its own compilers at every start.
    schemaController: { compilersFactory: { buildValidator: unused, buildSerializer: unused } },
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: MAX_PARAM_LENGTH },
    http: {
      IncomingMessage: FeedUpgradesOnly,
      maxHeaderSize: MAX_HEADER_BYTES,
      headersTimeout: requestTimeoutMs,
      requestTimeout: requestTimeoutMs,
      connectionsCheckingInterval: Math.ceil(requestTimeoutMs / 4),
    },
  });
  const admission = new Admission(app.server, (request, response) => app.routing(request, response));
  // A path's parts are text already, so the busiest routes are spared that check.
  app.setValidatorCompiler<ZodType>((route) =>
    route.schema === bookParams ? () => true : validatorCompiler(route),
  );
  app.setSerializerCompiler(serializerCompiler);
  app.setErrorHandler(handleError);
  app.setNotFoundHandler(handleNotFound);
  app.addHook('preHandler', (_request, _reply, done) => {
    market.review(performance.now());
    done();
  });
  app.addHook('onRequest', (_request, reply, done) => {
    void forbidCaching(reply);
    done();
  });
  app.addHook('onResponse', (request, reply, done) => {
    metrics.observeRequest(
      request.routeOptions.url ?? 'unmatched',
      reply.statusCode,
      reply.elapsedTime / 1000,
    );
    done();
  });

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

function unused(): never {
  throw new Error('A route was added outside the scope of the Zod compilers');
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
