import { setMaxListeners } from 'node:events';
import { onTestFinished } from 'vitest';
import { Judge } from './judge.js';

/**
 * A judge of what is served from the markets that `marketOf` finds. `signal` aborts at `fail`, when the test ends, and
 * at the judge's first finding unless the run `goesOn` to count them all.
 */
export function startTrial(marketOf, booksOfVenues, { goesOn = false } = {}) {
  const failure = new AbortController();
  const { signal } = failure;
  setMaxListeners(100, signal);
  const fail = (error) => failure.abort(error);
  const quietBooks = booksOfVenues.flatMap(({ quiet, halting }) => [quiet, halting]);
  const judge = new Judge(marketOf, quietBooks, (finding) => goesOn || fail(new Error(finding)));
  const timer = setInterval(() => judge.availability.noteAwake(), 100);
  onTestFinished(() => {
    clearInterval(timer);
    failure.abort();
  });
  return { signal, fail, judge };
}
