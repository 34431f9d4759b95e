import { dayOf } from './line-clock.js';
import type { Recording } from './recording.js';

/** A collector starts its next file with the next message, which a quiet book can take this long to send. */
const MAX_MS_BETWEEN_FILES = 600_000;

/** Receive times in epoch ms: `from` is the first that counts, and `to` the first that does not. */
export interface Window {
  from?: number;
  to?: number;
}

/** The files that must be read to play the window. Each day of `--record` starts with its book, and so needs no earlier one. */
export function filesFor(recordings: Recording[], { from = -Infinity, to = Infinity }: Window): Recording[] {
  return recordings.filter(({ first, label }) => first.ms < to && !(label && dayOf(first.ms) < dayOf(from)));
}

/** Whether a book's `files` were being recorded at `time`. `ends` has the last time of each that is over by then. */
export function wasRecordedAt(
  time: number,
  files: Recording[],
  ends: ReadonlyMap<Recording, number>,
): boolean {
  const lastEnd = files.reduce((last, file) => Math.max(last, ends.get(file) ?? last), -Infinity);
  return files.some((file) =>
    file.first.ms < time ? !ends.has(file) : !file.label && file.first.ms - lastEnd <= MAX_MS_BETWEEN_FILES,
  );
}
