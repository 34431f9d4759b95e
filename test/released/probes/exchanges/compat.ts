import { connectFeed } from '../../../support/feed-client.js';
import { shapeOf } from '../../support/facts.js';
import { ask, replyFacts } from '../../support/requests.js';
import { until } from '../../support/until.js';

const SPOT = '/compat/spot/api/v3';
const ROUTES = [
  ...['ping', 'time', 'exchangeInfo?symbol=BTCUSDT'].map((route) => `GET ${SPOT}/${route}`),
  ...['depth', 'trades', 'aggTrades'].map((route) => `GET ${SPOT}/${route}?symbol=BTCUSDT&limit=5`),
  ...['bookTicker', 'price', '24hr'].map((route) => `GET ${SPOT}/ticker/${route}?symbol=BTCUSDT`),
  `GET ${SPOT}/klines?symbol=BTCUSDT&interval=1m&limit=2`,
  'GET /compat/usdm/fapi/v1/depth?symbol=BTCUSDT&limit=5',
  'GET /compat/usdm/fapi/v1/premiumIndex?symbol=BTCUSDT',
  'GET /compat/coinm/dapi/v1/time',
  `GET ${SPOT}/depth`,
  `GET ${SPOT}/depth?symbol=NOTHING`,
  `GET ${SPOT}/klines?symbol=BTCUSDT&interval=7m`,
  `POST ${SPOT}/order`,
];
const STREAMS = ['depth@100ms', 'depth5', 'bookTicker', 'trade', 'aggTrade'].map((kind) => `btcusdt@${kind}`);

/** A diff can leave a side empty, which would hide the shape of its levels. */
const isFull = (data) => Object.values(data).every((member) => member.length !== 0);

/** Binance's own routes and streams, as programs that were written for Binance use them. */
export async function describeCompat(gateway) {
  const socket = await connectFeed(`${gateway.url}/compat/spot/stream?streams=${STREAMS.join('/')}`);
  socket.send({ method: 'LIST_SUBSCRIPTIONS', id: 1 });
  const facts = shapeOf('compat LIST_SUBSCRIPTIONS', await socket.next({ id: 1 }));
  for (const name of STREAMS) {
    const event = await until(() =>
      socket.events.find(({ stream, data }) => stream === name && isFull(data)),
    );
    facts.push(...shapeOf(`compat stream ${name}`, event));
  }
  socket.socket.close();
  for (const route of ROUTES) {
    const reply = await until(() => ask(gateway, route).then((it) => it.status !== 503 && it));
    // The members of a listed symbol are the simulator's, which the gateway passes on unread.
    const body = reply.body.symbols
      ? { symbols: reply.body.symbols.map(({ symbol }) => ({ symbol })) }
      : reply.body;
    facts.push(...replyFacts(route, { ...reply, body }));
  }
  return facts;
}
