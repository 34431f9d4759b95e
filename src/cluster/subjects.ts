// The subjects of docs/reference/nats.md. A change that an older reader would misread needs a new version.
import type { Stream } from '../core/market/streams.js';
import { splitName } from '../core/market/symbol.js';

const ROOT = 'depthgate.v1';

export const HEARTBEAT_SUBJECT = `${ROOT}.heartbeat`;

/** How the cluster names a book: always with its venue, as each process has its own default one. */
export function clusterName(name: string, defaultVenue: string): string {
  const { prefix = defaultVenue, symbol } = splitName(name);
  return `${prefix}:${symbol}`;
}

/** Where a book's diffs, refreshes and status are published. */
export function bookSubject(book: string): string {
  return `${ROOT}.book.${tokens(book)}`;
}

/** Where its quotes or its trades are. Readers that know of neither never get them. */
export function streamSubject(book: string, stream: Exclude<Stream, 'depth'>): string {
  return `${bookSubject(book)}.${stream}`;
}

/** Where a book's snapshot is asked for. */
export function snapshotSubject(book: string): string {
  return `${ROOT}.snapshot.${tokens(book)}`;
}

/** A dot would start a new token, and not every client takes subjects that are not ASCII. */
function tokens(book: string): string {
  return book
    .split(':')
    .map((part) => encodeURIComponent(part).replaceAll('.', '%2E'))
    .join('.');
}
