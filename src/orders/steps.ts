import { inOneStep, Lane, type Steps, Turns } from '../util/turns.js';

/** Commits, answers, listings and the index of fills share one slice of each turn. */
const turns = new Turns();

/** How many orders, levels or matches make a step. */
export const PER_STEP = 100;

export function newLane(): Lane {
  return new Lane(turns);
}

/** Runs `job` side by side with the engine's other work. */
export function inTurns<T>(job: Steps<T>): Promise<T> {
  return newLane().run(job);
}

/** Resolves in the first turn that has time left. What the caller then does counts against that turn. */
export function untilTime(): Promise<void> {
  return turns.hasTime ? Promise.resolve() : inTurns(inOneStep(() => undefined));
}

export function atOnce<T>(job: Steps<T>): T {
  for (;;) {
    const step = job.next();
    if (step.done) return step.value;
  }
}

export function* each<T>(items: Iterable<T>, visit: (item: T) => void): Steps {
  let count = 0;
  for (const item of items) {
    visit(item);
    if (++count % PER_STEP === 0) yield;
  }
}
