// Hundreds of books that tick in bursts, on five healthy exchanges that are far away. The gateway keeps its default
// checks. `npm run soak` keeps the calm for CHAOS_MINUTES.
import { expect, test } from 'vitest';
import { judgeCalm } from './calm.js';
import { formatReport } from './report.js';
import { planRun, strand } from './schedule.js';
import { settleTrades } from './trades.js';
import { startTrial } from './trial.js';
import { bare, startVenues, venueOf } from './venues.js';
import { pollRest, untilCurrent, watchOutages, watchStdout } from './watch.js';

const { isSoak, lineCount, seed, durationMs: calmMs } = planRun(6000);

const BOOKS_BY_PREFIX = { '': 100, 'okx:': 40, 'bybit:': 30, 'coinbase:': 100, 'kraken:': 30 };
const namesOf = ([prefix, length]) => Array.from({ length }, (_, index) => `${prefix}C${index}USDT`);
const booksOfVenues = Object.entries(BOOKS_BY_PREFIX).map(namesOf);
const symbols = booksOfVenues.flat();
const EXCHANGE = { bursty: true, oldSnapshots: true, roundTripMs: 100, restMs: 500, levels: 60, activity: 3 };

/** By then the judge has long found the book too old. */
const GIVE_UP_MS = 15_000;
const PAST_MAX_LAG_MS = 3600;

/** The top stays as it is, so no quote gives the stop away. */
async function stopBelowTop({ judge, exchanges }, symbol, tools) {
  judge.marketOf(symbol).deepOnly = true;
  const resume = judge.ages.noteStop([symbol]);
  exchanges[venueOf(symbol)].faults.stall({ symbol: bare(symbol), stream: 'depth', until: 'resubscribe' });
  const flows = untilCurrent(judge, [symbol], tools).then(() => true);
  if (!(await Promise.race([flows, tools.sleep(GIVE_UP_MS)])))
    judge.object(`The stream of ${symbol} was still stopped after ${GIVE_UP_MS} ms`);
  resume();
}

/** Every top moves unseen, so the judge finds any book that is served for too long. */
async function killConnections({ judge, exchanges, outages }, { until }) {
  for (const { faults } of Object.values(exchanges)) faults.deadSocket();
  for (const symbol of symbols) judge.marketOf(symbol).shift(1);
  const endAt = performance.now() + PAST_MAX_LAG_MS;
  await until('every book was down', () => !symbols.some(outages.isLive) || performance.now() > endAt);
}

test(
  'keeps hundreds of bursty books live, and still notices a stopped stream and dead connections in time',
  { timeout: calmMs + 300_000 },
  async () => {
    const settings = { 'snapshot-depth': 100, lines: lineCount };
    const { exchanges, marketOf, startGateway } = await startVenues(symbols, { ...EXCHANGE, seed }, settings);
    const gateway = await startGateway();
    const { judge, signal, fail } = startTrial(marketOf, [], { goesOn: true });
    const startedAt = performance.now();
    const tools = strand(seed, 'the test', signal);
    watchStdout(judge, gateway.child.stdout);
    const outages = await watchOutages(judge, gateway.url);
    const world = { judge, outages, exchanges };
    const steadyBooks = booksOfVenues.map((names) => names.find((name) => marketOf(name).isSteady));
    let isOver = false;
    let calm;

    try {
      const hasStarted = (symbol) => outages.isLive(symbol) || outages.books.get(symbol)?.outages > 0;
      await tools.until('every book had been live', () => symbols.every(hasStarted));
      // Among so many books, those whose streams will stop would seldom be asked for.
      const polling = [symbols, steadyBooks].map((names, index) => {
        const poller = { ...strand(seed, `REST ${index}`, signal), isStopped: () => isOver };
        return pollRest(judge, gateway.url, names, poller, 50).catch(fail);
      });
      await settleTrades(judge, symbols, tools);
      calm = await judgeCalm({ ...world, exchanges: Object.values(exchanges) }, symbols, calmMs, tools);
      await settleTrades(judge, symbols, tools);

      const stop = (symbol) => judge.availability.during([symbol], () => stopBelowTop(world, symbol, tools));
      await Promise.all(steadyBooks.map(stop));
      await judge.availability.during(symbols, () => killConnections(world, tools));
      isOver = true;
      await Promise.all(polling);
      signal.throwIfAborted();
    } finally {
      const seconds = (performance.now() - startedAt) / 1000;
      if (isSoak || !isOver || judge.findings.length > 0)
        process.stdout.write(`${formatReport({ seed, seconds, injected: {}, judge, outages, calm })}\n`);
    }

    expect(judge.findings).toEqual([]);
    for (const { stats } of Object.values(exchanges)) expect(stats.violations).toEqual({});
    for (const kind of ['held top', 'held book', 'feed book', 'feed trade'])
      expect(judge.checked[kind], kind).toBeGreaterThan(symbols.length);
  },
);
