// `npm test` runs this until every fault has struck. `npm run soak` runs it for CHAOS_MINUTES, 10 by default.
// CHAOS_SEED fixes the markets and each lane's order of faults. How lanes interleave depends on timing.
import { expect, test } from 'vitest';
import { startExchange, startGateway } from '../support/gateway.js';
import { clientLanes, stdoutLanes } from './client-faults.js';
import { exchangeLanes, omitChange, oneConnectionLane } from './exchange-faults.js';
import { pauseLane } from './process-faults.js';
import { formatReport } from './report.js';
import { faultKinds, planRun, storm, strand } from './schedule.js';
import { measureCalm, pollRest, untilAllCurrent, watchHealth, watchOutages, watchStdout } from './watch.js';
import { startTrial } from './trial.js';

const { isSoak, lineCount, seed, durationMs, calmMs } = planRun(12_000);
/** At the quick pace, a long run would use up the exchange's connection attempts. */
const pace = isSoak ? { restFactor: 4, maxAge: 10 * lineCount ** 2 } : { restFactor: 1, maxAge: 3 };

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
  age: 1000,
};

async function startBoth() {
  const exchange = await startExchange({
    symbols,
    seed,
    tickMs: 20,
    levels: 800,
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
    'connection-max-age': pace.maxAge,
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
    const startedAt = performance.now();
    const { exchange, gateway } = await startBoth();
    const { signal, fail, judge } = startTrial(exchange.market, books);
    const lines = watchStdout(judge, gateway.child.stdout);
    const outages = await watchOutages(judge, gateway.url);
    const world = { exchange, gateway, judge, outages, books, weightLimit, lines: lineCount };
    const lanes = {
      ...exchangeLanes(world),
      ...clientLanes(world),
      ...stdoutLanes(lines),
      ...(lineCount > 1 && { 'one line': oneConnectionLane(exchange, books) }),
      ...pauseLane(judge, () => [gateway]),
    };
    const tools = strand(seed, 'the test', signal);
    const mismatches = (symbol) => gateway.metric(`audit_mismatches_total{symbol="${symbol}"}`);
    const injected = {};
    const memory = [];
    let calm;
    let isOver = false;
    const background = (label) => ({ ...strand(seed, label, signal), isStopped: () => isOver });

    try {
      await tools.until('every book was live', () => symbols.every(outages.isLive));
      const watchers = Promise.all([
        pollRest(judge, gateway.url, symbols, background('REST')),
        watchHealth(world, [exchange], memory, background('health')),
      ]).catch(fail);

      calm = await measureCalm(outages, symbols, calmMs, tools);
      // In the storm a resync may repair an omission first. In the calm before it, only an audit can.
      await omitChange(world, books.quiet, tools);
      expect(await mismatches(books.quiet)).toBe(1);

      await storm(lanes, { seed, signal, durationMs, restFactor: pace.restFactor, injected });
      exchange.faults.clear();
      await untilAllCurrent(world, symbols, [books.quiet], tools);
      isOver = true;
      await watchers;
      signal.throwIfAborted();
    } catch (error) {
      console.error(`The gateway's last log lines:\n${gateway.stderr.join('\n')}`);
      throw signal.aborted ? signal.reason : error;
    } finally {
      const seconds = (performance.now() - startedAt) / 1000;
      const report = formatReport({ seed, seconds, injected, judge, outages, calm, memory });
      if (isSoak || !isOver) process.stdout.write(`${report}\n`);
    }

    expect(Object.keys(injected).sort()).toEqual(faultKinds(lanes).sort());
    for (const [kind, least] of Object.entries(LEAST_CHECKED))
      expect(judge.checked[kind], kind).toBeGreaterThan(least);
    expect(exchange.stats.violations).toEqual({});
    expect(outages.books.get(unlisted[0])).toMatchObject({ status: 'unavailable', reason: 'unknown-symbol' });
    for (const symbol of symbols) {
      const omissions = symbol === books.quiet ? exchange.stats.injected.omit : 0;
      expect(await mismatches(symbol), `audit alarms of ${symbol}`).toBeLessThanOrEqual(omissions);
    }

    gateway.child.stdout.destroy();
    await expect.poll(() => gateway.metric('stdout_dropped_total')).toBeGreaterThan(0);
    gateway.child.kill('SIGTERM');
    expect(await gateway.exited).toBe(0);
    expect([judge.findings, calm.outages]).toEqual([[], 0]);
  },
);
