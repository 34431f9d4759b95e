import { finished } from 'node:stream';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Shared } from '../../outputs/http/app.js';
import { upgradeHooks } from '../../outputs/http/feed-route.js';
import { badRequest } from '../errors.js';
import type { CompatVenue } from '../venue.js';
import { familyOf } from '../family.js';
import { type ClientOptions, StreamClient } from './client.js';
import { describeLimit } from './control.js';
import { NO_USER_DATA } from './names.js';
import type { Reserved } from './streams.js';

/** Futures split their streams over these. Here each serves all, as clients do not agree on what goes where. */
const ROUTES = ['', '/public', '/market', '/private'];
/** Whether each is combined. ccxt takes a socket for spot only if its URL holds `/stream`. */
const PATHS = { '/stream': true, '/ws': false, '/ws/*': false, '/stream/ws': false, '/stream/ws/*': false };
/** ccxt numbers its sockets. */
const COUNTER = /^\d{1,9}$/;

type Query = Partial<Record<string, string | string[]>>;

/** Mounts the sockets under a base URL. They are clients of the feed, and share its limits. */
export function addStreamRoutes(
  base: FastifyInstance,
  venueOf: (request: FastifyRequest) => Promise<CompatVenue>,
  { feed, admission }: Shared,
): void {
  const openings = new WeakMap<FastifyRequest, { reserved: Reserved[]; options: ClientOptions }>();
  const { maxSubscriptions } = feed.options;

  /** What is wrong with a URL is said over HTTP, where clients report it. */
  async function prepare(request: FastifyRequest, isCombined: boolean): Promise<void> {
    if (!request.ws) return;
    const query = request.query as Query;
    if (valuesOf(query.listenKey).length > 0) throw badRequest('NOT_SERVED', NO_USER_DATA);
    const inPath = valuesOf((request.params as Query)['*']).filter((name) => !COUNTER.test(name));
    // A query turns the plus of a time zone into a space.
    const asked = [...inPath, ...valuesOf(query.streams).map((name) => name.replace('@ ', '@+'))];
    if (new Set(asked).size > maxSubscriptions)
      throw badRequest('BAD_PARAMETER', describeLimit(maxSubscriptions));
    const { streams, row, settings } = await venueOf(request);
    const reserved = await streams.reserve(asked);
    const inMicroseconds =
      familyOf(row) === 'spot' && valuesOf(query.timeUnit).at(0)?.toUpperCase() === 'MICROSECOND';
    openings.set(request, {
      reserved,
      options: {
        streams,
        style: { isCombined, inMicroseconds },
        maxSubscriptions,
        patienceMs: settings.maxLagMs || feed.options.clientTimeoutMs,
        log: settings.log,
      },
    });
    // The upgrade may yet fail, or the client have left.
    finished(request.raw.socket, () => {
      if (openings.delete(request)) for (const stream of reserved) stream.release();
    });
  }

  for (const route of ROUTES) {
    for (const [path, isCombined] of Object.entries(PATHS)) {
      base.route({
        method: 'GET',
        url: route + path,
        ...upgradeHooks(feed),
        preValidation: (request) => prepare(request, isCombined),
        wsHandler: (webSocket, request) => {
          const { socket } = request.raw;
          const opening = openings.get(request);
          if (!opening) return webSocket.terminate();
          openings.delete(request);
          admission.pace(socket);
          feed.admit(webSocket, socket, (subscriber) => {
            const client = new StreamClient(subscriber, opening.options);
            client.join(opening.reserved);
            return client;
          });
        },
      });
    }
  }
}

function valuesOf(parameter: string | string[] = []): string[] {
  return [parameter]
    .flat()
    .flatMap((text) => text.split('/'))
    .filter((value) => value !== '');
}
