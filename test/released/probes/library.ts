// What a program gets from `openBooks`.
import { expect } from 'vitest';
import { runModule } from '../support/command.js';
import { shapeOf } from '../support/facts.js';

/** It names every setting that has a meaning with `demo`, because an unknown one is refused. */
const PROGRAM = `
import { openBooks, QueryError } from 'depthgate';

const books = await openBooks({
  symbols: ['BTCUSDT', 'okx:BTC-USDT'], demo: true, venue: 'spot', seed: 1, maxBooks: 2, lines: 1,
  streams: ['depth', 'bbo', 'trades'], updateSpeed: '100ms', snapshotDepth: 100, maxLag: 3, auditInterval: 600,
  logLevel: 'silent', onError: console.error,
});
const first = (channel) => new Promise((resolve) =>
  books[channel]('okx:BTCUSDT', (event) => (event.status === 'live' || event.type === 'trade') && resolve(event)));
// On a busy machine a book can be down for a moment.
const served = (query) => query().catch((error) => error.code === 'BOOK_NOT_LIVE' ? served(query) : Promise.reject(error));
const refusal = (promise) => promise.then(() => 'nothing', (error) =>
  error instanceof QueryError ? 'QueryError ' + error.code : error.name);

const values = {};
for (const channel of ['top', 'book', 'bbo', 'trades']) values[channel] = await first(channel);
values.getTop = await served(() => books.getTop('BTCUSDT'));
values.getQuote = await served(() => books.getQuote('BTCUSDT', { side: 'buy', qty: 1 }));
const refusals = {
  'a missing book': await refusal(books.getTop('NOTHING')),
  'an unknown setting': await refusal(openBooks({ demo: true, nothing: 1 })),
};
books.close();
refusals['a query after close'] = await refusal(books.getBooks());
console.log(JSON.stringify({ methods: Object.keys(books), values, refusals }));
`;

export async function describe(checkout) {
  const { code, stdout, stderr } = await runModule(checkout, PROGRAM);
  expect(code, stderr).toBe(0);
  const { methods, values, refusals } = JSON.parse(stdout);
  return [
    ...methods.map((name) => `openBooks gives ${name}`),
    ...Object.entries(values).flatMap(([name, value]) => shapeOf(`library ${name}`, value)),
    ...Object.entries(refusals).map(([cause, error]) => `library rejects ${cause} with ${error}`),
  ];
}
