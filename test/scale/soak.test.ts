// `npm run soak:scale` runs the built gateway in real time for SCALE_MINUTES, 10 by default. SCALE_RUNS chooses among
// the runs, as in `okx,spot-1500`, and those go at once. SCALE_SEED changes the markets.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startGateway } from '../support/gateway.js';
import { Observer } from './observer.js';
import { chosenRuns, positiveNumberFrom, startFarExchange, symbolsOf } from './runs.js';

const BOOKS = { levels: 150, activity: 3 };
const MAX_SETTLED_PROBES = { books: 400, perMinute: 30 };
const SETUP_MS = 120_000;
const durationMs = positiveNumberFrom('SCALE_MINUTES', 10) * 60_000;

/** The sum of all the series of a metric, or undefined if it has none. */
function totalOf(metrics, name) {
  const values = [...metrics.matchAll(new RegExp(`^${name}(?:\\{.*\\})? (\\S+)$`, 'gm'))];
  return values.length > 0 ? values.reduce((sum, [, value]) => sum + Number(value), 0) : undefined;
}

async function soak(run, exchange) {
  const args = ['--venue', run.venue, '--symbols', symbolsOf(run).join(), '--no-stdout'];
  const gateway = await startGateway(exchange, args);
  const observer = new Observer(run, exchange);
  // Every channel tells of each change of status, and this one has the fewest other events.
  const feed = await gateway.feed('?symbols=*&channel=trades');
  const scrape = async () => (await gateway.request('/metrics')).text;
  const readStatuses = () => {
    for (const event of feed.events.splice(0)) if (event.type === 'status') observer.noteStatus(event);
  };

  while (observer.elapsedMs < durationMs) {
    await setTimeout(1000);
    readStatuses();
    // Binance's probes are counted at the simulator alone.
    const counted = run.venue === 'spot' ? undefined : totalOf(await scrape(), 'depthgate_probes_total');
    observer.sample((repeats) => Math.min(counted ?? repeats, repeats));
  }
  const metrics = await scrape();
  observer.tradeGaps = totalOf(metrics, 'depthgate_trade_gaps_total') ?? 0;
  const cores = (totalOf(metrics, 'process_cpu_seconds_total') * 1000) / observer.elapsedMs;
  const counted = totalOf(metrics, 'depthgate_probes_total') ?? 'no';
  process.stdout.write(
    `${observer.report()}\n  the gateway counted ${counted} probes, and used ${cores.toFixed(2)} of a core\n`,
  );

  expect.soft(feed.socket.readyState, `${run.name}: the feed is still open`).toBe(feed.socket.OPEN);
  observer.expectHealthy();
  if (run.books > MAX_SETTLED_PROBES.books) return;
  expect
    .soft(observer.settledRates.probes, `${run.name}: probes a minute in the second half`)
    .toBeLessThanOrEqual(MAX_SETTLED_PROBES.perMinute);
}

test.runIf(process.env.MODE === 'soak')(
  'hundreds of bursty books stay live for minutes, and need few probes',
  async () => {
    const runs = chosenRuns();
    // Making an exchange blocks this process for a while, so all are made before any has a client.
    const exchanges = await Promise.all(runs.map((run) => startFarExchange(run, BOOKS)));
    const [cpuBefore, startedAt] = [process.cpuUsage(), performance.now()];
    const delays = monitorEventLoopDelay();
    delays.enable();
    await Promise.all(runs.map((run, i) => soak(run, exchanges[i])));
    delays.disable();
    const { user, system } = process.cpuUsage(cpuBefore);
    const cores = (user + system) / 1000 / (performance.now() - startedAt);
    // The simulators share one thread. Near a whole core they fall behind, and the exchanges are no longer healthy.
    process.stdout.write(
      `The simulators used ${cores.toFixed(2)} of a core, and were at most ${(delays.max / 1e6).toFixed(0)} ms late\n`,
    );
  },
  durationMs + SETUP_MS,
);
