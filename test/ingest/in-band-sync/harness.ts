import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import { Market } from '../../../src/core/market/market.js';
import { tradeMembers } from '../../../src/core/market/views.js';
import { Source } from '../../../src/ingest/source.js';
import { WeightBudget } from '../../../src/ingest/transport/weight-budget.js';
import { VENUES } from '../../../src/exchanges/registry.js';
import { poll, simulateClock } from '../../support/clock.js';
import { startExchange } from '../../support/gateway.js';

export const BTC = 'BTCUSDT';
export const ETH = 'ETHUSDT';
export const IN_BAND_VENUES = ['okx', 'bybit', 'coinbase', 'kraken'];

/** A venue's source and a market in this process, over real sockets. It notes each book's statuses and trades. */
export function connect(
  venue,
  { restUrl, wsUrl },
  symbols,
  { market = new Market(), adapter = VENUES[venue], ...options } = {},
) {
  const [logs, entries] = [[], []];
  market.defaultVenue = venue;
  const source = new Source(
    market,
    adapter,
    {
      venueName: venue,
      restUrl,
      wsUrl,
      streams: ['depth', 'bbo', 'trades'],
      lines: 1,
      updateSpeed: '100ms',
      decoder: 'scan',
      snapshotDepth: 25,
      maxLagMs: 3000,
      staleAfterMs: 10_000,
      connectionMaxAgeMs: Infinity,
      auditIntervalMs: 0,
      proxyFor: () => '',
      log: pino(
        { level: 'info' },
        { write: (line) => (entries.push(JSON.parse(line)), logs.push(entries.at(-1).msg)) },
      ),
      ...options,
    },
    new WeightBudget(Infinity),
  );
  const [states, trades] = [{}, {}];
  market.listen('onStatus', ({ name, problem }) => (states[name] ??= []).push(problem?.reason ?? 'live'));
  market.listen('onTrade', ({ name }, trade) =>
    (trades[name] ??= []).push(JSON.parse(`{${tradeMembers(trade)}}`)),
  );
  market.listen('onTradeGap', ({ name }) => (trades[name] ??= []).push('gap'));
  for (const symbol of symbols) source.add(symbol);
  source.start();
  onTestFinished(() => source.close());

  const book = (symbol) => market.find(symbol);
  return {
    market,
    source,
    logs,
    entries,
    book,
    states,
    trades,
    until: (symbol, expected) => poll(() => book(symbol).problem?.reason ?? 'live').toBe(expected),
    untilAllLive: () => poll(() => market.books.filter(({ live }) => !live).length).toBe(0),
    async untilUpdates(symbol, count) {
      const target = book(symbol).updates + count;
      await poll(() => book(symbol).updates).toBeGreaterThanOrEqual(target);
    },
  };
}

/** A simulated exchange, and a client. The test fails if a served level is wrong, an id in a diff goes back, or a limit is broken. */
export async function start(
  venue,
  { symbols = [BTC, ETH], listed = symbols, exchange: shape, isMisled = false, ...options } = {},
) {
  simulateClock();
  const exchange = await startExchange({ venue, symbols: listed, levels: 60, history: 20_000, ...shape });
  const client = connect(venue, exchange, symbols, options);
  const wrong = [];
  const lastIds = new Map();
  const truthOf = ({ name, live }, depth) =>
    exchange.market(name.replace('USDC', 'USD')).truthAtTime(live.time, depth);
  const judge = (entry, depth = 10) => {
    if (isMisled) return;
    const served = [entry.live.bids, entry.live.asks].map((side) => side.levels(depth).toText());
    const truth = truthOf(entry, Math.min(depth, entry.live.window ?? Infinity));
    if (JSON.stringify(served) !== JSON.stringify([truth?.bids, truth?.asks]))
      wrong.push({ name: entry.name, served, truth });
  };
  client.market.listen('onUpdate', (entry, book, diff) => {
    judge({ name: entry.name, live: book });
    const isRising =
      diff.lastId > diff.previousId &&
      (!entry.ownIds.updates || book.updateId > (lastIds.get(entry.name) ?? 0));
    if (!isRising) wrong.push({ name: entry.name, wentBackTo: book.updateId });
    lastIds.set(entry.name, book.updateId);
  });
  client.market.listen('onStatus', (entry) => entry.live && judge(entry));
  client.market.listen('onAudit', (entry) => entry.live && judge(entry));
  onTestFinished(() => {
    expect(wrong.slice(0, isMisled ? 0 : 1)).toEqual([]);
    expect(exchange.stats.violations).toEqual({});
  });
  return {
    exchange,
    faults: exchange.faults,
    client,
    /** Holds every level against the true book. */
    judge: (symbol) => judge(client.book(symbol), Infinity),
    /** How long ago the exchange left the state that is served, if one is. */
    ageMs(symbol) {
      const entry = client.book(symbol);
      return entry.live
        ? performance.now() - exchange.market(symbol).passedAt(truthOf(entry, 1).updateId)
        : 0;
    },
    /** The trades that were served are the true ones, in order, with none left out between gaps. */
    expectTrueTrades(symbol) {
      const { tape } = exchange.market(symbol);
      const truths = Array.from({ length: 2000 }, (_, i) => tape.truthOf(tape.lastId - 1999 + i)).filter(
        Boolean,
      );
      let at = -1;
      let isAfterGap = true;
      for (const trade of client.trades[symbol]) {
        if (trade !== 'gap') {
          at = isAfterGap ? truths.findIndex(({ id }, i) => i > at && id === trade.id) : at + 1;
          expect(trade).toEqual(truths[at]);
        }
        isAfterGap = trade === 'gap';
      }
      expect(at).not.toBe(-1);
    },
  };
}

export async function startLive(venue, options) {
  const started = await start(venue, options);
  await started.client.untilAllLive();
  return started;
}
