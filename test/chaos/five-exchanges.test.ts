// One gateway follows all five exchanges, and is judged as in chaos.test.ts, whose variables count here too.
import { expect, test } from 'vitest';
import { runCourse } from './course.js';
import { KINDS } from './judge.js';
import { pauseLane } from './process-faults.js';
import { keepApart, planRun } from './schedule.js';
import { startTrial } from './trial.js';
import { venueLanes } from './venue-faults.js';
import { startVenues } from './venues.js';
import { watchOutages, watchStdout } from './watch.js';

const plan = planRun(0);
const { isSoak, lineCount, seed, durationMs, calmMs } = plan;

const BUSY = {
  okx: ['BTCUSDTSWAP', 'BABYDOGEUSDT'],
  bybit: ['BTCUSDT', 'BABYDOGEUSDT'],
  'bybit-linear': ['BTCUSDT', 'PEPEUSDT'],
  coinbase: ['BTCUSDC', 'ETHBTC'],
  kraken: ['BTCUSDT', 'BABYDOGEUSD'],
};
const BOOKS = Object.entries(BUSY).map(([venue, symbols]) => {
  const busy = symbols.map((symbol) => `${venue}:${symbol}`);
  return { venue, busy, jumpy: busy[0], halting: `${venue}:SOLUSDT`, quiet: `${venue}:XRPUSDT` };
});
/** Binance's own faults are in chaos.test.ts. Here only a pause may take its book down. */
const BINANCE_BOOK = 'BTCUSDT';
const symbols = [BINANCE_BOOK, ...BOOKS.flatMap(({ busy, halting, quiet }) => [...busy, halting, quiet])];
const pausedBooks = BOOKS.map(({ quiet }) => quiet);

async function startAll() {
  const { exchanges, marketOf, startGateway } = await startVenues(
    symbols,
    { seed, tickMs: 50, levels: 600 },
    { 'snapshot-depth': 500, lines: lineCount, 'stale-after': 0.5, 'audit-interval': 2 },
  );
  for (const name of pausedBooks) marketOf(name).paused = true;
  return { exchanges, marketOf, gateway: await startGateway() };
}

test(
  'serves only true and current prices of five exchanges through their faults, within their limits',
  { timeout: calmMs + durationMs + 600_000 },
  async () => {
    const { exchanges, marketOf, gateway } = await startAll();
    const trial = startTrial(marketOf, BOOKS);
    const { judge } = trial;
    watchStdout(judge, gateway.child.stdout);
    const outages = await watchOutages(judge, gateway.url);
    const world = { gateway, judge, outages, lines: lineCount, isSoak };
    const lanes = pauseLane(judge, () => [gateway], symbols);
    for (const books of BOOKS)
      Object.assign(
        lanes,
        venueLanes(books.venue, { ...world, books, exchange: exchanges[books.venue], apart: keepApart() }),
      );
    await runCourse({ plan, trial, world, exchanges: Object.values(exchanges), symbols, pausedBooks, lanes });

    for (const symbol of BOOKS.flatMap(({ busy }) => busy))
      expect(
        KINDS.filter((kind) => !judge.hasReached(kind, symbol, 0)),
        `never judged of ${symbol}`,
      ).toEqual([]);
    expect(judge.findings).toEqual([]);
  },
);
