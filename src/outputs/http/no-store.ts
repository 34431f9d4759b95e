import type { FastifyReply } from 'fastify';

/** A cache with a default lifetime would serve an old price or status as the present one. */
export const NO_STORE = ['cache-control', 'no-store'] as const;

/** A route that may be cached sets the header again. */
export function forbidCaching(reply: FastifyReply): FastifyReply {
  return reply.header(...NO_STORE);
}
