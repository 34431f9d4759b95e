import { LRUCache } from 'lru-cache';
import { HttpError } from '../outputs/http/errors.js';
import type { Allowance } from './allowance.js';
import type { Listing } from './listing.js';

/** Counted from when the request was made, so a slow reply is not kept at all. */
export const CACHE_MS = 1000;
const MAX_CACHED_REPLIES = 2000;
const MAX_CACHED_BYTES = 32 * 2 ** 20;

/** Asks Binance on a client's behalf, with none of the client's headers. Like requests share one reply, or one error. */
export class Forwarder {
  private readonly pending = new Map<string, Promise<Buffer | HttpError>>();
  private readonly cache = new LRUCache<string, Buffer | HttpError>({
    max: MAX_CACHED_REPLIES,
    maxSize: MAX_CACHED_BYTES,
    sizeCalculation: (outcome, key) => key.length + (outcome instanceof HttpError ? 0 : outcome.length),
    ttl: CACHE_MS,
    ttlResolution: 0,
    perf: { now: () => performance.now() },
  });

  constructor(
    private readonly allowance: Allowance,
    private readonly listing: Listing,
  ) {}

  /** Throws an `HttpError`. */
  async get(path: string, query: Record<string, string>, weight: number): Promise<Buffer> {
    const parameters = new URLSearchParams(query);
    parameters.sort();
    const key = `${path}?${parameters.toString()}`;
    let outcome = this.cache.get(key) ?? this.pending.get(key);
    if (!outcome) {
      outcome = this.fetch(key, () => this.allowance.get(path, query, weight));
      this.pending.set(key, outcome);
    }
    const settled = await outcome;
    if (settled instanceof HttpError) throw settled;
    return settled;
  }

  private async fetch(key: string, get: () => Promise<string>): Promise<Buffer | HttpError> {
    const start = performance.now();
    const outcome = await this.listing
      .calibrate()
      .then(get)
      .then((text) => Buffer.from(text), keepRefusal)
      .finally(() => this.pending.delete(key));
    this.cache.set(key, outcome, { start });
    return outcome;
  }
}

function keepRefusal(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  throw error;
}
