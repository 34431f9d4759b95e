import { setMaxListeners } from 'node:events';
import { onTestFinished } from 'vitest';
import { Judge } from './judge.js';

/** A judge of what is served from `exchange`. `signal` aborts at its first finding, at `fail`, or when the test ends. */
export function startTrial(exchange, { quiet, halting }) {
  const failure = new AbortController();
  const { signal } = failure;
  setMaxListeners(100, signal);
  onTestFinished(() => failure.abort());
  const fail = (error) => failure.abort(error);
  return {
    signal,
    fail,
    judge: new Judge(exchange.market, [quiet, halting], (finding) => fail(new Error(finding))),
  };
}
