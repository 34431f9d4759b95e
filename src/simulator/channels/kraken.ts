import { crc32 } from 'node:zlib';
import { z } from 'zod';
import { NO_LEVEL, type Level } from '../ladder.js';
import type { Market } from '../market.js';
import type { Reply } from '../replies.js';
import { asWideAs, toUnits, widthOf } from '../units.js';
import { krakenTicker } from './all-quotes.js';
import type { BookMessage, Channel, Client, Conversation, Dialect, Message, RestCall } from './dialect.js';
import { fineTime, isTrading, json, readRequest, readSymbol, spell, steps } from './words.js';

const DEPTHS = [10, 25, 100, 500, 1000];
const CHANNELS: Channel[] = [
  ...DEPTHS.map((depth): Channel => ({
    name: `book.${depth}`,
    kind: 'depth',
    depth,
    isTrimmedByClient: true,
  })),
  { name: 'trade', kind: 'trade' },
  { name: 'ticker', kind: 'bookTicker' },
];
const INSTRUMENT = 'instrument';
const CHECKED_LEVELS = 10;
const PAST_TRADES = 50;
/** REST keeps the spelling of the old socket, which this one refuses. */
const OLD_NAMES: Partial<Record<string, string>> = { BTC: 'XBT', DOGE: 'XDG' };
/** A pair of two of these oldest assets has an X before each coin and a Z before each currency in its REST key. */
const PREFIXED_COINS = ['XBT', 'ETH', 'ETC', 'LTC', 'MLN', 'REP', 'XLM', 'XMR', 'XRP', 'ZEC'];
const PREFIXED_CURRENCIES = ['USD', 'EUR', 'GBP', 'CAD', 'JPY'];
const IRREGULAR_KEYS: Partial<Record<string, string>> = { USDTUSD: 'USDTZUSD', XDGXBT: 'XXDGXXBT' };

const req_id = z.int().optional();
const params = z.object({
  channel: z.string(),
  symbol: z.array(z.string()).default([]),
  depth: z.int().default(10),
  snapshot: z.boolean().default(true),
});
const subscription = z.object({ method: z.enum(['subscribe', 'unsubscribe']), req_id, params });
const requestSchema = z.union([z.object({ method: z.literal('ping'), req_id }), subscription]);

export const kraken: Dialect = {
  flow: 'kraken',
  symbols: ['BTC/USD', 'ETH/USD', 'SOL/USD', 'BTC/USDT', 'BABYDOGE/USD'],
  hasFinePrices: true,
  socketPath: '/v2',
  limits: { attempts: { limit: 150, spanMs: 10 * 60_000 }, idleMs: 60_000 },
  quirks: ['checksum', 'snapshot'],
  lastDigit: /\d(?=\}\](?:,"asks":\[\])?,"checksum")/,
  identify: (symbol) => spell(readSymbol(symbol), '/'),
  rest: {
    '/0/public/AssetPairs': {
      endpoint: 'exchangeInfo',
      answer: (call) => byPair(call, assetPair),
    },
    '/0/public/Ticker': {
      endpoint: 'bookTicker',
      // Kraken allows about one call a second, and refuses with status 200.
      limit: { limit: 2, spanMs: 2000, refusal: json({ error: ['EGeneral:Too many requests'] }) },
      answer: (call) => byPair(call, (market) => krakenTicker(call.exchange, market)),
    },
  },
  greet,

  book(message) {
    const { market } = message;
    const [bids, asks] = [message.bids, message.asks].map((side) =>
      side.map((level) => `{${priceAndQty(market, level)}}`).join(),
    );
    const checked = `"checksum":${checksum(message)},"timestamp":"${fineTime(message.time, 6)}"`;
    return frame('book', message, [`"bids":[${bids}],"asks":[${asks}],${checked}`]);
  },

  quote(message) {
    const {
      market,
      bids: [bid = NO_LEVEL],
      asks: [ask = NO_LEVEL],
    } = message;
    const sides = Object.entries({ bid, ask }).map(([side, level]) => {
      const [price, qty] = numbers(market, level);
      return `"${side}":${price},"${side}_qty":${qty}`;
    });
    return frame('ticker', message, [`${sides.join()},"timestamp":"${fineTime(message.time, 6)}"`]);
  },

  trades(message, trades) {
    const rows = trades.map(
      (trade) =>
        `"side":"${trade.isBuy ? 'buy' : 'sell'}",${priceAndQty(message.market, trade)},"ord_type":"limit",` +
        `"trade_id":${trade.id},"timestamp":"${fineTime(trade.time, 6)}"`,
    );
    return [frame('trade', message, rows)];
  },
};

