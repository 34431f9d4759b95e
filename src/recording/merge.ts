import { byTime, type Entry } from './entries.js';
import type { Recording } from './recording.js';

interface Cursor {
  recording: Recording;
  entries: AsyncGenerator<Entry, undefined>;
  entry: Entry;
}

/**
 * Yields the entries of `recordings`, which are sorted by start, in order of time. A file is opened only when its
 * turn comes, so a year of daily files costs no more than one.
 */
export async function* mergeByTime(
  recordings: Recording[],
  open: (recording: Recording) => AsyncGenerator<Entry, undefined>,
): AsyncGenerator<{ recording: Recording; entry: Entry }, undefined> {
  const unopened = recordings.toReversed();
  /** Latest first, so that the next one to play is popped off the end. */
  const cursors: Cursor[] = [];

  async function advance(recording: Recording, entries: Cursor['entries']): Promise<void> {
    const { value: entry } = await entries.next();
    if (!entry) return;
    const place = cursors.findLastIndex((other) => byTime(other.entry, entry) > 0) + 1;
    cursors.splice(place, 0, { recording, entries, entry });
  }

  for (;;) {
    const upcoming = unopened.at(-1);
    const cursor = cursors.at(-1);
    if (upcoming && (!cursor || byTime(upcoming.first, cursor.entry) < 0)) {
      unopened.pop();
      await advance(upcoming, open(upcoming));
    } else if (cursor) {
      cursors.pop();
      yield cursor;
      await advance(cursor.recording, cursor.entries);
    } else {
      return;
    }
  }
}
