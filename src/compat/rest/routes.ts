import type { FastifyInstance, FastifyRequest, onRequestHookHandler } from 'fastify';
import { type BinanceVenue, VENUES } from '../../exchanges/binance/venues.js';
import type { Shared } from '../../outputs/http/app.js';
import { awaitTurn } from '../../outputs/http/connections.js';
import { HttpError, sendJson } from '../../outputs/http/errors.js';
import { badRequest } from '../errors.js';
import type { CompatVenue } from '../venue.js';
import { familyOf } from '../family.js';
import { type Route, ROUTES } from './endpoints.js';
import { readQuery } from './query.js';

interface Parts {
  Params: { venue: keyof typeof VENUES; '*': string };
  Querystring: Record<string, unknown>;
}

/** Takes every request under a base URL that no other route does. */
export function addRestRoutes(
  base: FastifyInstance,
  venueOf: (request: FastifyRequest) => Promise<CompatVenue>,
  { prices }: Shared,
): void {
  base.all<Parts>('/*', { onRequest: [refuseOthers, awaitTurn] }, async (request, reply) => {
    const { path, parameters, weight, answer } = routeOf(request);
    const query = readQuery(request.query, parameters, familyOf(VENUES[request.params.venue]) === 'spot');
    const venue = await venueOf(request);
    const from = await answer?.({ venue, query, reply, prices });
    if (!from) {
      const cost = typeof weight === 'number' ? weight : weight(query, venue);
      sendJson(reply, await venue.forwarder.get(path, query, cost));
    }
    venue.requests[from ?? 'forwarded']++;
    return reply;
  });
}

/** Ahead of the body, so that an order is never even read, and of an upgrade. */
const refuseOthers: onRequestHookHandler = (request, _reply, done) => {
  routeOf(request as FastifyRequest<Parts>);
  done();
};

/** Throws an `HttpError` that does not repeat the URL, which may hold a key or a signature. */
function routeOf({ method, params, query, headers, ws }: FastifyRequest<Parts>): Route {
  const row = VENUES[params.venue];
  const path = params['*'].replace(/\/$/, '');
  const route = ROUTES[familyOf(row)].get(path);
  if (ws)
    throw notServed(404, `There is no stream at this path. For private streams, connect to ${row.wsUrl}`);
  if (query.signature !== undefined || (method !== 'GET' && method !== 'HEAD'))
    throw notServed(
      400,
      `This gateway takes no orders and no signed requests. Send them to ${homeOf(path, row)}`,
    );
  if (!route) throw notServed(404, adviceOn(path, row));
  if (/^micro/i.test(String(headers['x-mbx-time-unit'])))
    throw badRequest('BAD_PARAMETER', 'Times are served in milliseconds only. Leave out X-MBX-TIME-UNIT');
  return route;
}

function adviceOn(path: string, row: BinanceVenue): string {
  const other = Object.entries(ROUTES).find(([, routes]) => routes.has(path));
  return other
    ? `This path is another venue's. Send it to the base URL /compat/${other[0]}`
    : `This gateway serves only public market data, and not this path. Send it to ${homeOf(path, row)}`;
}

/** Binance's address for a path. */
function homeOf(path: string, row: BinanceVenue): string {
  const venues = [row, ...Object.values(VENUES)];
  const root = path.replace(/^sapi/, 'api').split('/')[0];
  return (venues.find(({ apiPath }) => apiPath.startsWith(`/${root}/`)) ?? row).restUrl;
}

function notServed(statusCode: number, message: string): HttpError {
  return new HttpError({ statusCode, code: 'NOT_SERVED', message });
}
