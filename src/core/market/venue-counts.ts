import type { Stream } from './streams.js';

/** Why a stream connection was opened in place of another. */
export const RECONNECT_CAUSES = [
  'failed',
  'lost',
  'stalled',
  'lagging',
  'data-lost',
  'shutdown',
  'scheduled',
] as const;
export type ReconnectCause = (typeof RECONNECT_CAUSES)[number];

/** What an exchange has refused: a stream, a `subscription` whose stream it did not name, a `connection` or a request. */
export type Refused = Stream | 'subscription' | 'connection' | 'rest';

/** What has gone wrong with one venue so far. Every key is there from the start, so that its first rise shows. */
export class VenueCounts {
  unreadableFrames = 0;
  readonly reconnects = zeros(RECONNECT_CAUSES);
  readonly refusals = zeros<Refused>(['depth', 'bbo', 'trades', 'subscription', 'connection', 'rest']);
}

function zeros<Key extends string>(keys: readonly Key[]): Record<Key, number> {
  return Object.fromEntries(keys.map((key) => [key, 0])) as Record<Key, number>;
}
