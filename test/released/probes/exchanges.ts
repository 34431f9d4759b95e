// What a gateway shows of books from every exchange, with their quotes and trades, and under --compat.
import { startBroker } from '../support/broker.js';
import { runCommand, startCommand } from '../support/command.js';
import { contentOf, shapeOf } from '../support/facts.js';
import { ask, replyFacts } from '../support/requests.js';
import { until } from '../support/until.js';
import { describeCompat } from './exchanges/compat.js';
import { describeMetrics } from './gateway/metrics.js';

/** In each exchange's own spelling. */
const NAMES = [
  'BTCUSDT',
  'okx:BTC-USDT',
  'okx:BTC-USDT-SWAP',
  'bybit:BTCUSDT',
  'bybit-linear:BTCUSDT',
  'coinbase:BTC-USD',
  'kraken:BTC/USD',
];
const REQUESTS = [
  'GET /tops?symbols=BTCUSDT,okx:BTC-USDT',
  'GET /best?symbols=BTCUSDT,okx:BTC-USDT&side=buy&qty=1',
  'GET /best?symbols=BTCUSDT,kraken:BTC/USD',
  'GET /books/okx:BTCUSDT/trades?after=gone',
];

/** On a busy machine a book can be down for a moment. */
const askUntilLive = (gateway, route) =>
  until(async () => {
    const reply = await ask(gateway, route);
    return reply.status !== 503 && !reply.body.notLive?.length && reply;
  });

async function describeBook(gateway, feed, name) {
  const path = `/books/${encodeURIComponent(name)}`;
  const { symbol, venue, exchangeSymbol, base, quote, tickSize, lotSize, contractSize } =
    await gateway.json(path);
  const facts = contentOf(name, {
    symbol,
    venue,
    exchangeSymbol,
    base,
    quote,
    tickSize,
    lotSize,
    contractSize,
  });
  for (const type of ['bbo', 'trade'])
    facts.push(...shapeOf(`${name} feed ${type}`, await feed.next({ type, symbol })));
  for (const route of ['top', 'bbo', 'trades'])
    facts.push(...replyFacts(`${name} /${route}`, await askUntilLive(gateway, `GET ${path}/${route}`)));
  return facts;
}

/** What a released edge needs in order to follow these exchanges. */
async function describeMessages({ published }) {
  const samples = [
    ['quote', 'spot:BTCUSDT'],
    ['trade', 'spot:BTCUSDT'],
    ['trade', 'bybit:BTCUSDT'],
    ['status', 'okx:BTCUSDTSWAP'],
    ['status', 'kraken:BTCUSD'],
    ['snapshot', 'okx:BTCUSDT'],
  ];
  const facts = [];
  for (const [type, book] of samples) {
    const isSample = ({ message }) =>
      message.type === type && message.book === book && (type !== 'status' || message.status === 'live');
    const { subject, message } = await until(() => published.find(isSample));
    // Which side the first part of a snapshot reaches depends on the length of its levels.
    const members = type === 'snapshot' ? { ...message, asks: [] } : message;
    facts.push(...shapeOf(`nats ${type} on ${subject}`, members));
  }
  // Whether a book is called quiet depends on the moment.
  return facts.filter((fact) => !fact.includes(' .quiet:'));
}

export async function describe(checkout) {
  const listing = runCommand(checkout, ['symbols', 'okx:BTCUSDT*', '--demo']);
  const broker = await startBroker();
  const gateway = await startCommand(checkout, [
    ...['--demo', '--symbols', NAMES.join(), '--snapshot-depth', '100', '--compat'],
    ...['--role', 'ingest', '--nats-url', broker.url],
  ]);
  await gateway.untilAllLive();
  const feed = await gateway.feed('?symbols=*&channel=bbo');
  feed.send({ op: 'subscribe', channel: 'trades', symbols: ['*'] });
  const facts = [];
  for (const name of NAMES) facts.push(...(await describeBook(gateway, feed, name)));
  feed.socket.close();
  for (const route of REQUESTS) facts.push(...replyFacts(route, await askUntilLive(gateway, route)));
  const rows = (await listing).stdout.trimEnd().split('\n');
  return [
    ...facts,
    ...(await describeMessages(broker)),
    ...(await describeCompat(gateway)),
    ...(await describeMetrics(gateway)).filter((fact) => fact.includes('_compat_')),
    ...rows.flatMap((row) => {
      const columns = row.split('\t');
      return columns.map(
        (value, index) => `symbols lists ${columns[0]} with ${value} in column ${index + 1}`,
      );
    }),
  ];
}
