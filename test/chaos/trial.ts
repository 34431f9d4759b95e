import { setMaxListeners } from 'node:events';
import { onTestFinished } from 'vitest';
import { Judge } from './judge.js';

/** A judge of what is served from the markets that `marketOf` finds. `signal` aborts at its first finding, at `fail`, or when the test ends. */
export function startTrial(marketOf, ...booksOfVenues) {
  const failure = new AbortController();
  const { signal } = failure;
  setMaxListeners(100, signal);
  onTestFinished(() => failure.abort());
  const fail = (error) => failure.abort(error);
  const quietBooks = booksOfVenues.flatMap(({ quiet, halting }) => [quiet, halting]);
  return {
    signal,
    fail,
    judge: new Judge(marketOf, quietBooks, (finding) => fail(new Error(finding))),
  };
}
