export const STATUSES = ['live', 'syncing', 'unavailable'] as const;
export type Status = (typeof STATUSES)[number];

/** Why a book is not live, and the status that goes with it. docs/reference/book-status.md explains each. */
export const STATUS_BY_REASON = {
  starting: 'syncing',
  gap: 'syncing',
  crossed: 'syncing',
  unreadable: 'syncing',
  'beyond-horizon': 'syncing',
  disconnected: 'syncing',
  stalled: 'syncing',
  lagging: 'syncing',
  'rate-limited': 'syncing',
  'snapshot-failed': 'syncing',
  'no-broker': 'syncing',
  'no-ingest': 'unavailable',
  'unknown-symbol': 'unavailable',
  'not-trading': 'unavailable',
  'restricted-location': 'unavailable',
  removed: 'unavailable',
} as const satisfies Record<string, Status>;
export type Reason = keyof typeof STATUS_BY_REASON;

export interface Problem {
  reason: Reason;
  /** For people: what happened, and what to do about it. */
  detail?: string;
}

export function describeProblem({ reason, detail }: Problem): string {
  return detail === undefined ? reason : `${reason}: ${detail}`;
}
