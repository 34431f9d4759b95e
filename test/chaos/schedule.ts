import { setTimeout } from 'node:timers/promises';
import { Random } from '../../src/simulator/random.js';
import { tally } from './judge.js';

/** Above the gateway's longest back-off and request time-out together. It only bounds a failure. */
const STUCK_AFTER_MS = 90_000;
/** Gives each ticking book the 20 updates that it needs to count as steady. */
const LEAST_CALM_MS = 2000;

/** Seeded choices and waits for one strand of a run. Waits throw once `signal` has aborted. */
export function strand(seed, label, signal) {
  const random = new Random(seed, label);
  const sleep = (ms) => setTimeout(ms, undefined, { signal });
  return {
    random,
    sleep,
    pick: (items) => items[random.between(0, items.length - 1)],
    async until(what, condition) {
      const deadline = performance.now() + STUCK_AFTER_MS;
      while (!(await condition())) {
        if (performance.now() > deadline) throw new Error(`Stuck: ${label} waited in vain until ${what}`);
        await sleep(20);
      }
    },
  };
}

let lastInLine = Promise.resolve();

/**
 * Keeps the faults that it wraps from overlapping. The exchange allows 500 ms for requests that were in flight at a
 * 429, and on a busy machine a fault that moves megabytes holds them up for longer.
 */
export const inTurn = (fault) => (tools) => {
  const turn = lastInLine.then(() => fault(tools));
  lastInLine = turn.catch(() => undefined);
  return turn;
};

/**
 * Returns a wrapper that keeps faults of different groups from overlapping, in the order in which they come. Faults of
 * one group may overlap.
 */
export function keepApart() {
  let latest = { group: undefined, mayStart: Promise.resolve(), ends: Promise.resolve() };
  return (group, fault) => (tools) => {
    if (group !== latest.group) latest = { group, mayStart: latest.ends, ends: latest.ends };
    const run = latest.mayStart.then(() => fault(tools));
    latest.ends = Promise.allSettled([latest.ends, run]).then(() => undefined);
    return run;
  };
}

/**
 * Runs all lanes at once, so that their faults mix. A lane deals its own faults one at a time, in a seeded order,
 * and then shuffles again. A fault is a function that returns once it has struck, and only then is it counted.
 * A lane ends when `durationMs` has passed or it `isSpent`, and each of its faults has struck.
 * Its faults explain outages of the books that it `mayTakeDown`, until `lingerMs` after they have struck.
 */
export async function storm(lanes, { seed, signal, durationMs, restFactor, injected, availability }) {
  const endAt = performance.now() + durationMs;

  async function runLane([name, { restMs, faults, isSpent, mayTakeDown = [], lingerMs }]) {
    const order = new Random(seed, `order of ${name}`);
    const tools = strand(seed, name, signal);
    const deck = [];
    const isOver = () =>
      (performance.now() > endAt || isSpent?.()) && Object.keys(faults).every((kind) => kind in injected);
    while (!isOver()) {
      if (deck.length === 0) deck.push(...Object.keys(faults));
      const [kind] = deck.splice(order.between(0, deck.length - 1), 1);
      await availability.during(mayTakeDown, () => faults[kind](tools), lingerMs);
      tally(injected, kind);
      const restUntil = performance.now() + 2 * order.next() * restMs * restFactor;
      await tools.until('its rest was over', () => isOver() || performance.now() > restUntil);
    }
  }
  await Promise.all(Object.entries(lanes).map(runLane));
}

export function faultKinds(lanes) {
  return Object.values(lanes).flatMap(({ faults }) => Object.keys(faults));
}

function numberFrom(variable, fallback) {
  const value = Number(process.env[variable] ?? fallback);
  if (value >= 0) return value;
  throw new Error(`${variable} must be a number that is not negative, not "${process.env[variable]}"`);
}

/** A soak lasts CHAOS_MINUTES, and is calm for a tenth as long before that. */
export function planRun(quickMs) {
  const isSoak = process.env.MODE === 'soak';
  const durationMs = isSoak ? numberFrom('CHAOS_MINUTES', 10) * 60_000 : quickMs;
  return {
    isSoak,
    lineCount: numberFrom('CHAOS_LINES', 1),
    seed: numberFrom('CHAOS_SEED', 1),
    durationMs,
    calmMs: Math.max(isSoak ? durationMs / 10 : 0, LEAST_CALM_MS),
  };
}
