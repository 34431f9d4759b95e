// Hundreds of healthy books on a far link stay live. The gateway runs in this process, on a simulated clock.
import { pino } from 'pino';
import { onTestFinished, test, vi } from 'vitest';
import { parseArguments } from '../../src/cli/settings/arguments.js';
import { loadSettings } from '../../src/cli/settings/load.js';
import { createUpstream } from '../../src/cli/upstream.js';
import { Market } from '../../src/core/market/market.js';
import { elapse, simulateClock } from '../support/clock.js';
import { Observer } from './observer.js';
import { chosenRuns, startFarExchange, symbolsOf } from './runs.js';

/** Small books with few changes keep the test cheap. The soak has lifelike ones. */
const CHEAP_BOOKS = { levels: 20, activity: 1 };
/** Slower ticks do too, and make the pauses longer in proportion. */
const tickMsFor = ({ books }) => (books > 1000 ? 1000 : 200);
/** Binance's weight is counted by clock minutes, so the second at which a run starts decides its course. */
const START = new Date('2026-01-01T00:00:40Z');
const ALL_LIVE_WITHIN_MS = 180_000;
const AFTER_ALL_LIVE_MS = 20_000;

async function startGateway(run, { restUrl, wsUrl }, market) {
  // A proxy in the developer's environment must not come between the gateway and the simulator.
  vi.stubEnv('no_proxy', '*');
  onTestFinished(() => vi.unstubAllEnvs());
  const args = ['--venue', run.venue, '--rest-url', restUrl, '--ws-url', wsUrl];
  const settings = loadSettings(parseArguments(args), {}, () => undefined);
  const { upstream } = createUpstream(market, settings, pino({ level: 'silent' }));
  onTestFinished(() => upstream.close());
  await upstream.load(symbolsOf(run));
  upstream.start();
}

test.each(chosenRuns())(
  '$books bursty books on $venue stay live, on the connections that they started with',
  async (run) => {
    simulateClock();
    vi.setSystemTime(START);
    const exchange = await startFarExchange(run, { ...CHEAP_BOOKS, tickMs: tickMsFor(run) });
    const observer = new Observer(run, exchange);
    const market = new Market();
    market.listen('onStatus', ({ name, status, problem }) =>
      observer.noteStatus({ symbol: name, status, reason: problem?.reason }),
    );
    market.listen('onTradeGap', () => observer.tradeGaps++);
    await startGateway(run, exchange, market);

    while (observer.elapsedMs < (observer.allLiveAfterMs ?? ALL_LIVE_WITHIN_MS) + AFTER_ALL_LIVE_MS) {
      await elapse(1000);
      // Audits count as probes here. The run is too short for them to reach the limit.
      observer.sample();
    }
    process.stdout.write(`${observer.report()}\n`);
    observer.expectHealthy();
  },
  180_000,
);
