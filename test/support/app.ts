import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { LevelList } from '../../src/core/book/level-list.js';
import { OrderBook } from '../../src/core/book/order-book.js';
import { Feed } from '../../src/outputs/feed/feed.js';
import { buildApp } from '../../src/outputs/http/app.js';
import { unlistedInstrument } from '../../src/core/market/instrument.js';
import { Market } from '../../src/core/market/market.js';
import { whyNotReady } from '../../src/core/market/readiness.js';
import { splitName } from '../../src/core/market/symbol.js';
import { Metrics } from '../../src/outputs/metrics/metrics.js';
import { clientsFor } from './gateway.js';

function levelList(levels) {
  const list = new LevelList();
  for (const [price, qty] of levels) list.pushText(price, qty);
  return list;
}

/** `count` levels, from the price `best` in steps of `step`. */
export function ladder(best, step, count) {
  return Array.from({ length: count }, (_, i) => [String(best + i * step), '1']);
}

/**
 * The outputs on a real port, in this process, over books that the test moves by hand. Each starts live at update
 * id 1. `extend` gets the Fastify app before it listens.
 */
export async function startApp({ symbols = ['BTCUSDT', 'ETHUSDT'], extend, ...settings } = {}) {
  const market = new Market();
  const logs = [];
  const options = {
    apiKeys: [],
    allowedOrigins: [],
    rateLimit: 0,
    trustProxy: false,
    requestTimeoutMs: 60_000,
    maxClients: 100,
    maxSubscriptions: 10_000,
    clientTimeoutMs: 60_000,
    ...settings,
  };
  const feed = new Feed(market, options);
  const about = { version: '0.0.0', whyNotReady: () => whyNotReady(market) };
  const app = await buildApp({
    ...options,
    ...about,
    market,
    feed,
    metrics: new Metrics(market, { ...about, feed, stdout: { dropped: 0 }, logs: { dropped: 0 } }),
    log: pino({ level: 'warn' }, { write: (line) => logs.push(JSON.parse(line)) }),
  });
  extend?.(app);
  const connections = [];
  app.server.on('connection', (socket) => connections.push(socket));
  const url = await app.listen({ host: '127.0.0.1', port: 0 });
  onTestFinished(async () => {
    for (const socket of connections) socket.destroy();
    await app.close();
  });

  function goLive(
    symbol,
    { bids = [['100', '1']], asks = [['101', '2']], cutOff = false, updateId = 1 } = {},
  ) {
    const sides = { bids: levelList(bids), asks: levelList(asks), bidsCutOff: cutOff, asksCutOff: cutOff };
    market.find(symbol).goLive(new OrderBook({ updateId, time: 1000, ...sides }));
  }
  for (const symbol of symbols) {
    market.add(symbol);
    goLive(symbol);
  }

  return {
    ...clientsFor(url),
    url,
    market,
    lockstep: feed.lockstep,
    announceDraining: () => feed.announceDraining(),
    logs,
    /** The server's ends of all connections, oldest first. */
    connections,
    goLive,
    /** Gives a book the instrument that a listing would. */
    list(symbol, pair, more = {}) {
      const [base, quote] = pair.split('/');
      const { prefix = 'spot', symbol: exchangeSymbol } = splitName(symbol);
      market.find(symbol).instrument = {
        ...unlistedInstrument(prefix, exchangeSymbol),
        base,
        quote,
        ...more,
      };
    },
    goDown: (symbol, reason, detail) => market.find(symbol).goDown({ reason, detail }),
    /** Applies one diff, and returns its update id. */
    update(symbol, { bids = [], asks = [] }) {
      const entry = market.find(symbol);
      const { live } = entry;
      const id = live.updateId + 1;
      const diff = {
        firstId: id,
        lastId: id,
        time: live.time + 1,
        bids: levelList(bids),
        asks: levelList(asks),
      };
      entry.publishUpdate(live, live.apply(diff), diff);
      return id;
    },
  };
}
