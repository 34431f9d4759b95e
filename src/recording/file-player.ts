import type { SyncedBook } from '../core/market/synced-book.js';
import type { Entry } from './entries.js';
import type { Recording } from './recording.js';

/** Says what is wrong with the line that is being played. */
export type Warn = (what: string) => void;

/** Plays files of one kind, through the adapters' readers and the sync code of live traffic. */
export interface FilePlayer {
  readonly books: ReadonlyMap<string, SyncedBook>;
  mayFeed(recording: Recording, book: SyncedBook): boolean;
  play(recording: Recording, entry: Entry, warn: Warn): void;
  endFile(recording: Recording): void;
}
