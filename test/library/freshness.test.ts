import { beforeEach, expect, test, vi } from 'vitest';
import { elapse, poll, simulateClock } from '../support/clock.js';
import { startExchange } from '../support/gateway.js';
import { openLibrary, record } from './harness.js';

const MAX_LAG_MS = 3000;

let exchange;
let books;
beforeEach(async () => {
  simulateClock();
  exchange = await startExchange();
  books = await openLibrary(exchange, { symbols: 'BTCUSDT' });
  await elapse(1000);
});

/** Time passes and the exchange moves on, but no socket is read. */
const block = (ms) => vi.advanceTimersByTime(ms);
const ageOf = ({ updateId }) =>
  performance.now() - (exchange.market('BTCUSDT').passedAt(updateId) ?? Infinity);

/** Follows every kind of price, and notes each one's age as its listener gets it. */
function listen() {
  const heard = [];
  for (const method of ['top', 'bbo', 'book'])
    books[method]('BTCUSDT', (state) => heard.push(state.status === 'live' ? ageOf(state) : state.reason));
  return heard;
}

async function expectOnlyFreshPrices(heard) {
  await elapse(100);
  await poll(() => heard.slice(-3).map((item) => typeof item)).toEqual(['number', 'number', 'number']);
  expect(heard.filter((age) => age > MAX_LAG_MS)).toEqual([]);
}

test('no query and no new listener gets an old price after the caller has blocked the event loop', async () => {
  const early = books.getTop('BTCUSDT');
  block(5000);
  const heard = listen();
  const queries = [early, books.getBbo('BTCUSDT'), books.getDepth('BTCUSDT')];
  const outcomes = await Promise.all(queries.map((query) => query.then(ageOf, ({ code }) => code)));

  expect(outcomes.filter((outcome) => outcome !== 'BOOK_NOT_LIVE' && !(outcome < MAX_LAG_MS))).toEqual([]);
  await expectOnlyFreshPrices(heard);
});

test('a price that waits behind a blocking listener is withdrawn', async () => {
  let pause = 0;
  books.bbo('BTCUSDT', () => {
    block(pause);
    pause = 0;
  });
  const heard = listen();
  await elapse(500);
  heard.length = 0;
  pause = 5000;
  await poll(() => pause).toBe(0);

  expect(heard.some((item) => typeof item === 'string')).toBe(true);
  await expectOnlyFreshPrices(heard);
});

test('a slow listener skips to the newest price of a burst, and still gets every trade', async () => {
  let pauseMs = 0;
  const quotes = [];
  books.bbo('BTCUSDT', (state) => {
    quotes.push(state);
    block(pauseMs);
    pauseMs = 0;
  });
  const trades = record(books, 'trades', 'BTCUSDT');
  await elapse(0);
  quotes.length = 0;
  pauseMs = 101;
  for (let i = 0; i < 20; i++) exchange.tick();
  const { updateId: endOfBurst } = exchange.market('BTCUSDT');
  await elapse(0);

  expect(quotes.filter(({ updateId }) => updateId <= endOfBurst)).toHaveLength(2);
  expect(quotes.at(-1).bidQty).toBe((await books.getBbo('BTCUSDT')).bidQty);
  expect(trades.length).toBeGreaterThan(5);
  expect(trades.map(({ id }) => id - trades[0].id)).toEqual([...trades.keys()]);
});
