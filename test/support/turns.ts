import { onTestFinished } from 'vitest';

/** Counts the calls of a method. `most` is the highest count within one turn of the event loop. */
export function countInTurns(owner, method) {
  const original = owner[method];
  const counts = { total: 0, most: 0 };
  let inTurn = 0;
  owner[method] = function (...args) {
    if (inTurn++ === 0) setImmediate(() => (inTurn = 0));
    counts.most = Math.max(counts.most, inTurn);
    counts.total++;
    return original.apply(this, args);
  };
  onTestFinished(() => void (owner[method] = original));
  return counts;
}
