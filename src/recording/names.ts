import type { VenueName } from '../exchanges/registry.js';
import { isLocal, joinName } from '../core/market/symbol.js';
import type { Recording } from './recording.js';

/**
 * Names the book of each recording, one book for each venue and symbol. A book keeps the name that it was
 * recorded under. Without one it is named as a live run would: `venue` needs no prefix, nor does the only venue.
 */
export function nameBooks(recordings: Recording[], venue: VenueName): Map<Recording, string> {
  const venues = new Set(recordings.filter((file) => !isOwn(file)).map((recording) => recording.venue));
  const byRule = (book: Recording): string =>
    joinName(venues.size === 1 || book.venue === venue ? undefined : book.venue, book.symbol);

  const filesByBook = new Map<string, Recording[]>();
  for (const file of recordings) {
    const key = isOwn(file) ? (file.label?.name ?? '') : joinName(file.venue, file.symbol);
    filesByBook.set(key, [...(filesByBook.get(key) ?? []), file]);
  }
  const books = [...filesByBook.values()];
  const wishes = books.map((files) => files.find(({ label }) => label)?.label?.name ?? byRule(files[0]));
  const isContested = (name: string): boolean => wishes.indexOf(name) !== wishes.lastIndexOf(name);
  // Two venues can only want the same name if it is the bare symbol, which the rule gives to one at most.
  const names = wishes.map((wish, i) => (isContested(wish) ? byRule(books[i][0]) : wish));
  return new Map(books.flatMap((files, i) => files.map((file) => [file, names[i]] as const)));
}

function isOwn({ label }: Recording): boolean {
  return label !== undefined && isLocal(label.name);
}
