// A small program for each of three clients, with the settings of docs/guides/binance-programs.md. Each has `markets`,
// `book`, `trades` and `candles` to fetch, and `watch(witness)`, which tells the witness all that its streams show.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { confinedCcxt, loadCcxt } from './ccxt.js';
import { withPackages } from './tools.js';

export const DEPTH = 20;
export const TRADES = 5;
export const CANDLES = 500;
const RETRY_MS = 200;

const CCXT_SYMBOLS = { spot: 'BTC/USDT', usdm: 'BTC/USDT:USDT', coinm: 'BTC/USD:BTC' };

const toWs = (url) => url.replace('http', 'ws');
const sideOf = (levels) => Array.from(levels.slice(0, DEPTH), ([price, qty]) => [Number(price), Number(qty)]);
export const bookOf = (id, { bids, asks }) => ({ id, bids: sideOf(bids), asks: sideOf(asks) });
export const candleOf = (row) => row.slice(0, 6).map(Number);
export const tradeOf = (id, price, qty, side) => ({
  id: Number(id),
  price: Number(price),
  qty: Number(qty),
  side,
});

async function load(name) {
  const directory = await withPackages('binance@3.6.5', '@binance/spot@32.0.4');
  return createRequire(join(directory, 'package.json'))(name);
}

/** Loading blocks this process for seconds, so it is best done before a simulator runs in it. */
export const loadClients = () => Promise.all([loadCcxt(), load('binance'), load('@binance/spot')]);

export async function ccxtProgram({ baseOf, venue }) {
  const [spot, usdm, coinm] = ['spot', 'usdm', 'coinm'].map(baseOf);
  const { origin } = new URL(spot);
  const client = await confinedCcxt('binance', [origin, toWs(origin)], {
    urls: {
      api: {
        public: `${spot}/api/v3`,
        fapiPublic: `${usdm}/fapi/v1`,
        dapiPublic: `${coinm}/dapi/v1`,
        ws: { spot: `${toWs(spot)}/stream/ws`, linear: `${toWs(usdm)}/ws`, inverse: `${toWs(coinm)}/ws` },
      },
    },
  });
  const symbol = CCXT_SYMBOLS[venue];
  let isWatching = true;
  onTestFinished(() => void (isWatching = false));
  async function keep(watch, tell) {
    while (isWatching) await watch().then(tell, () => sleep(RETRY_MS));
  }
  const book = (read) => bookOf(read.nonce, read);
  // An aggregate has the id of its last trade in `l`.
  const trades = (read) =>
    read.map(({ id, info, price, amount, side }) => tradeOf(info.l ?? id, price, amount, side));
  return {
    name: 'ccxt',
    client,
    // Of an inverse contract, ccxt fetches the volume in coins, where the simulator's truth counts contracts.
    candleColumns: venue === 'coinm' ? 5 : 6,
    markets: async () => [(await client.loadMarkets())[symbol].id],
    book: async () => book(await client.fetchOrderBook(symbol, DEPTH)),
    trades: async () => trades(await client.fetchTrades(symbol, undefined, TRADES)),
    candles: () => client.fetchOHLCV(symbol, '1m', undefined, CANDLES),
    watch(witness) {
      keep(
        () => client.watchOrderBook(symbol),
        (read) => witness.book(book(read)),
      );
      keep(
        () => client.watchTrades(symbol),
        (read) => trades(read).forEach(witness.trade),
      );
      keep(
        () => client.watchOHLCV(symbol, '1m'),
        (read) => read.map(candleOf).forEach(witness.candle),
      );
    },
  };
}

export async function binanceProgram({ baseOf, venue, symbol }) {
  const { MainClient, USDMClient, CoinMClient, WebsocketClient } = await load('binance');
  const Client = { spot: MainClient, usdm: USDMClient, coinm: CoinMClient }[venue];
  const rest = new Client({ baseUrl: baseOf(venue) });
  const program = rawProgram('binance', symbol, {
    exchangeInfo: () => rest.getExchangeInfo(),
    depth: (query) => rest.getOrderBook(query),
    trades: (query) => rest.getRecentTrades(query),
    klines: (query) => rest.getKlines(query),
  });
  return {
    ...program,
    watch(witness) {
      const { hear, startOver } = program.listener(witness);
      const silent = { trace() {}, info() {}, error() {} };
      const streams = new WebsocketClient({ wsUrl: toWs(baseOf(venue)) }, silent);
      onTestFinished(() => streams.closeAll());
      streams.on('message', hear).on('reconnecting', startOver);
      streams.subscribeDiffBookDepth(symbol, 100, venue);
      streams.subscribeKlines(symbol, '1m', venue);
      streams[venue === 'spot' ? 'subscribeTrades' : 'subscribeAggregateTrades'](symbol, venue);
    },
  };
}

