import { expect } from 'vitest';
import { judgeCalm } from './calm.js';
import { formatReport } from './report.js';
import { faultKinds, storm, strand } from './schedule.js';
import { settleTrades } from './trades.js';
import { pollRest, untilAllCurrent, watchHealth } from './watch.js';

/**
 * Takes one gateway through a calm, a storm of `lanes` and the recovery, while it is watched and judged.
 * `plan` is a `planRun`, and `trial` a `startTrial`. A gateway that `rotates` its connections may replace them in the calm.
 */
export async function runCourse({
  plan,
  trial,
  world,
  exchanges,
  symbols,
  pausedBooks,
  lanes,
  beforeStorm,
  rotates = false,
}) {
  const { isSoak, seed, durationMs, calmMs } = plan;
  const { signal, fail, judge } = trial;
  const { gateway, outages } = world;
  const startedAt = performance.now();
  const tools = strand(seed, 'the test', signal);
  const injected = {};
  const memory = [];
  let calm;
  let isOver = false;
  const background = (label) => ({ ...strand(seed, label, signal), isStopped: () => isOver });

  try {
    await tools.until('every book was live', () => symbols.every(outages.isLive));
    const watchers = Promise.all([
      pollRest(judge, gateway.url, symbols, background('REST')),
      watchHealth(world, exchanges, memory, background('health')),
    ]).catch(fail);

    await settleTrades(judge, symbols, tools);
    calm = await judgeCalm({ ...world, exchanges: rotates ? [] : exchanges }, symbols, calmMs, tools);
    await beforeStorm?.(tools);
    const { availability } = judge;
    await storm(lanes, { seed, signal, durationMs, restFactor: isSoak ? 4 : 1, injected, availability });
    for (const { faults } of exchanges) faults.clear();
    await untilAllCurrent(world, symbols, pausedBooks, tools);
    await settleTrades(judge, symbols, tools);
    isOver = true;
    await watchers;
    signal.throwIfAborted();
  } catch (error) {
    console.error(`The gateway's last log lines:\n${gateway.stderr.join('\n')}`);
    throw signal.aborted ? signal.reason : error;
  } finally {
    const seconds = (performance.now() - startedAt) / 1000;
    const report = formatReport({ seed, seconds, injected, judge, outages, calm, memory });
    const attempts = exchanges.map(({ stats }) => stats.connectionAttempts).join(', ');
    if (isSoak || !isOver) process.stdout.write(`${report}\nConnection attempts by exchange: ${attempts}\n`);
  }

  expect(Object.keys(injected).sort()).toEqual(faultKinds(lanes).sort());
  for (const { stats } of exchanges) expect(stats.violations).toEqual({});
}
