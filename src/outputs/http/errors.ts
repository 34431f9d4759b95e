import { type ServerResponse, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { ConnectionError, FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { hasZodFastifySchemaValidationErrors } from 'fastify-type-provider-zod';
import { quote } from '../../util/text.js';
import { HttpError, type Refusal } from '../answers/refusals.js';
import { NO_STORE } from './no-store.js';
import { withoutQuery } from './without-query.js';

export { HttpError, type Refusal };

/** Room for a subscription to thousands of books in the URL. */
export const MAX_HEADER_BYTES = 64 * 1024;

export const JSON_TYPE = 'application/json; charset=utf-8';

/** Writes a refusal's body. */
export type Wording = (refusal: Refusal) => string;

const wordings = new WeakMap<FastifyReply, Wording>();

/** For a client that expects errors in another shape than ours, whichever hook or route refuses it. */
export function wordRefusals(reply: FastifyReply, wording: Wording): void {
  wordings.set(reply, wording);
}

export function refuse(reply: FastifyReply, refusal: Refusal): void {
  const wording = wordings.get(reply) ?? refusalJson;
  sendJson(reply.code(refusal.statusCode).headers(refusal.headers ?? {}), wording(refusal));
}

function refusalJson({ statusCode, code, message, extra }: Refusal): string {
  return JSON.stringify({ statusCode, code, error: STATUS_CODES[statusCode], message, ...extra });
}

/** Sends JSON that is already text, past the route's serializer. */
export function sendJson(reply: FastifyReply, json: string | Buffer): void {
  void reply.header('content-type', JSON_TYPE).send(json);
}

export function handleError(
  error: FastifyError | HttpError,
  request: FastifyRequest,
  reply: FastifyReply,
): void {
  if (error instanceof HttpError) return refuse(reply, error.refusal);
  if (hasZodFastifySchemaValidationErrors(error)) {
    const [{ instancePath, message = 'is not valid' }] = error.validation;
    return refuse(reply, {
      statusCode: 400,
      code: 'BAD_PARAMETER',
      message: `${instancePath.slice(1)} ${message}`.trimStart(),
    });
  }
  const { statusCode = 500, code, message } = error;
  if (statusCode >= 400 && statusCode < 500) return refuse(reply, { statusCode, code, message });
  request.log.error({ err: error, route: request.routeOptions.url }, 'A request failed');
  refuse(reply, {
    statusCode: 500,
    code: 'INTERNAL_ERROR',
    message: 'Something went wrong. The log has the cause',
  });
}

export function isCompatUrl(url: string): boolean {
  return url.startsWith('/compat/');
}

export function handleNotFound({ method, url }: FastifyRequest, reply: FastifyReply): void {
  // Such a path may hold a key.
  const message = isCompatUrl(url)
    ? "Binance's own API is served at /compat/VENUE, by a gateway that is started with --compat"
    : `There is no route ${method} ${quote(withoutQuery(url))}. See /docs`;
  refuse(reply, { statusCode: 404, code: 'ROUTE_NOT_FOUND', message });
}

const NOT_HTTP: Refusal = { statusCode: 400, code: 'BAD_REQUEST', message: 'The request is not valid HTTP' };
const UNREADABLE: Partial<Record<string, Refusal>> = {
  ERR_HTTP_REQUEST_TIMEOUT: {
    statusCode: 408,
    code: 'REQUEST_TIMEOUT',
    message: 'The request did not arrive within --request-timeout',
  },
  HPE_HEADER_OVERFLOW: {
    statusCode: 431,
    code: 'HEADERS_TOO_LARGE',
    message: `The URL and headers may take ${MAX_HEADER_BYTES / 1024} KiB`,
  },
  HPE_INVALID_URL: { ...NOT_HTTP, message: 'The URL is not valid. Percent-encode whatever is not ASCII' },
};

/** Connections whose refusal waits. Node reports each further read of theirs too. */
const failed = new WeakSet<Socket>();

/** For a request that never reached a route. Its error is not logged, as it carries the raw bytes, keys and all. */
export function handleUnreadable(error: ConnectionError, socket: Socket): void {
  // An earlier request may be waiting for its turn, and its client would take this for the answer.
  const pending = (socket as { _httpMessage?: ServerResponse | null })._httpMessage;
  if (pending?.req.complete && !pending.writableEnded && socket.writable) {
    socket.pause();
    if (!failed.has(socket)) {
      pending.once('finish', () => {
        failed.delete(socket);
        handleUnreadable(error, socket);
      });
    }
    return void failed.add(socket);
  }
  const refusal = UNREADABLE[error.code] ?? NOT_HTTP;
  const body = refusalJson(refusal);
  if (socket.writable) {
    socket.write(
      `HTTP/1.1 ${refusal.statusCode} ${STATUS_CODES[refusal.statusCode] ?? ''}\r\nConnection: close\r\n` +
        `${NO_STORE.join(': ')}\r\n` +
        `Content-Type: application/json\r\nContent-Length: ${body.length}\r\n\r\n${body}`,
    );
  }
  socket.destroy();
}
