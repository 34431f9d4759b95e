import { joinName } from '../core/market/symbol.js';
import { dayOf } from './line-clock.js';
import type { Recording } from './recording.js';

/** Receive times in epoch ms: `from` is the first that counts, and `to` the first that does not. */
export interface Window {
  from?: number;
  to?: number;
}

/** The files that must be read to play the window. Each day of `--record` starts with its book, and so needs no earlier one. */
export function filesFor(recordings: Recording[], { from = -Infinity, to = Infinity }: Window): Recording[] {
  const bookOf = ({ venue, symbol, label }: Recording): string => joinName(venue, label?.name ?? symbol);
  const isEarlierDay = ({ first }: Recording): boolean => dayOf(first.ms) < dayOf(from);
  const begun = new Set(
    recordings.filter((file) => file.label && !isEarlierDay(file) && file.first.ms <= from).map(bookOf),
  );
  return recordings.filter(
    (file) => file.first.ms < to && !(file.label && isEarlierDay(file) && begun.has(bookOf(file))),
  );
}
