// `npm test` runs this until every fault has struck. `npm run soak` runs it for CHAOS_MINUTES, 10 by default.
// CHAOS_SEED fixes the markets and each lane's order of faults. How lanes interleave depends on timing.
import { expect, test } from 'vitest';
import { startExchange, startGateway } from '../support/gateway.js';
import { clientLanes, stdoutLanes } from './client-faults.js';
import { exchangeLanes, omitChange } from './exchange-faults.js';
import { runCourse } from './course.js';
import { oneConnectionLane } from './one-connection-faults.js';
import { pauseLane } from './process-faults.js';
import { keepApart, planRun } from './schedule.js';
import { watchOutages, watchStdout } from './watch.js';
import { startTrial } from './trial.js';

const plan = planRun(12_000);
const { isSoak, lineCount, seed, durationMs, calmMs } = plan;
/** At the quick pace, a long run would use up the exchange's connection attempts. */
const maxAge = (isSoak ? 10 : 3) * lineCount ** 2;

const books = {
  busy: ['BTCUSDT', 'ETHUSDT', 'PEPEUSDT', 'BTCIDR', 'ETHBTC', '币安人生USDT'],
  jumpy: 'BNBUSDT',
  halting: 'SOLUSDT',
  quiet: 'XRPUSDT',
};
const symbols = Object.values(books).flat();
/** Enough to fill the stream's URL, so that the books after them are subscribed to by request. */
const unlisted = Array.from({ length: 130 }, (_, index) => `UNLISTED${index}`.padEnd(50, 'X'));
const weightLimit = 600;

const LEAST_CHECKED = {
  'stdout line': 1000,
  'feed top': 1000,
  'feed book': 1000,
  'feed bbo': 1000,
  'feed trade': 1000,
  'REST /bbo': 100,
  'REST /quote': 100,
  'REST /top': 100,
  'REST /depth': 100,
  'REST 503': 10,
  'held book': 100,
  age: 1000,
};

async function startBoth() {
  const exchange = await startExchange({
    symbols,
    seed,
    tickMs: 20,
    levels: 800,
    // Five minutes of it show whether a book is steady.
    history: 160_000,
    weightLimit,
    weightWindowMs: 2000,
    clockOffsetMs: 30_000,
    pingIntervalMs: 2000,
  });
  exchange.market(books.quiet).paused = true;
  const settings = {
    symbols: [...symbols.slice(0, 4), ...unlisted, ...symbols.slice(4)].join(),
    // Shallower than the books, so that each has a horizon.
    'snapshot-depth': 500,
    lines: lineCount,
    'stale-after': 0.5,
    'audit-interval': 2,
    'connection-max-age': maxAge,
    'client-timeout': 4.5,
    'request-timeout': 5,
  };
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  return { exchange, gateway: await startGateway(exchange, args, { readStdout: false }) };
}

test(
  'serves only true and current prices through a storm of faults, and brings every book back',
  { timeout: calmMs + durationMs + 300_000 },
  async () => {
    const { exchange, gateway } = await startBoth();
    const trial = startTrial(exchange.market, [books]);
    const { judge } = trial;
    const lines = watchStdout(judge, gateway.child.stdout);
    const outages = await watchOutages(judge, gateway.url);
    const world = {
      exchange,
      gateway,
      judge,
      outages,
      books,
      weightLimit,
      lines: lineCount,
      apart: keepApart(),
    };
    const lanes = {
      ...exchangeLanes(world),
      ...clientLanes(world),
      ...stdoutLanes(lines),
      ...(lineCount > 1 && { 'one line': oneConnectionLane(world) }),
      ...pauseLane(judge, () => [gateway], symbols),
    };
    const mismatches = (symbol) => gateway.metric(`audit_mismatches_total{symbol="${symbol}"}`);
    // In the storm a resync may repair an omission first. In the calm before it, only an audit can.
    async function beforeStorm(tools) {
      await judge.availability.during([books.quiet], () => omitChange(world, books.quiet, tools));
      expect(await mismatches(books.quiet)).toBe(1);
    }
    await runCourse({
      plan,
      trial,
      world,
      exchanges: [exchange],
      symbols,
      pausedBooks: [books.quiet],
      lanes,
      beforeStorm,
      rotates: true,
    });

    for (const [kind, least] of Object.entries(LEAST_CHECKED))
      expect(judge.checked[kind], kind).toBeGreaterThan(least);
    expect(outages.books.get(unlisted[0])).toMatchObject({ status: 'unavailable', reason: 'unknown-symbol' });
    for (const symbol of symbols) {
      const omissions = symbol === books.quiet ? exchange.stats.injected.omit : 0;
      expect(await mismatches(symbol), `audit alarms of ${symbol}`).toBeLessThanOrEqual(omissions);
    }

    gateway.child.stdout.destroy();
    await expect.poll(() => gateway.metric('stdout_dropped_total')).toBeGreaterThan(0);
    gateway.child.kill('SIGTERM');
    expect(await gateway.exited).toBe(0);
    expect(judge.findings).toEqual([]);
  },
);
