import { asBinary, type Key, open, type RootDatabase } from 'lmdb';
import type { Json } from './long-json.js';

const OPTIONS = {
  encoding: 'json',
  // A commit must not count as done before it is synced. A power cut could also tear an unsynced file unnoticed.
  overlappingSync: false,
  // The engine makes its own batches. lmdb's would add a promise that nobody can catch.
  eventTurnBatching: false,
  // Handing over a long batch is slower if lmdb's thread starts on it meanwhile.
  batchStartThreshold: Infinity,
} as const;

export function openDatabase<K extends Key>(path: string): RootDatabase<unknown, K> {
  return open({ path, ...OPTIONS });
}

/** A value that `put` stores as it is, so that a batch has nothing left to encode. */
export function encoded(json: Json): object {
  return asBinary(typeof json === 'string' ? Buffer.from(json) : json);
}

/** lmdb's error only holds a promise, which rejects with the cause, such as a full disk. */
export async function causeOfFailedCommit(error: unknown): Promise<unknown> {
  const { commitError } = error as { commitError?: Promise<never> };
  return (await commitError?.catch((cause: unknown) => cause)) ?? error;
}