function greet(client: Client): Conversation {
  const { connection, exchange } = client;
  const { streams } = connection;

  function tellStatus(system = exchange.plan.inMaintenance ? 'maintenance' : 'online'): void {
    const id = 7_204_881_492_680_171_915n + BigInt(connection.id);
    const data = `{"version":"2.0.10","system":"${system}","api_version":"v2","connection_id":${id}}`;
    client.send(`{"channel":"status","type":"update","data":[${data}]}`);
  }

  function tellPairs(type: string, markets: Market[]): void {
    const frame = JSON.stringify({
      channel: INSTRUMENT,
      type,
      data: { assets: [], pairs: markets.map(listed) },
    });
    // Small steps have exponents of two digits.
    client.send(frame.replace(/(?<=_increment":1e-)(?=\d\b)/g, '0'));
  }

  function reply(members: object): void {
    const time = fineTime(exchange.now(), 6);
    client.send({ ...members, time_in: time, time_out: time });
  }

  function carryOut({ method, req_id, params }: z.infer<typeof subscription>): void {
    const isOn = method === 'subscribe';
    const depth = params.channel === 'book' ? params.depth : undefined;
    const refuse = (error: string, symbol?: string): void =>
      reply({ error, method, req_id, success: false, symbol });
    const accept = (symbol?: string): void => {
      const result = { channel: params.channel, depth, snapshot: isOn ? params.snapshot : undefined, symbol };
      reply({ method, req_id, result, success: true });
    };
    const channel = CHANNELS.find(
      ({ name }) => name === (depth === undefined ? params.channel : `book.${depth}`),
    );

    if (params.channel === INSTRUMENT) {
      streams[isOn ? 'add' : 'delete'](INSTRUMENT);
      accept();
      if (!isOn) return;
      if (!connection.isForListing) exchange.stats.listingConnections++;
      connection.isForListing = true;
      tellPairs('snapshot', [...exchange.markets.values()]);
    } else if (!channel) {
      refuse(depth === undefined ? 'Channel not supported' : 'Subscription depth not supported');
    } else {
      for (const symbol of params.symbol) {
        const market = client.find(symbol);
        if (!market) refuse(`Currency pair not supported ${symbol}`, symbol);
        else if (isOn && exchange.plan.refuses(channel.kind, market.symbol))
          refuse('Exceeded msg rate', symbol);
        else if (client[method](channel, market, params.snapshot ? PAST_TRADES : 0)) accept(symbol);
        else refuse(isOn ? 'Already subscribed' : 'Subscription Not Found', symbol);
      }
    }
  }

  tellStatus();
  connection.timers.every(1000, () => {
    if (streams.size > 0) client.send({ channel: 'heartbeat' });
  });
  return {
    hear(text) {
      const request = readRequest(text, requestSchema);
      if (!request) reply({ error: 'Malformed request', method: '', success: false });
      else if (request.method === 'ping') reply({ method: 'pong', req_id: request.req_id });
      else carryOut(request);
    },
    warnOfShutdown: () => tellStatus('maintenance'),
    tellOfMaintenance: tellStatus,
    tellOfListing(market) {
      if (streams.has(INSTRUMENT)) tellPairs('update', [market]);
    },
  };
}

/** Written by hand, as its numbers keep their trailing zeros. */
function frame(channel: string, { market, isSnapshot }: Message, rows: string[]): string {
  const data = rows.map((row) => `{"symbol":"${market.instrument.symbol}",${row}}`).join();
  return `{"channel":"${channel}","type":"${isSnapshot ? 'snapshot' : 'update'}","data":[${data}]}`;
}

/** Cheap coins have five places in a quantity, and others eight. */
function qtyStep({ instrument }: Market): bigint {
  return instrument.lotSize >= toUnits('1') ? toUnits('0.00001') : 1n;
}

function numbers(market: Market, { price, quantity }: Level): [string, string] {
  const { tickSize, prices } = market.instrument;
  return [prices.asWideAs(tickSize, price), asWideAs(qtyStep(market), quantity)];
}

function priceAndQty(market: Market, level: Level): string {
  const [price, qty] = numbers(market, level);
  return `"price":${price},"qty":${qty}`;
}

function checksum({ market, window, hasWrongChecksum }: BookMessage): number {
  const digits = [window.asks, window.bids]
    .flatMap((side) => side.slice(0, CHECKED_LEVELS))
    .flatMap((level) => numbers(market, level))
    .map((number) => number.replace('.', '').replace(/^0+/, ''));
  return crc32(digits.join('') + (hasWrongChecksum ? '1' : ''));
}

function listed(
  market: Market,
): { status: string; price_precision: number; qty_precision: number } & Record<string, unknown> {
  const { symbol, baseAsset: base, quoteAsset: quote, tickSize, prices } = market.instrument;
  const qty_precision = widthOf(qtyStep(market));
  return {
    symbol,
    base,
    quote,
    status: isTrading(market) ? 'online' : market.closed ? 'maintenance' : 'cancel_only',
    qty_precision,
    qty_increment: Number(`1e-${qty_precision}`),
    price_precision: prices.widthOf(tickSize),
    price_increment: Number(steps(market)[0]),
  };
}

/** The rows are keyed by REST's own names, or with `assetVersion=1` by the socket's. */
function byPair({ markets, query }: RestCall, rowOf: (market: Market) => object): Reply {
  const keyOf = (market: Market): string =>
    query.get('assetVersion') === '1' ? market.instrument.symbol : restKey(market);
  return json({
    error: [],
    result: Object.fromEntries(markets.map((market) => [keyOf(market), rowOf(market)])),
  });
}

function oldNames({ instrument }: Market): string[] {
  return [instrument.baseAsset, instrument.quoteAsset].map((asset) => OLD_NAMES[asset] ?? asset);
}

function restKey(market: Market): string {
  const assets = oldNames(market);
  const prefixed = assets.flatMap((asset) => {
    if (PREFIXED_COINS.includes(asset)) return [`X${asset}`];
    return PREFIXED_CURRENCIES.includes(asset) ? [`Z${asset}`] : [];
  });
  return IRREGULAR_KEYS[assets.join('')] ?? (prefixed.length === 2 ? prefixed : assets).join('');
}

function assetPair(market: Market): object {
  const [base, quote] = oldNames(market);
  const { status, price_precision: pair_decimals, qty_precision: lot_decimals } = listed(market);
  const [tick_size, ordermin] = steps(market);
  const names = { altname: base + quote, wsname: `${base}/${quote}`, base, quote };
  return { ...names, pair_decimals, lot_decimals, ordermin, tick_size, status };
}
