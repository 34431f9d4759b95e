import type { FastifyInstance } from 'fastify';
import type { Metrics } from '../metrics/metrics.js';
import { awaitTurn, inTurn } from './connections.js';
import { refuse } from './errors.js';
import { errorReply, metricsReply, okReply } from './schemas.js';

const OK = { status: 'ok' };
const tags = ['operations'];

/** Probes and metrics. They need no key and are never rate-limited. */
export function addOperationsRoutes(
  app: FastifyInstance,
  metrics: Metrics,
  whyNotReady: () => string | undefined,
): void {
  app.get(
    '/healthz',
    {
      schema: {
        tags,
        security: [],
        operationId: 'getHealth',
        summary: 'Whether the process can serve',
        response: { 200: okReply },
      },
    },
    () => OK,
  );

  const response = { 200: okReply, 503: errorReply.describe('Not ready. The message has the cause') };
  app.get(
    '/readyz',
    {
      schema: {
        tags,
        security: [],
        operationId: 'getReadiness',
        summary: 'Whether it should get traffic',
        response,
      },
    },
    (_request, reply) => {
      const message = whyNotReady();
      if (message === undefined) void reply.send(OK);
      else refuse(reply, { statusCode: 503, code: 'NOT_READY', message });
    },
  );

  app.get(
    '/metrics',
    {
      onRequest: awaitTurn,
      schema: {
        tags,
        security: [],
        operationId: 'getMetrics',
        summary: 'Prometheus metrics',
        produces: ['text/plain'],
        response: { 200: metricsReply },
      },
    },
    async (_request, reply) => {
      const body = await metrics.scrape();
      inTurn(() => void reply.type(metrics.contentType).send(body));
      return reply;
    },
  );
}
