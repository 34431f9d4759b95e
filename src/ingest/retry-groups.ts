import type { BackoffPolicy } from '../util/backoff.js';

/** The waits before a refused subscription is asked for again. */
export const REFUSAL_RETRY: BackoffPolicy = { firstMs: 1000, maxMs: 30_000 };

/**
 * An exchange may refuse a whole request for one of its symbols, and not say which. So after each refusal the symbols
 * are asked for in requests of a quarter of the size, until the bad one is alone.
 */
export function retryGroups<Item>(items: Item[], fullSize: number, refusals: number): Item[][] {
  const size = Math.max(Math.floor(fullSize / 4 ** refusals), 1);
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) =>
    items.slice(i * size, (i + 1) * size),
  );
}
