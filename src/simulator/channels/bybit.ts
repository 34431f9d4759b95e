import { z } from 'zod';
import type { Exchange } from '../exchange.js';
import type { Level } from '../ladder.js';
import type { Market } from '../market.js';
import { htmlPage, type Reply } from '../replies.js';
import { count } from '../stats.js';
import { asWideAs } from '../units.js';
import { bybitTicker } from './all-quotes.js';
import type { BookMessage, Channel, Client, Conversation, Dialect, Message, RestCall } from './dialect.js';
import { isTrading, json, plainLevel, readRequest, readSymbol, spell, steps } from './words.js';

type Category = 'spot' | 'linear';

const book = (depth: number, everyMs?: number): Channel => ({
  name: `orderbook.${depth}`,
  kind: 'depth',
  depth,
  everyMs,
  restartsAtOne: true,
});
const CHANNELS: Channel[] = [
  { name: 'orderbook.1', kind: 'bookTicker', repeatAfterMs: 3000 },
  book(50),
  book(200),
  book(1000, 200),
  { name: 'publicTrade', kind: 'trade' },
];
const MAX_SPOT_ARGS = 10;
const MAX_ARG_CHARACTERS = 21_000;
const MAX_TRADES_IN_FRAME = 1024;
const PAGE = { usual: 500, most: 1000 };
const REST_LIMIT = { limit: 600, spanMs: 5000, refusal: htmlPage(403) };
/** The market status that stands for a pre-market contract. */
const PRE_MARKET = 'PRE_TRADING';
const TOO_BIG = 1009;

const requestSchema = z.object({
  req_id: z.coerce.string().optional(),
  op: z.enum(['subscribe', 'unsubscribe', 'ping']),
  args: z.array(z.string()).default([]),
});

export function bybit(category: Category): Dialect {
  const isSpot = category === 'spot';

  /** Linear pads its numbers to the steps, except for a removal's zero. */
  function level(market: Market, { price, quantity }: Level): [string, string] {
    const { tickSize, lotSize } = market.instrument;
    if (isSpot) return plainLevel(market, { price, quantity });
    return [asWideAs(tickSize, price), quantity === 0n ? '0' : asWideAs(lotSize, quantity)];
  }

  function head({ channel, market }: Message, type: string, ts: number): object {
    const topic = `${channel.name}.${market.instrument.symbol}`;
    return isSpot ? { topic, ts, type } : { topic, type, ts };
  }

  function bookFrame(message: BookMessage, type: string): string {
    const { market, changedAt, serial: u, id: seq } = message;
    const [b, a] = [message.bids, message.asks].map((side) => side.map((each) => level(market, each)));
    const data = { s: market.instrument.symbol, b, a, u, seq };
    return JSON.stringify({ ...head(message, type, changedAt), data, cts: changedAt });
  }

  function tickers({ exchange, markets, query }: RestCall): Reply {
    const asked = query.get('category');
    if (!asked) return restReply(exchange, 10001, 'Illegal category', {});
    const list = (asked === category ? markets : [])
      .filter((market) => !market.closed)
      .map((market) => bybitTicker(exchange, market, isSpot, (each) => level(market, each)));
    return restReply(exchange, 0, 'OK', { category: asked, list });
  }

  return {
    flow: `bybit ${category}`,
    symbols: ['BTCUSDT', 'ETHUSDT', 'SOLUSDT', ...(isSpot ? ['BABYDOGEUSDT'] : [])],
    hasFinePrices: isSpot,
    tradeIds: { label: (id) => (isSpot ? `210000000${id}` : `5c1f0a7e-93bd-5e42-a6d8-fe${id}`) },
    socketPath: `/v5/public/${category}`,
    limits: { attempts: { limit: 500, spanMs: 5 * 60_000 }, maxConnections: 1000, idleMs: 10 * 60_000 },
    quirks: ['reset', 'snapshot'],
    lastDigit: /\d(?="\](?!.*"\]))/,
    identify: (symbol) => spell(readSymbol(symbol, isSpot ? undefined : /\d\d[A-Z]{3}\d\d$/), ''),
    hasOldSnapshots: true,
    rest: {
      '/v5/market/instruments-info': {
        endpoint: 'exchangeInfo',
        limit: REST_LIMIT,
        answer: (call) => listing(category, call),
      },
      '/v5/market/tickers': { endpoint: 'bookTicker', limit: REST_LIMIT, answer: tickers },
    },
    greet: (client) => greet(isSpot, client),
    book: (message) => bookFrame(message, message.isSnapshot ? 'snapshot' : 'delta'),
    quote: (message) => bookFrame(message, 'snapshot'),

    trades(message, trades) {
      const { market } = message;
      const rows = trades.map((trade) => {
        const [p, v] = level(market, trade);
        const [i, T, S] = [market.tape.labelOf(trade.id), trade.time, trade.isBuy ? 'Buy' : 'Sell'];
        return { i, T, p, v, S, seq: market.updateId, s: market.instrument.symbol, BT: false, RPI: false };
      });
      const frames = [];
      while (rows.length > 0) {
        const data = rows.splice(0, MAX_TRADES_IN_FRAME);
        frames.push(JSON.stringify({ ...head(message, 'snapshot', message.time), data }));
      }
      return frames;
    },
  };
}

