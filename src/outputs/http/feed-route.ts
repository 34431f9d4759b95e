import type {
  FastifyInstance,
  onRequestHookHandler,
  preHandlerHookHandler,
  RouteHandlerMethod,
} from 'fastify';
import type { Feed } from '../feed/feed.js';
import type { Admission } from './admission.js';
import { awaitTurn } from './connections.js';
import { refuse } from './errors.js';
import { feedReplies } from './schemas.js';

export function addFeedRoute(app: FastifyInstance, feed: Feed, admission: Admission): void {
  app.route<{ Querystring: Record<string, unknown> }>({
    method: 'GET',
    url: '/ws',
    schema: {
      tags: ['feed'],
      operationId: 'openFeed',
      summary: 'The WebSocket feed',
      description:
        'Subscribe in the URL, `/ws?symbols=BTCUSDT,ETHUSDT&channel=top`, or by message: ' +
        '`{"op":"subscribe","channel":"top","symbols":["BTCUSDT"]}`. `*` is every book. ' +
        'The channel `book` sends a snapshot and then deltas of the best `depth` levels. ' +
        '/asyncapi.json describes every message.',
      response: feedReplies,
    },
    ...upgradeHooks(feed),
    wsHandler: (webSocket, { raw: { socket }, query }) => {
      admission.pace(socket);
      feed.accept(webSocket, socket, query);
    },
  });
}

/** What any WebSocket route has: it refuses a client for whom there is no room, and a request that is no upgrade. */
export function upgradeHooks(feed: Feed): {
  onRequest: onRequestHookHandler;
  preHandler: preHandlerHookHandler;
  handler: RouteHandlerMethod;
} {
  return {
    onRequest: awaitTurn,
    preHandler: (_request, reply, done) => {
      if (!feed.isFull) return done();
      const message = 'The feed has as many clients as --max-clients or the limit on open files allows';
      refuse(reply, { statusCode: 503, code: 'TOO_MANY_CLIENTS', message, headers: { 'retry-after': '5' } });
    },
    handler: (_request, reply) => {
      const message = 'This is a WebSocket feed. Connect to it with a WebSocket client';
      refuse(reply, {
        statusCode: 426,
        code: 'UPGRADE_REQUIRED',
        message,
        headers: { upgrade: 'websocket' },
      });
    },
  };
}
