import type { MarketBook } from '../../core/market/market-book.js';

/** What all remembered replies may take together. Past it, they are forgotten and learned anew. */
const MAX_SIZE = 16 * 2 ** 20;
const OVERHEAD = 256;

export type Body = string | Buffer;
type Entries = readonly MarketBook[];

/** Revisions only rise, so their sum changes whenever one of them does. */
export function revisionOf(entries: Entries): number {
  return entries.reduce((sum, { revision }) => sum + revision, 0);
}

/** The last reply to each URL. A book changes ten times a second, and can be polled far more often. */
export class BodyCache {
  private readonly byUrl = new Map<string, { entries: Entries; revision: number; body: Body }>();
  private size = 0;

  /** The body, if none of its books has changed since. */
  get(url: string, entries: Entries): Body | undefined {
    const known = this.byUrl.get(url);
    if (known?.revision !== revisionOf(entries)) return undefined;
    return known.entries.every((entry, i) => entry === entries[i]) ? known.body : undefined;
  }

  set(url: string, entries: Entries, revision: number, body: Body): Body {
    const stale = this.byUrl.get(url);
    if (stale) this.size -= sizeOf(url, stale.body);
    if (this.size > MAX_SIZE) {
      this.byUrl.clear();
      this.size = 0;
    }
    this.byUrl.set(url, { entries, revision, body });
    this.size += sizeOf(url, body);
    return body;
  }
}

function sizeOf(url: string, body: Body): number {
  return url.length + body.length + OVERHEAD;
}
