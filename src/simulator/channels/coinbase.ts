import { z } from 'zod';
import { NO_LEVEL } from '../ladder.js';
import type { Naming } from '../instruments.js';
import type { Market } from '../market.js';
import { htmlPage } from '../replies.js';
import { count } from '../stats.js';
import {
  FRAME_NUMBER,
  type Channel,
  type Client,
  type Conversation,
  type Dialect,
  type Message,
} from './dialect.js';
import { fineTime, isTrading, json, plainLevel, readRequest, readSymbol, spell, steps } from './words.js';

const BOOK: Channel = { name: 'level2', kind: 'depth' };
const CHANNELS: Channel[] = [
  BOOK,
  { name: 'market_trades', kind: 'trade' },
  { name: 'ticker', kind: 'bookTicker', followsTrades: true },
];
const HEARTBEATS = 'heartbeats';
const MAX_BOOKS = 30;
const PAGE = 1000;
const PAST_TRADES = 100;
const SUBSCRIBE_WITHIN_MS = 5000;
/** Their books in USDC are their own. Every other is an alias of the book in USD. */
const STABLECOINS = ['USDT', 'EURC'];

const requestSchema = z.object({
  type: z.enum(['subscribe', 'unsubscribe']),
  channel: z.string(),
  product_ids: z.array(z.string()).default([]),
});

