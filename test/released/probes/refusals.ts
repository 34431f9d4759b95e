// The refusals of a gateway that has no books to serve and hardly any room.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../support/free-port.js';
import { getRequest, sendRaw, WEBSOCKET_HEADERS } from '../../support/raw-http.js';
import { startEdge } from '../support/command.js';
import { ask, replyFacts } from '../support/requests.js';
import { until } from '../support/until.js';

const RATE_LIMIT = 10;
/** Each takes a bug, a faulty disk or a process of its own, so these are only looked for in the built code. */
const UNPROVOKED = [
  'INTERNAL_ERROR',
  'STORE_FAILED',
  'ENGINE_BUSY',
  'BOOKS_ARE_FIXED',
  'EXCHANGE_UNAVAILABLE',
  'FILLS_NOT_READY',
  'STREAM_OFF',
];

function describeUnprovoked(checkout) {
  const dist = join(checkout, 'dist');
  const code = readdirSync(dist, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.js'))
    .map((file) => readFileSync(join(dist, file), 'utf8'))
    .join('\n');
  return UNPROVOKED.filter((name) => code.includes(`'${name}'`)).map((name) => `the code names ${name}`);
}

async function describeFullFeed(gateway) {
  const feed = await gateway.feed('', { autoPong: false });
  // While it does not read, it cannot finish closing, and so keeps the only place.
  feed.socket.pause();
  const refused = await sendRaw(gateway.url, getRequest('/ws', ...WEBSOCKET_HEADERS));
  feed.socket.resume();
  return [
    ...replyFacts('a feed client too many', refused),
    `feed closes on silence with ${await feed.closed}`,
  ];
}

export async function describe(checkout) {
  const gateway = await startEdge(checkout, `nats://127.0.0.1:${await freePort()}`, [
    ...['--rate-limit', String(RATE_LIMIT), '--max-clients', '1'],
    ...['--client-timeout', '0.2', '--request-timeout', '2', '--log-level', 'debug'],
  ]);
  const unfinished = sendRaw(gateway.url, 'GET /books HTTP/1.1\r\n');
  await until(() => gateway.output.stderr.includes('no-broker'));
  const facts = [];
  for (const route of ['GET /readyz', 'GET /books', 'GET /books/BTCUSDT/top', 'PUT /books/SOLUSDT']) {
    facts.push(...replyFacts(`${route} with no broker or admin token`, await ask(gateway, route)));
  }
  facts.push(...(await describeFullFeed(gateway)));
  const limited = await until(async () => {
    const burst = Array.from({ length: RATE_LIMIT + 1 }, () => ask(gateway, 'GET /books'));
    return (await Promise.all(burst)).find(({ status }) => status !== 200);
  });
  return [
    ...facts,
    ...replyFacts('a request too many', limited),
    ...replyFacts('half a request', await unfinished),
    ...describeUnprovoked(checkout),
  ];
}