function greet(isSpot: boolean, client: Client): Conversation {
  const { connection } = client;
  const conn_id = `d9avt8shteepr00gfc1g-${connection.id}`;

  /** Returns why nothing was done, if so: one bad topic fails the whole request. */
  function carryOut(op: 'subscribe' | 'unsubscribe', args: string[]): string | undefined {
    if (isSpot && args.length > MAX_SPOT_ARGS) {
      count(client.exchange.stats.violations, 'requestSize');
      return `args size >${MAX_SPOT_ARGS}`;
    }
    if (
      op === 'subscribe' &&
      [...new Set([...connection.streams, ...args])].join('').length > MAX_ARG_CHARACTERS
    ) {
      count(client.exchange.stats.violations, 'streamsPerConnection');
      return 'error:too many topics';
    }
    const topics: [Channel, Market][] = [];
    for (const arg of args) {
      const channel = CHANNELS.find(({ name }) => arg.startsWith(`${name}.`));
      const market = channel && client.find(arg.slice(channel.name.length + 1));
      const isRefused =
        market && op === 'subscribe' && client.exchange.plan.refuses(channel.kind, market.symbol);
      if (!market || isRefused)
        return isSpot ? `Invalid symbol :[${arg}]` : `error:handler not found,topic:${arg}`;
      if (!isSpot && op === 'subscribe' && connection.streams.has(arg))
        return `error:already subscribed,topic:${arg}`;
      topics.push([channel, market]);
    }
    for (const topic of topics) client[op](...topic);
    return undefined;
  }

  return {
    hear(text) {
      const request = readRequest(text, requestSchema);
      if (!request) {
        client.send({ success: false, ret_msg: 'error:invalid request', conn_id, op: '' });
        return;
      }
      const { req_id, op, args } = request;
      if (args.join('').length > MAX_ARG_CHARACTERS) {
        connection.expel('requestSize', 'Message too big', TOO_BIG);
        return;
      }
      const refusal = op === 'ping' ? undefined : carryOut(op, args);
      const ret_msg = refusal ?? (op === 'ping' ? 'pong' : isSpot ? op : '');
      client.send({ success: !refusal, ret_msg, conn_id, req_id: req_id ?? (isSpot ? undefined : ''), op });
    },
  };
}

function restReply(exchange: Exchange, retCode: number, retMsg: string, result: object): Reply {
  return json({ retCode, retMsg, result, retExtInfo: {}, time: exchange.now() });
}

function listing(own: Category, { exchange, markets, query }: RestCall): Reply {
  const category = query.get('category');
  if (!category) return restReply(exchange, 10001, 'Illegal category', {});
  // Pre-market contracts are listed only on request, and then alone.
  const isAsked = ({ status }: Market): boolean =>
    (status === PRE_MARKET) === (query.get('status') === 'PreLaunch');
  const list = category === own ? markets.filter(isAsked).map((market) => listed(own, market)) : [];
  if (category === 'spot') return restReply(exchange, 0, 'OK', { category, list });

  const from = Number(query.get('cursor')?.replace('from=', '')) || 0;
  const end = from + Math.min(Number(query.get('limit')) || PAGE.usual, PAGE.most);
  const nextPageCursor = end < list.length ? `from=${end}` : '';
  return restReply(exchange, 0, 'OK', { category, list: list.slice(from, end), nextPageCursor });
}

function listed(category: Category, market: Market): object {
  const { symbol, baseAsset: baseCoin, quoteAsset: quoteCoin, contract } = market.instrument;
  const [tickSize, lot] = steps(market);
  const common = {
    symbol,
    baseCoin,
    quoteCoin,
    status: isTrading(market) ? 'Trading' : 'Closed',
    priceFilter: { tickSize },
  };
  if (category === 'spot') return { ...common, lotSizeFilter: { basePrecision: lot, minOrderQty: lot } };
  return {
    ...common,
    ...(market.status === PRE_MARKET && {
      status: 'PreLaunch',
      preListingInfo: { curAuctionPhase: 'ContinuousTrading' },
    }),
    contractType: contract ? 'LinearFutures' : 'LinearPerpetual',
    deliveryTime: String(contract ? Date.parse(`${contract} 08:00 UTC`) : 0),
    settleCoin: quoteCoin,
    lotSizeFilter: { minOrderQty: lot, qtyStep: lot },
  };
}
