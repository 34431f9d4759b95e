import { expect } from 'vitest';
import { runDepthgate } from '../support/process.js';

/** Seconds in which a book of any exchange goes live, on a busy machine too. */
export const LONG_ENOUGH = '5';

/** Runs `doctor --json` to its end. */
export async function runDoctor(args, { seconds = LONG_ENOUGH, ...options } = {}) {
  const { code, lines, stderr } = await runDepthgate(
    ['doctor', '--json', '--duration', seconds, ...args],
    options,
  );
  expect(stderr).toBe('');
  const report = JSON.parse(lines.join('\n'));
  const stepsOf = (venue) => report.venues.find((found) => found.venue === venue).steps;
  return {
    code,
    report,
    stepOf: (venue, name) => stepsOf(venue).find(({ step }) => step === name),
    /** Each piece of advice for the venue, once. */
    adviceOf: (venue) => [...new Set(stepsOf(venue).flatMap(({ advice }) => advice ?? []))],
  };
}