export const coinbase: Dialect = {
  flow: 'coinbase',
  symbols: ['BTC-USD', 'ETH-USD', 'SOL-USD', 'BTC-USDT'],
  // A snapshot of 5 MB.
  levels: { BTCUSD: 21_000 },
  socketPath: '/',
  limits: {
    attempts: { limit: 8, spanMs: 1000 },
    messages: { limit: 8, spanMs: 1000, isShared: true },
    idleMs: 60_000,
  },
  quirks: ['snapshot'],
  acknowledgesLast: true,
  lastDigit: /\d(?="\}\]\}\]\}$)/,

  identify(symbol) {
    const parts = readSymbol(symbol);
    const isAlias = parts.quoteAsset === 'USDC' && !STABLECOINS.includes(parts.baseAsset);
    return spell(isAlias ? { ...parts, quoteAsset: 'USD' } : parts, '-');
  },

  rest: {
    '/api/v3/brokerage/market/products': {
      endpoint: 'exchangeInfo',
      answer({ markets, headers, query }) {
        if (!headers['user-agent']) return htmlPage(403);
        const products = (query.get('product_type') ?? 'SPOT') === 'SPOT' ? markets.flatMap(listed) : [];
        const from = Number(query.get('cursor')) || 0;
        const has_next = from + PAGE < products.length;
        const pagination = {
          prev_cursor: '',
          next_cursor: has_next ? String(from + PAGE) : '',
          has_next,
          has_prev: from > 0,
        };
        const page = products.slice(from, from + PAGE);
        return json({ products: page, num_products: page.length, pagination });
      },
    },
  },

  greet,

  book(message) {
    const { market, bids, asks, time } = message;
    const event_time = timeText(time, 6);
    const updates = Object.entries({ bid: bids, offer: asks }).flatMap(([side, levels]) =>
      levels.map((level) => {
        const [price_level, new_quantity] = plainLevel(market, level);
        return { side, event_time, price_level, new_quantity };
      }),
    );
    return frame('l2_data', time, { type: typeOf(message), product_id: market.instrument.symbol, updates });
  },

  quote(message) {
    const {
      market,
      bids: [bid = NO_LEVEL],
      asks: [ask = NO_LEVEL],
    } = message;
    const [best_bid, best_bid_quantity] = plainLevel(market, bid);
    const [best_ask, best_ask_quantity] = plainLevel(market, ask);
    const [price] = plainLevel(market, market.tape.latest(1).at(0) ?? bid);
    const best = { best_bid, best_ask, best_bid_quantity, best_ask_quantity };
    const tickers = [{ type: 'ticker', product_id: market.instrument.symbol, price, ...best }];
    return frame('ticker', message.time, { type: typeOf(message), tickers });
  },

  trades(message, oldestFirst) {
    const { market } = message;
    const trades = oldestFirst.toReversed().map((trade) => {
      const [price, size] = plainLevel(market, trade);
      // The maker's side.
      const [time, side] = [timeText(trade.time, 6), trade.isBuy ? 'SELL' : 'BUY'];
      return { product_id: market.instrument.symbol, trade_id: String(trade.id), price, size, time, side };
    });
    return [frame('market_trades', message.time, { type: typeOf(message), trades })];
  },
};

function greet(client: Client): Conversation {
  const { connection, exchange } = client;
  const { streams } = connection;
  const refuse = (message: string): void => client.send({ type: 'error', message });

  connection.timers.after(SUBSCRIBE_WITHIN_MS, () => {
    if (!connection.hasAsked) connection.expel('idle', 'No subscription');
  });
  connection.timers.every(1000, () => {
    if (!streams.has(HEARTBEATS)) return;
    const now = exchange.now();
    const current_time = `${timeText(now, 9).replace('T', ' ').replace('Z', '')} +0000 UTC m=+${process.uptime()}`;
    client.send(frame(HEARTBEATS, now, { current_time, heartbeat_counter: Math.floor(process.uptime()) }));
  });

  function find(id: string): Market | undefined {
    const market = client.find(id) ?? client.find(id.replace(/-USDC$/, '-USD'));
    return market && [market.instrument.symbol, aliasOf(market.instrument)].includes(id) ? market : undefined;
  }

  /** An unknown product is passed over, and shows only by its absence from the acknowledgement. */
  function carryOut(type: 'subscribe' | 'unsubscribe', channel: Channel, ids: string[]): void {
    const markets = ids.map(find).filter((market) => market !== undefined);
    if (
      type === 'subscribe' &&
      channel === BOOK &&
      new Set([...client.marketsOf(BOOK), ...markets]).size > MAX_BOOKS
    ) {
      count(exchange.stats.violations, 'streamsPerConnection');
      refuse('too many L2 streams requested in a single session');
      return;
    }
    if (type === 'subscribe' && markets.some(({ symbol }) => exchange.plan.refuses(channel.kind, symbol)))
      return refuse('failure to subscribe');
    for (const market of markets) client[type](channel, market, PAST_TRADES);
    acknowledge();
  }

  function acknowledge(): void {
    const subscriptions: Record<string, string[]> = streams.has(HEARTBEATS)
      ? { heartbeats: [HEARTBEATS] }
      : {};
    for (const channel of CHANNELS) {
      const ids = client.marketsOf(channel).map(({ instrument }) => instrument.symbol);
      if (ids.length > 0) subscriptions[channel.name] = ids;
    }
    client.send(frame('subscriptions', exchange.now(), { subscriptions }));
  }

  return {
    hear(text) {
      const request = readRequest(text, requestSchema);
      const channel = CHANNELS.find(({ name }) => name === request?.channel);
      if (!request) refuse('failed to unmarshal message');
      else if (channel) carryOut(request.type, channel, request.product_ids);
      else if (request.channel !== HEARTBEATS) refuse('authentication failure');
      else {
        streams[request.type === 'subscribe' ? 'add' : 'delete'](HEARTBEATS);
        acknowledge();
      }
    },
  };
}

function frame(channel: string, time: number, event: object): string {
  return `{"channel":"${channel}","timestamp":"${timeText(time, 9)}","sequence_num":${FRAME_NUMBER},"events":[${JSON.stringify(event)}]}`;
}

function typeOf({ isSnapshot }: Message): string {
  return isSnapshot ? 'snapshot' : 'update';
}

function timeText(time: number, mostDecimals: number): string {
  return fineTime(time, mostDecimals).replace(/\.?0*Z$/, 'Z');
}

function aliasOf({ baseAsset, quoteAsset }: Naming): string | undefined {
  return quoteAsset === 'USD' && !STABLECOINS.includes(baseAsset) ? `${baseAsset}-USDC` : undefined;
}

function listed(market: Market): object[] {
  const { symbol, baseAsset, quoteAsset } = market.instrument;
  const [tick, lot] = steps(market);
  const product = (product_id: string, quote: string, alias: string, alias_to: string[]): object => ({
    product_id,
    base_increment: lot,
    quote_increment: tick,
    is_disabled: false,
    status: market.closed ? 'delisted' : 'online',
    trading_disabled: !isTrading(market),
    product_type: 'SPOT',
    quote_currency_id: quote,
    base_currency_id: baseAsset,
    alias,
    alias_to,
    base_display_symbol: baseAsset,
    quote_display_symbol: quoteAsset,
    price_increment: tick,
  });
  const alias = aliasOf(market.instrument);
  return alias
    ? [product(symbol, quoteAsset, '', [alias]), product(alias, 'USDC', symbol, [])]
    : [product(symbol, quoteAsset, '', [])];
}
