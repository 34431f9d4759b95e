import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Shared } from '../../outputs/http/app.js';
import { refuse } from '../../outputs/http/errors.js';
import type { CompatVenue } from '../venue.js';

/** Takes every request under a base URL that no other route does. */
export function addRestRoutes(
  base: FastifyInstance,
  _venueOf: (request: FastifyRequest) => Promise<CompatVenue>,
  _shared: Shared,
): void {
  base.all('/*', {
    onRequest: (_request, reply) =>
      refuse(reply, { statusCode: 404, code: 'NOT_SERVED', message: 'Not served' }),
    handler: () => undefined,
  });
}
