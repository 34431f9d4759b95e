// What the REST servers of all exchanges do alike.
import type { ServerResponse } from 'node:http';
import type { Exchange } from './exchange.js';
import type { Endpoint } from './fault-plan.js';
import { failure, type Reply } from './replies.js';
import type { LoggedRequest } from './stats.js';

export function injectedStatus(
  { plan, limiter }: Exchange,
  symbol: string | undefined,
  isAsked: (endpoint: Endpoint) => boolean,
): Reply | undefined {
  const fault = plan.statuses.take(symbol, ({ endpoint }) => endpoint === 'all' || isAsked(endpoint));
  if (!fault) return undefined;
  const { status, retryAfterSeconds } = fault;
  if (status === 429 || status === 418) return limiter.penalise(status, retryAfterSeconds * 1000);
  return failure(status);
}

export function sendReply(
  { stats, now }: Exchange,
  entry: LoggedRequest,
  response: ServerResponse,
  { status, body, headers }: Reply,
): void {
  entry.status = status;
  if (status === 429) stats.status429++;
  if (status === 418) stats.status418++;
  response.writeHead(status, {
    'Content-Type': 'application/json;charset=UTF-8',
    'Content-Length': Buffer.byteLength(body),
    Date: new Date(now()).toUTCString(),
    ...headers,
  });
  response.end(body);
}
