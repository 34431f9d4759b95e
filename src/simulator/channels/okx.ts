import { z } from 'zod';
import type { Exchange } from '../exchange.js';
import { dollarsPerContract } from '../instruments.js';
import type { Level } from '../ladder.js';
import type { Market } from '../market.js';
import { RateWindow } from '../rate-window.js';
import { count } from '../stats.js';
import { okxTicker } from './all-quotes.js';
import type { BookMessage, Channel, Client, Conversation, Dialect, Message, RestRoute } from './dialect.js';
import { isTrading, json, plainLevel, readRequest, readSymbol, spell, steps } from './words.js';

const CHANNELS: Channel[] = [
  { name: 'books', kind: 'depth', depth: 400, repeatAfterMs: 60_000 },
  { name: 'bbo-tbt', kind: 'bookTicker' },
  { name: 'trades', kind: 'trade' },
];
const VIP_CHANNELS = ['books-l2-tbt', 'books50-l2-tbt'];
const REQUESTS = { limit: 480, spanMs: 3_600_000 };
const COINS_PER_CONTRACT: Partial<Record<string, string>> = { BTC: '0.01', ETH: '0.1' };

const requestSchema = z.object({
  id: z
    .string()
    .regex(/^[a-z\d]{1,32}$/i)
    .optional(),
  op: z.enum(['subscribe', 'unsubscribe']),
  args: z.array(z.object({ channel: z.string(), instId: z.string() })).min(1),
});

export const okx: Dialect = {
  flow: 'okx',
  symbols: ['BTC-USDT', 'ETH-USDT', 'SOL-USDT', 'BABYDOGE-USDT', 'BTC-USDT-SWAP', 'BTC-USD-SWAP'],
  hasFinePrices: true,
  tradeIds: { sumsFills: true },
  socketPath: '/ws/v5/public',
  limits: { attempts: { limit: 3, spanMs: 1000 }, requestBytes: 64 * 1024, idleMs: 30_000 },
  quirks: ['reset', 'empty', 'snapshot'],
  lastDigit: /\d(?=","0","\d+"\](?!.*"\]))/,
  identify: (symbol) => spell(readSymbol(symbol, /(?:SWAP|\d{6})$/), '-'),

  rest: {
    '/api/v5/public/instruments': byInstType('exchangeInfo', listed),
    '/api/v5/market/tickers': byInstType('bookTicker', (market, exchange) =>
      okxTicker(exchange, market, instTypeOf(market)),
    ),
  },

  greet,

  book(message) {
    const { isSnapshot, id: seqId, previousId } = message;
    const data = { ...sides(message), checksum: 0, seqId, prevSeqId: isSnapshot ? -1 : previousId };
    return JSON.stringify({ arg: argOf(message), action: isSnapshot ? 'snapshot' : 'update', data: [data] });
  },

  quote: (message) =>
    JSON.stringify({ arg: argOf(message), data: [{ ...sides(message), seqId: message.id }] }),

  trades: (message, trades) =>
    trades.map((trade) => {
      const arg = argOf(message);
      const [px, sz] = plainLevel(message.market, trade);
      const fill = {
        instId: arg.instId,
        tradeId: String(trade.id),
        px,
        sz,
        side: trade.isBuy ? 'buy' : 'sell',
      };
      const rest = {
        ts: String(trade.time),
        count: String(trade.fills),
        source: '0',
        seqId: message.market.updateId,
      };
      return JSON.stringify({ arg, data: [{ ...fill, ...rest }] });
    }),
};

/** A route with a row for each market of one type. Each route has a limit of its own. */
function byInstType(
  endpoint: RestRoute['endpoint'],
  rowOf: (market: Market, exchange: Exchange) => object,
): RestRoute {
  const refusal = { ...json({ msg: 'Too Many Requests', code: '50011' }), status: 429 };
  return {
    endpoint,
    limit: { limit: 20, spanMs: 2000, refusal },
    answer({ exchange, markets, query }) {
      const type = query.get('instType');
      if (!type)
        return {
          ...json({ code: '50014', data: [], msg: 'Parameter instType can not be empty.' }),
          status: 400,
        };
      const data = markets
        .filter((market) => instTypeOf(market) === type)
        .map((market) => rowOf(market, exchange));
      return json({ code: '0', data, msg: '' });
    },
  };
}

