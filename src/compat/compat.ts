import type { FastifyInstance, FastifyRequest, onRequestHookHandler } from 'fastify';
import type { Market } from '../core/market/market.js';

import { VENUES } from '../exchanges/binance/venues.js';
import type { Upstream } from '../ingest/upstream.js';
import type { CompatApi, Shared } from '../outputs/http/app.js';
import { handleNotFound, type Refusal, refuse } from '../outputs/http/errors.js';
import type { CompatCounts } from '../outputs/metrics/counts.js';
import { sharedAttempt } from '../util/shared-attempt.js';
import { binanceError } from './errors.js';
import { addRestRoutes } from './rest/routes.js';
import { addStreamRoutes } from './streams/routes.js';
import { CompatVenue } from './venue.js';

type Name = keyof typeof VENUES;

const BASES = ['/:venue', '/:venue/key/:key'];
const KEY_IN_PATH = /^(\/[^/]+\/[^/]+)\/key\/[^/?]*/;
const NO_VENUE: Refusal = {
  statusCode: 404,
  code: 'ROUTE_NOT_FOUND',
  message: `The base URL is /compat/VENUE, where VENUE is one of ${Object.keys(VENUES).join(', ')}`,
};

export interface CompatOptions {
  /** Asked for only once requests come. */
  upstream: () => Upstream;
  idleMs: number;
}

/** Binance's own API, for programs that were written for it. */
export class Compat implements CompatApi {
  private readonly opening = new Map<Name, Promise<CompatVenue>>();
  private readonly venues: CompatVenue[] = [];

  constructor(private readonly options: CompatOptions) {}

  readonly wording = (refusal: Refusal): string => JSON.stringify(binanceError(refusal));

  get counts(): CompatCounts[] {
    return this.venues.map(({ name, requests, allowance, books, candles, relay }) => ({
      venue: name,
      requests,
      weight: allowance.spent,
      followed: { books: books.onDemand, candles: candles.size, streams: relay.size },
    }));
  }

  async addRoutes(scope: FastifyInstance, shared: Shared): Promise<void> {
    const venueOf = (request: FastifyRequest): Promise<CompatVenue> =>
      this.venue(nameIn(request), shared.market);
    scope.setNotFoundHandler(handleNotFound);
    scope.addHook('onRoute', (route) => void (route.schema = { ...route.schema, hide: true }));
    scope.addHook('onRequest', checkBase);
    for (const prefix of BASES) {
      await scope.register(
        (base, _options, done) => {
          addStreamRoutes(base, venueOf, shared);
          addRestRoutes(base, venueOf, shared);
          done();
        },
        { prefix },
      );
    }
  }

  close(): void {
    for (const venue of this.venues) venue.close();
  }

  private venue(name: Name, market: Market): Promise<CompatVenue> {
    return sharedAttempt(this.opening, name, () => this.open(name, market));
  }

  private async open(name: Name, market: Market): Promise<CompatVenue> {
    const upstream = this.options.upstream();
    const source = await upstream.sourceOf(name);
    const venue = new CompatVenue({ ...this.options, market, upstream, source, row: VENUES[name] });
    this.venues.push(venue);
    return venue;
  }
}

function nameIn({ params }: FastifyRequest): Name {
  return (params as { venue: Name }).venue;
}

const checkBase: onRequestHookHandler = (request, reply, done) => {
  // The key has been checked. Without it, no log or cache can come by it, and all keys share their replies.
  request.raw.url = request.url.replace(KEY_IN_PATH, '$1');
  if (Object.hasOwn(VENUES, nameIn(request))) done();
  else refuse(reply, NO_VENUE);
};
