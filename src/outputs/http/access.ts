import { hash } from 'node:crypto';
import type { FastifyRequest, onRequestHookHandler } from 'fastify';
import { isRecord } from '../../util/json.js';
import { quote } from '../../util/text.js';
import { type Refusal, refuse } from './errors.js';

export const ANY_ORIGIN = '*';

export interface AccessOptions {
  apiKeys: string[];
  allowedOrigins: string[];
}

const NO_KEY: Refusal = {
  statusCode: 401,
  code: 'UNAUTHORIZED',
  message: 'A valid API key is needed: send "Authorization: Bearer KEY", or add ?key=KEY',
  headers: { 'www-authenticate': 'Bearer' },
};

/** Guards the routes that serve market data. */
export function accessGuard({ apiKeys, allowedOrigins }: AccessOptions): onRequestHookHandler {
  const isKey = secretMatcher(apiKeys);
  return (request, reply, done) => {
    const { origin } = request.headers;
    // A WebSocket is not bound by CORS, so without this any page that a user visits could read a local gateway.
    if (origin !== undefined && !isAllowedOrigin(origin, request.host, allowedOrigins)) {
      const message = `Pages from ${quote(origin)} may not use this gateway. Add the origin to --allowed-origins`;
      return refuse(reply, { statusCode: 403, code: 'ORIGIN_NOT_ALLOWED', message });
    }
    if (apiKeys.length > 0 && !isKey(bearerToken(request)) && !isKey(keyInUrl(request))) {
      return refuse(reply, NO_KEY);
    }
    done();
  };
}

/** The time that it takes tells nothing about any secret: it looks up digests, unless the last match comes again. */
export function secretMatcher(secrets: string[]): (candidate: string | undefined) => boolean {
  const digests = new Set(secrets.map(digest));
  let [lastMatch] = secrets;
  return (candidate) => {
    if (candidate === undefined || digests.size === 0) return false;
    if (!isSameInConstantTime(candidate, lastMatch) && !digests.has(digest(candidate))) return false;
    lastMatch = candidate;
    return true;
  };
}

/** `timingSafeEqual` needs buffers of one length, and making them for each request is slow. */
function isSameInConstantTime(candidate: string, secret: string): boolean {
  // At another length it goes through the same steps, on itself.
  const other = candidate.length === secret.length ? secret : candidate;
  let difference = candidate.length ^ secret.length;
  for (let i = 0; i < candidate.length; i++) difference |= candidate.charCodeAt(i) ^ other.charCodeAt(i);
  return difference === 0;
}

export function bearerToken({ headers }: FastifyRequest): string | undefined {
  return /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
}

/** A route has a `key` in its path if its clients can set neither a header nor a query. */
function keyInUrl({ params, query }: FastifyRequest): string | undefined {
  if (isRecord(params) && typeof params.key === 'string') return params.key;
  return isRecord(query) && typeof query.key === 'string' ? query.key : undefined;
}

function digest(text: string): string {
  return hash('sha256', text);
}

function isAllowedOrigin(origin: string, ownHost: string, allowed: string[]): boolean {
  if (allowed.includes(ANY_ORIGIN) || allowed.includes(origin)) return true;
  if (!URL.canParse(origin)) return false;
  const page = new URL(origin);
  const own = ownHost.toLowerCase();
  // A proxy may spell out a default port, and after TLS has ended it need not be that of the page's scheme.
  return allowed.includes(page.origin) || page.host === own || page.host === own.replace(/:(80|443)$/, '');
}