function instTypeOf({ instrument: { contract } }: Market): string {
  if (!contract) return 'SPOT';
  return contract === 'SWAP' ? 'SWAP' : 'FUTURES';
}

function greet(client: Client): Conversation {
  const connId = client.connection.id.toString(16).padStart(8, '0');
  const requests = new RateWindow(REQUESTS);
  const refuse = (code: string, msg: string, id?: string): void =>
    client.send({ id, event: 'error', msg, code, connId });

  function carryOut({ id, op, args }: z.infer<typeof requestSchema>): void {
    for (const arg of args) {
      const channel = CHANNELS.find(({ name }) => name === arg.channel);
      const market = client.find(arg.instId);
      if (
        channel &&
        market &&
        op === 'subscribe' &&
        client.exchange.plan.refuses(channel.kind, market.symbol)
      ) {
        refuse('60014', 'Requests too frequent.', id);
      } else if (channel && market) {
        // The latest trade comes first, however old it is.
        client[op](channel, market, 1);
        client.send({ id, event: op, arg, connId });
      } else if (VIP_CHANNELS.includes(arg.channel)) {
        refuse('60011', 'Please log in', id);
      } else {
        const advice = 'Please use the correct URL, channel and parameters referring to API document.';
        refuse(
          '60018',
          `Wrong URL or channel:${arg.channel},instId:${arg.instId} doesn't exist. ${advice}`,
          id,
        );
      }
    }
  }

  return {
    hear(text) {
      const request = readRequest(text, requestSchema);
      if (text === 'ping') client.send('pong');
      else if (!request) refuse('60012', `Illegal request: ${text}`);
      else if (requests.admit()) carryOut(request);
      else {
        count(client.exchange.stats.violations, 'requestRate');
        refuse('60014', 'Requests too frequent.', request.id);
      }
    },
    warnOfShutdown() {
      const msg = 'The connection will soon be closed for a service upgrade. Please reconnect.';
      client.send({ event: 'notice', code: '64008', msg, connId });
    },
  };
}

function argOf({ channel, market }: Message): { channel: string; instId: string } {
  return { channel: channel.name, instId: market.instrument.symbol };
}

function sides({ market, bids, asks, time }: BookMessage): object {
  const row = (level: Level): string[] => {
    const orders = level.quantity === 0n ? 0n : 1n + ((level.quantity / market.instrument.lotSize) % 9n);
    return [...plainLevel(market, level), '0', String(orders)];
  };
  return { asks: asks.map(row), bids: bids.map(row), ts: String(time) };
}

function listed(market: Market): object {
  const { symbol, baseAsset, quoteAsset, contract } = market.instrument;
  const [tickSz, lotSz] = steps(market);
  const common = {
    instId: symbol,
    state: isTrading(market) ? 'live' : 'suspend',
    tickSz,
    lotSz,
    minSz: lotSz,
  };
  if (!contract) {
    const blank = {
      ctMult: '',
      ctType: '',
      ctVal: '',
      ctValCcy: '',
      settleCcy: '',
      instFamily: '',
      uly: '',
      expTime: '',
    };
    return { instType: instTypeOf(market), baseCcy: baseAsset, quoteCcy: quoteAsset, ...blank, ...common };
  }
  // A contract's assets are only in its family's name.
  const family = `${baseAsset}-${quoteAsset}`;
  const size =
    quoteAsset === 'USD'
      ? {
          ctType: 'inverse',
          ctVal: String(dollarsPerContract(market.instrument)),
          ctValCcy: 'USD',
          settleCcy: baseAsset,
        }
      : {
          ctType: 'linear',
          ctVal: COINS_PER_CONTRACT[baseAsset] ?? '1',
          ctValCcy: baseAsset,
          settleCcy: quoteAsset,
        };
  const expiry = Date.parse(contract.replace(/(..)(..)(..)/, '20$1-$2-$3T08:00Z'));
  return {
    instType: instTypeOf(market),
    expTime: contract === 'SWAP' ? '' : String(expiry),
    baseCcy: '',
    quoteCcy: '',
    ctMult: '1',
    ...size,
    instFamily: family,
    uly: family,
    ...common,
  };
}
