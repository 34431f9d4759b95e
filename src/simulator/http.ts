// What the REST servers of all exchanges do alike.
import type { ServerResponse } from 'node:http';
import type { Exchange } from './exchange.js';
import type { Endpoint } from './fault-plan.js';
import { delayWhileOpen } from './link.js';
import type { Market } from './market.js';
import { failure, type Reply } from './replies.js';
import type { LoggedRequest, RouteStats } from './stats.js';
import type { Snapshot } from './true-book.js';

/** One request on its way to an answer. */
export interface PendingRequest {
  entry: LoggedRequest;
  /** Undefined for a path that the exchange does not have. */
  route: RouteStats | undefined;
  response: ServerResponse;
}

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

/** The book that REST shows while it lags or is frozen. Undefined while REST is current. */
export function laggingBook({ plan }: Exchange, market: Market, depth: number): Snapshot | undefined {
  return plan.restTime && market.snapshotAt(plan.restTime(performance.now()), depth);
}

/** Calls `makeReply` at some moment of the time that the link gives this reply, and sends the result at its end. */
export function sendReply(
  { stats, link, now }: Exchange,
  { entry, route, response }: PendingRequest,
  makeReply: () => Reply,
): void {
  const { untilReadMs, afterReadMs } = link.drawReplyTimes();
  delayWhileOpen(response, untilReadMs, () => {
    const { status, body, headers } = makeReply();
    entry.status = status;
    entry.bytes = Buffer.byteLength(body);
    if (route) route.bytes += entry.bytes;
    if (status === 429) stats.status429++;
    if (status === 418) stats.status418++;
    const allHeaders = {
      'Content-Type': 'application/json;charset=UTF-8',
      'Content-Length': entry.bytes,
      Date: new Date(now()).toUTCString(),
      ...headers,
    };
    delayWhileOpen(response, afterReadMs, () => response.writeHead(status, allHeaders).end(body));
  });
}
