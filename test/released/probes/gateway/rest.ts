import { getRequest, sendRaw } from '../../../support/raw-http.js';
import { ADMIN_TOKEN, ask, replyFacts } from '../../support/requests.js';
import { until } from '../../support/until.js';

const READS = [
  '/healthz',
  '/readyz',
  '/',
  '/docs',
  '/books',
  '/books/BTCUSDT',
  '/books/btc-usdt/top',
  '/books/BTCUSDT/depth?limit=all&unverified=true',
  '/books/BTCUSDT/depth?limit=2&group=0.1',
  '/books/BTCUSDT/quote?side=buy&qty=1',
  '/books/BTCUSDT/quote?side=sell&notional=1000',
];
const ADMIN = { token: ADMIN_TOKEN };
/** In this order: each finds the books as the one before left them. */
const REQUESTS = [
  ['a bad limit', 'GET /books/BTCUSDT/depth?limit=0'],
  ['a wrong key', 'GET /books', { token: 'wrong' }],
  ['another origin', 'GET /books', { headers: { origin: 'https://other.example.com' } }],
  ['a missing book', 'GET /books/NOTHING/top'],
  ['a missing route', 'GET /nothing'],
  ['the feed without an upgrade', 'GET /ws'],
  ['adding a book with an API key', 'PUT /books/SOLUSDT'],
  ['adding a book too many', 'PUT /books/SOLUSDT', ADMIN],
  ['adding a book that is there', 'PUT /books/BTCUSDT', ADMIN],
  ['removing a book', 'DELETE /books/ETHUSDT', ADMIN],
  ['adding a bad name', 'PUT /books/nowhere:BTCUSDT', ADMIN],
  ['adding an unlisted symbol', 'PUT /books/NOTHING', ADMIN],
  ['adding a book', 'PUT /books/ETHUSDT', ADMIN],
];

export async function describeRest(gateway) {
  const facts = [];
  await until(async () =>
    (await ask(gateway, 'GET /books')).body.books.every((book) => book.status === 'live'),
  );
  for (const route of READS.map((path) => `GET ${path}`)) {
    // On a busy machine a book can be down for a moment.
    const served = await until(() => ask(gateway, route).then((reply) => reply.status !== 503 && reply));
    facts.push(...replyFacts(route, served));
  }
  for (const [label, route, options] of REQUESTS) {
    facts.push(...replyFacts(label, await ask(gateway, route, options)));
  }
  return [
    ...facts,
    ...replyFacts('not HTTP', await sendRaw(gateway.url, 'hello\r\n\r\n')),
    ...replyFacts('a huge URL', await sendRaw(gateway.url, getRequest(`/${'a'.repeat(65_536)}`))),
  ];
}