export async function officialProgram({ baseOf, symbol }) {
  const { Spot } = await load('@binance/spot');
  const client = new Spot({
    configurationRestAPI: { basePath: baseOf('spot'), timeout: 15_000 },
    configurationWebsocketStreams: { wsURL: toWs(baseOf('spot')), reconnectDelay: RETRY_MS },
  });
  const call = (method) => async (query) => (await client.restAPI[method](query)).data();
  const program = rawProgram('@binance/spot', symbol, {
    exchangeInfo: call('exchangeInfo'),
    depth: call('depth'),
    trades: call('getTrades'),
    klines: call('klines'),
  });
  return {
    ...program,
    async watch(witness) {
      const { hear, startOver } = program.listener(witness);
      const streams = await client.websocketStreams.connect();
      onTestFinished(() => streams.disconnect());
      streams.on('close', startOver);
      streams.diffBookDepth({ symbol, updateSpeed: '100ms' }).on('message', hear);
      streams.trade({ symbol }).on('message', hear);
      streams.kline({ symbol, interval: '1m' }).on('message', hear);
    },
  };
}

/** For a client that hands over Binance's own rows and events. */
function rawProgram(name, symbol, api) {
  const side = (isBuyerMaker) => (isBuyerMaker ? 'sell' : 'buy');
  return {
    name,
    markets: async () => (await api.exchangeInfo()).symbols.map((market) => market.symbol),
    async book() {
      const snapshot = await api.depth({ symbol, limit: DEPTH });
      return bookOf(snapshot.lastUpdateId, snapshot);
    },
    trades: async () =>
      (await api.trades({ symbol, limit: TRADES })).map(({ id, price, qty, isBuyerMaker }) =>
        tradeOf(id, price, qty, side(isBuyerMaker)),
      ),
    candles: async () => (await api.klines({ symbol, interval: '1m', limit: CANDLES })).map(candleOf),
    listener(witness) {
      const follow = () => carelessBook(() => api.depth({ symbol, limit: 1000 }), witness.book);
      let apply = follow();
      return {
        startOver: () => (apply = follow()),
        hear(event) {
          const { e, t, l, p, q, m, k } = event;
          if (e === 'depthUpdate') apply(event);
          if (e === 'trade' || e === 'aggTrade') witness.trade(tradeOf(t ?? l, p, q, side(m)));
          if (e === 'kline') witness.candle(candleOf([k.t, k.o, k.h, k.l, k.c, k.v]));
        },
      };
    },
  };
}

/** Joins diffs to a snapshot and never looks for a gap, so only the end of its socket can save it from one. */
function carelessBook(fetchSnapshot, tell) {
  const waiting = [];
  let isFetching = false;
  let book;
  const keyed = (levels) => levels.map(([price, qty]) => [Number(price), Number(qty)]);
  const sorted = (side, order) => [...side].filter(([, qty]) => qty > 0).sort(([a], [b]) => order * (a - b));
  const show = () => tell(bookOf(book.id, { bids: sorted(book.bids, -1), asks: sorted(book.asks, 1) }));

  async function start() {
    isFetching = true;
    const snapshot = await fetchSnapshot().catch(() => undefined);
    isFetching = false;
    if (!snapshot) return;
    book = {
      id: snapshot.lastUpdateId,
      bids: new Map(keyed(snapshot.bids)),
      asks: new Map(keyed(snapshot.asks)),
    };
    show();
    waiting.splice(0).forEach(apply);
  }

  function apply(diff) {
    if (!book) {
      waiting.push(diff);
      if (!isFetching) start();
    } else if (diff.u > book.id) {
      for (const [price, qty] of keyed(diff.b)) book.bids.set(price, qty);
      for (const [price, qty] of keyed(diff.a)) book.asks.set(price, qty);
      book.id = diff.u;
      show();
    }
  }
  return apply;
}
