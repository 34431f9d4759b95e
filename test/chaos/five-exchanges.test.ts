// One gateway follows all five exchanges, and is judged as in chaos.test.ts, whose variables count here too.
import { expect, test } from 'vitest';
import { startExchange, startGateway } from '../support/gateway.js';
import { bare } from './exchange-faults.js';
import { runCourse } from './course.js';
import { KINDS } from './judge.js';
import { pauseLane } from './process-faults.js';
import { planRun } from './schedule.js';
import { startTrial } from './trial.js';
import { venueLanes } from './venue-faults.js';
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
/** Binance's own faults are in chaos.test.ts. */
const BINANCE_BOOK = 'BTCUSDT';
const symbols = [BINANCE_BOOK, ...BOOKS.flatMap(({ busy, halting, quiet }) => [...busy, halting, quiet])];
const pausedBooks = BOOKS.map(({ quiet }) => quiet);
const venueOf = (name) => (name.includes(':') ? name.split(':')[0] : 'spot');

async function startAll() {
  const exchanges = {};
  const venues = {};
  for (const venue of new Set(symbols.map(venueOf))) {
    const own = symbols.filter((name) => venueOf(name) === venue).map(bare);
    exchanges[venue] = await startExchange({
      venue,
      symbols: own,
      seed,
      tickMs: 50,
      levels: 600,
      clockOffsetMs: 30_000,
    });
    const { restUrl, wsUrl } = exchanges[venue];
    if (venue !== 'spot') venues[venue] = { restUrl, wsUrl };
  }
  const marketOf = (name) => exchanges[venueOf(name)].market(bare(name));
  for (const name of pausedBooks) marketOf(name).paused = true;
  const settings = {
    symbols: symbols.join(),
    venues: JSON.stringify(venues),
    'snapshot-depth': 500,
    lines: lineCount,
    'stale-after': 0.5,
    'audit-interval': 2,
  };
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  return { exchanges, marketOf, gateway: await startGateway(exchanges.spot, args, { readStdout: false }) };
}

test(
  'serves only true and current prices of five exchanges through their faults, within their limits',
  { timeout: calmMs + durationMs + 600_000 },
  async () => {
    const { exchanges, marketOf, gateway } = await startAll();
    const trial = startTrial(marketOf, ...BOOKS);
    const { judge } = trial;
    watchStdout(judge, gateway.child.stdout);
    const outages = await watchOutages(judge, gateway.url);
    const world = { gateway, judge, outages, lines: lineCount, isSoak };
    const lanes = pauseLane(judge, () => [gateway]);
    for (const books of BOOKS)
      Object.assign(lanes, venueLanes(books.venue, { ...world, books, exchange: exchanges[books.venue] }));
    await runCourse({ plan, trial, world, exchanges: Object.values(exchanges), symbols, pausedBooks, lanes });

    for (const symbol of BOOKS.flatMap(({ busy }) => busy))
      expect(
        KINDS.filter((kind) => !judge.hasReached(kind, symbol, 0)),
        `never judged of ${symbol}`,
      ).toEqual([]);
    expect(judge.findings).toEqual([]);
  },
);
