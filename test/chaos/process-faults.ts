// What a machine does to a gateway, as a lane for `storm`.
import { inTurn } from './schedule.js';

/** Freezes one of `gateways()`, which keep `symbols`, for longer than a busy book may trail the exchange. */
export function pauseLane(judge, gateways, symbols) {
  async function pause({ pick, random, sleep }) {
    const { child, url } = pick(gateways());
    child.kill('SIGSTOP');
    // The signal takes a moment, in which a request can still be answered.
    const from = performance.now() + 200;
    await sleep(random.between(3200, 4000)).finally(() => {
      judge.ages.notePause(url, from, performance.now());
      child.kill('SIGCONT');
    });
  }
  return { pauses: { restMs: 8000, mayTakeDown: symbols, faults: { 'paused process': inTurn(pause) } } };
}
