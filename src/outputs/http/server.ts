import Fastify, { type FastifyBaseLogger, type FastifyInstance, LogController } from 'fastify';
import { serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod';
import type { ZodType } from 'zod';
import type { Market } from '../../core/market/market.js';
import type { Metrics } from '../metrics/metrics.js';
import { Admission } from './admission.js';
import { FeedUpgradesOnly } from './connections.js';
import {
  handleError,
  handleNotFound,
  handleUnreadable,
  isCompatUrl,
  MAX_HEADER_BYTES,
  type Wording,
  wordRefusals,
} from './errors.js';
import { forbidCaching } from './no-store.js';
import { bookParams } from './schemas.js';

const MAX_BODY_BYTES = 16 * 1024;
const MAX_PARAM_LENGTH = 512;

export interface ServerOptions {
  market: Market;
  metrics: Metrics;
  log: FastifyBaseLogger;
  trustProxy: boolean;
  /** How long a client may take to send its headers, and its whole request. */
  requestTimeoutMs: number;
}

/** A server with no routes yet. It has the limits, errors and hooks that every port of the gateway shares. */
export function createServer(
  options: ServerOptions,
  compatWording?: Wording,
): { app: FastifyInstance; admission: Admission } {
  const { market, metrics, requestTimeoutMs } = options;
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
      if (compatWording && isCompatUrl(request.url)) wordRefusals(reply, compatWording);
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
  return { app, admission };
}

function unused(): never {
  throw new Error('A route was added outside the scope of the Zod compilers');
}
