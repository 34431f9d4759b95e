import type { Sides } from './ladder.js';

const TIMEOUT_MS = 5000;
/** For prices that come from REST: how often to ask, and how long to show an answer. */
export const POLL = { intervalMs: 1000, maxAgeMs: 4000 };

export interface ListedBook {
  symbol: string;
  status: string;
  reason?: string;
  detail?: string;
  venue?: string;
  base?: string;
  quote?: string;
}

export interface Depth extends Sides {
  horizon: { bid: string | null; ask: string | null };
}

export interface Address {
  /** The gateway's base URL, with no slash at its end. */
  url: string;
  key: string | undefined;
}

export interface Failure {
  ok: false;
  /** 0 if there was no answer. */
  status: number;
  /** The gateway's own, if it was a gateway that answered. */
  code?: string | undefined;
  message: string;
}

export function bookPath(symbol: string): string {
  // A dash means the same as a slash, and some proxies decode %2F.
  return `/books/${encodeName(symbol.replaceAll('/', '-'))}`;
}

/** For a URL, even one between a shell's single quotes. */
export function encodeName(symbol: string): string {
  return encodeURIComponent(symbol).replaceAll('%3A', ':').replaceAll("'", '%27');
}

export async function getJson<Body>(
  { url, key }: Address,
  path: string,
): Promise<{ ok: true; body: Partial<Body> } | Failure> {
  try {
    const response = await fetch(url + path, {
      headers: key ? { authorization: `Bearer ${key}` } : {},
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const { ok, status } = response;
    const body: unknown = await response.json().catch(() => null);
    if (ok && body) return { ok, body };
    const { code, message = `HTTP ${status}` } = (body ?? {}) as Partial<Failure>;
    return { ok: false, status, code, message };
  } catch (error) {
    const { message, cause } = error as Error & { cause?: { message?: string; code?: string } };
    return { ok: false, status: 0, message: cause?.code ?? cause?.message ?? message };
  }
}
