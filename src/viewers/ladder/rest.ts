import { createQueries, type Queries } from '../../client/queries.js';
import type { QueryError } from '../../client/query-error.js';
import { getByFetch, Rest } from '../../client/rest.js';

const TIMEOUT_MS = 5000;
/** For prices that come from REST: how often to ask, and how long to show an answer. */
export const POLL = { intervalMs: 1000, maxAgeMs: 4000 };

export interface Address {
  /** The gateway's base URL, with no slash at its end. */
  url: string;
  key: string | undefined;
}

/** One of the client's queries, which needs no feed. To a viewer, a failure is one more thing to show. */
export function ask<Reply>(
  { url, key }: Address,
  query: (gateway: Queries) => Promise<Reply>,
): Promise<{ reply: Reply; failure?: undefined } | { reply?: undefined; failure: QueryError }> {
  return query(createQueries(new Rest(getByFetch, url, { key, timeoutMs: TIMEOUT_MS }).ask)).then(
    (reply) => ({ reply }),
    (failure: unknown) => ({ failure: failure as QueryError }),
  );
}

/** Whether it was a gateway that refused. */
export function isRefusal({ code }: QueryError): boolean {
  return !['UNREACHABLE', 'TIMEOUT', 'BAD_REPLY'].includes(code);
}
