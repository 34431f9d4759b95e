// The plainest possible client of each exchange whose books start with a snapshot on the socket.
import { crc32 } from 'node:zlib';
import { connect, start } from './harness.js';

const trim = (decimal) => (decimal.includes('.') ? decimal.replace(/\.?0*$/, '') : decimal);
const pairs = (levels) => levels.map(({ price, qty }) => [price, qty]);

const bybit = (category) => ({
  path: `/v5/public/${category}`,
  symbol: 'BTCUSDT',
  depth: 50,
  request: (op, kind, symbol) => ({
    req_id: 'r',
    op,
    args: [`${{ book: 'orderbook.50', quotes: 'orderbook.1', trades: 'publicTrade' }[kind]}.${symbol}`],
  }),
  book: ({ topic, type, ts, data }) =>
    topic?.startsWith('orderbook.50') && {
      isSnapshot: type === 'snapshot',
      time: ts,
      bids: data.b,
      asks: data.a,
    },
  follows: (frame, last) => frame.data.u === last.data.u + 1,
  quote: ({ topic, data }) => topic?.startsWith('orderbook.1.') && [...data.b[0], ...data.a[0]],
  trades: ({ topic, data }) =>
    topic?.startsWith('publicTrade') && data.map(({ i, p, v, S, T }) => [i, p, v, S.toLowerCase(), T]),
});

export const READERS = {
  okx: {
    path: '/ws/v5/public',
    symbol: 'BTC-USDT',
    depth: 400,
    request: (op, kind, instId) => ({
      id: 'r',
      op,
      args: [{ channel: { book: 'books', quotes: 'bbo-tbt', trades: 'trades' }[kind], instId }],
    }),
    book: ({ action, data }) =>
      action && { isSnapshot: action === 'snapshot', time: Number(data[0].ts), ...data[0] },
    follows: (frame, last) => frame.data[0].prevSeqId === last.data[0].seqId,
    quote: ({ arg, data }) =>
      data && arg.channel === 'bbo-tbt' && [...data[0].bids[0].slice(0, 2), ...data[0].asks[0].slice(0, 2)],
    trades: ({ arg, data }) =>
      arg?.channel === 'trades' &&
      data?.map(({ tradeId, px, sz, side, ts }) => [tradeId, px, sz, side, Number(ts)]),
  },
  bybit: bybit('spot'),
  'bybit-linear': bybit('linear'),
  coinbase: {
    path: '/',
    symbol: 'BTC-USD',
    request: (type, kind, symbol) => ({
      type,
      channel: { book: 'level2', quotes: 'ticker', trades: 'market_trades' }[kind],
      product_ids: [symbol],
    }),
    book({ channel, timestamp, events }) {
      if (channel !== 'l2_data') return undefined;
      const [bids, asks] = ['bid', 'offer'].map((name) =>
        events[0].updates.filter(({ side }) => side === name).map((u) => [u.price_level, u.new_quantity]),
      );
      return { isSnapshot: events[0].type === 'snapshot', time: Date.parse(timestamp), bids, asks };
    },
    follows: (frame, _last, before) => frame.sequence_num === before.sequence_num + 1,
    quote: ({ channel, events }) =>
      channel === 'ticker' &&
      ['bid', 'bid_quantity', 'ask', 'ask_quantity'].map((key) => events[0].tickers[0][`best_${key}`]),
    trades: ({ channel, events }) =>
      channel === 'market_trades' &&
      events[0].trades
        .toReversed()
        .map((t) => [t.trade_id, t.price, t.size, t.side === 'SELL' ? 'buy' : 'sell', Date.parse(t.time)]),
  },
  kraken: {
    path: '/v2',
    symbol: 'BTC/USD',
    depth: 25,
    trims: true,
    request: (method, kind, symbol) => ({
      method,
      params: {
        channel: { book: 'book', quotes: 'ticker', trades: 'trade' }[kind],
        symbol: [symbol],
        depth: 25,
      },
    }),
    book: ({ channel, type, data }) =>
      channel === 'book' && {
        isSnapshot: type === 'snapshot',
        time: Date.parse(data[0].timestamp),
        bids: pairs(data[0].bids),
        asks: pairs(data[0].asks),
      },
    follows(frame, _last, _before, { asks, bids }) {
      const numbers = [...asks.slice(0, 10), ...bids.slice(0, 10)].flat();
      return frame.data[0].checksum === crc32(numbers.map((text) => BigInt(text.replace('.', ''))).join(''));
    },
    quote: ({ channel, data }) =>
      channel === 'ticker' && ['bid', 'bid_qty', 'ask', 'ask_qty'].map((key) => data[0][key]),
    trades: ({ channel, data }) =>
      channel === 'trade' &&
      data.map((t) => [String(t.trade_id), t.price, t.qty, t.side, Date.parse(t.timestamp)]),
  },
};

/** Keeps the text of Kraken's numbers. */
export const parse = (frame) =>
  JSON.parse(frame.replace(/(?<="(?:price|qty|bid|ask|\w+_qty)":)[\d.]+/g, '"$&"'));

/** The book after each of its messages, and whether the exchange's rule of continuity held. */
function booksIn(reader, frames) {
  const books = [];
  let held = { bids: [], asks: [] };
  let last;
  frames.forEach((frame, index) => {
    const message = reader.book(frame);
    if (!message) return;
    const side = (key, order) =>
      [...new Map([...(message.isSnapshot ? [] : held[key]), ...message[key]])]
        .filter(([, quantity]) => Number(quantity) > 0)
        .sort(([a], [b]) => order * (a - b))
        .slice(0, reader.trims ? reader.depth : undefined);
    held = { bids: side('bids', -1), asks: side('asks', 1) };
    const follows = message.isSnapshot || reader.follows(frame, last, frames[index - 1], held);
    const [bids, asks] = [held.bids, held.asks].map((levels) => levels.map((level) => level.map(trim)));
    books.push({ isSnapshot: message.isSnapshot, time: message.time, follows, bids, asks, frame });
    last = frame;
  });
  return books;
}

export async function join(simulator, venue) {
  const reader = READERS[venue];
  const client = await connect(simulator, reader.path);
  const read = async () => (await client.drain()).map(parse);
  return Object.assign(client, {
    read,
    /** Returns all frames so far, once the request has been answered. */
    ask(op, kind = 'book', symbol = reader.symbol) {
      client.send(reader.request(op, kind, symbol));
      return read();
    },
    books: async () => booksIn(reader, await read()),
    quotes: async () =>
      (await read())
        .map(reader.quote)
        .filter(Boolean)
        .map((quote) => quote.map(trim)),
    trades: async () =>
      (await read())
        .flatMap((frame) => reader.trades(frame) || [])
        .map(([id, price, qty, side, ts]) => ({ id, price: trim(price), qty: trim(qty), side, ts })),
  });
}

/** An exchange with one market, and a client that has subscribed to its book. */
export async function follow(venue, { symbol = READERS[venue].symbol, ...options } = {}) {
  const simulator = await start({ venue, symbols: [symbol], levels: 450, ...options });
  const client = await join(simulator, venue);
  await client.ask('subscribe', 'book', symbol);
  const market = simulator.market(symbol);
  const truthOf = ({ time }) => {
    const { bids, asks } = market.truthAtTime(time, READERS[venue].depth);
    return { bids, asks };
  };
  return { simulator, market, client, truthOf };
}
