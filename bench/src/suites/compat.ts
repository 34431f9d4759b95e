import { type Simulator, startSimulator } from '../../../dist/simulator/index.js';
import { Child } from '../harness/child.js';
import { defer } from '../harness/cleanup.js';
import type { Row } from '../harness/report.js';
import type { Suite } from '../harness/suite.js';
import { BOTS, CANDLES, CHECK_EVERY, LEVELS, type Outcome, ROUND_MS, runBots } from '../sockets/bots.js';
import { DEPTHGATE } from '../sockets/servers.js';

const SYMBOLS = Array.from({ length: 50 }, (_, i) => `COIN${i}USDT`);
const ROUNDS = { warmUp: 2, measured: 6 };
const MINUTE_MS = 60_000;
/** Puts the end of a minute, where every series has a candle to close, into the measured rounds. */
const START_IN_MINUTE_MS = 30_000;

type Tally = Outcome & { spent: number; refusals: number };

async function startExchange(): Promise<Simulator> {
  const exchange = await startSimulator({ symbols: SYMBOLS, levels: 600, history: 3000 });
  defer(() => exchange.close());
  return exchange;
}

function setClock({ faults }: Simulator, inMinuteMs: number): void {
  faults.stepClock(MINUTE_MS + inMinuteMs - (Date.now() % MINUTE_MS));
}

/** Refusals count from the exchange's start. */
async function measure(baseUrl: string, exchange: Simulator): Promise<Tally> {
  const { stats } = exchange;
  const before = stats.weightUsed;
  const outcome = await runBots(baseUrl, exchange, SYMBOLS, ROUNDS.measured);
  return { ...outcome, spent: stats.weightUsed - before, refusals: stats.status429 + stats.status418 };
}

export const compat: Suite = {
  title: "Bots behind Binance's API",
  method:
    `${BOTS} bots each ask for ${LEVELS} levels and ${CANDLES} candles of a minute, of each of ${SYMBOLS.length} ` +
    `symbols, every ${ROUND_MS / 1000} s, and obey Retry-After. They do so for ` +
    `${(ROUNDS.measured * ROUND_MS) / 1000} s, once, against a simulated spot exchange with Binance's limit: ` +
    `directly, and through a gateway with \`--compat\` and its defaults, which has had ` +
    `${(ROUNDS.warmUp * ROUND_MS) / 1000} s of the same. All that the exchange charges counts, the gateway's own ` +
    `checks included. One answer in ${CHECK_EVERY} is held against the true book or the true closed candles.`,
  async *run() {
    const [alone, behind] = [await startExchange(), await startExchange()];
    setClock(alone, 0);
    setClock(behind, START_IN_MINUTE_MS);
    const addresses = ['--rest-url', behind.restUrl, '--ws-url', behind.wsUrl, '--port', '0'];
    const gateway = new Child(DEPTHGATE, [...addresses, '--compat', '--symbols', SYMBOLS[0], '--no-stdout']);
    const baseUrl = `${await gateway.url}/compat/spot`;

    const [direct, [warmUpWeight, through]] = await Promise.all([
      measure(alone.restUrl, alone),
      runBots(baseUrl, behind, SYMBOLS, ROUNDS.warmUp).then(
        async () => [behind.stats.weightUsed, await measure(baseUrl, behind)] as const,
      ),
    ]);

    const row = (measure: string, unit: string, read: (tally: Tally) => number): Row => ({
      measure,
      unit,
      ours: [read(through)],
      peer: 'The bots alone',
      theirs: [read(direct)],
    });
    yield row('Spent upstream', 'weight', ({ spent }) => spent);
    const share = `Spent, of the ${through.askedWeight.toLocaleString('en-US')} asked for`;
    yield row(share, '%', ({ spent, askedWeight }) => (100 * spent) / askedWeight);
    yield row('Refusals with 429 or 418', 'replies', ({ refusals }) => refusals);
    yield {
      ...row('Requests answered', '%', ({ answered, asked }) => (100 * answered) / asked),
      higherIsBetter: true,
    };
    const askedInWarmUp = (through.askedWeight * ROUNDS.warmUp) / ROUNDS.measured;
    yield {
      measure: 'Spent to warm up',
      unit: 'weight',
      ours: [warmUpWeight],
      peer: 'Asked for meanwhile',
      theirs: [askedInWarmUp],
    };
  },
};
