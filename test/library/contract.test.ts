// What lets a program move between `connect` and `openBooks`.
import { beforeEach, describe, expect, test } from 'vitest';
import { QueryError } from '../../src/library/index.js';
import { elapse, poll, simulateClock } from '../support/clock.js';
import { startExchange } from '../support/gateway.js';
import { openClient, openLibrary, record } from './harness.js';

const SYMBOLS = ['BTCUSDT', 'ETHUSDT', 'NOSUCHUSDT'];
const BUY = { side: 'buy', qty: 0.5 };

let exchange;
beforeEach(async () => {
  simulateClock();
  exchange = await startExchange();
});

const failureOf = (query) =>
  query.then(expect.unreachable, (error) => {
    expect(error).toBeInstanceOf(QueryError);
    return { ...error, message: error.message };
  });

describe.each([
  ['the client', openClient],
  ['the library', openLibrary],
])('%s', (_name, open) => {
  test("tells listeners the exchange's prices, under the name that they gave", async () => {
    const books = await open(exchange);
    const tops = record(books, 'top', 'btc/usdt');
    const levels = record(books, 'book', '*', { depth: 5 });
    expect(tops).toEqual([]);
    await elapse(1000);

    expect(tops[0]).toEqual({ symbol: 'btc/usdt', status: 'offline', reason: 'connecting' });
    expect(tops.at(-1)).toMatchObject({ symbol: 'btc/usdt', status: 'live' });
    expect(levels.length).toBeGreaterThan(4);
    for (const { symbol, updateId, bids } of levels) {
      const truth = exchange.market(symbol).truthAt(updateId).bids.slice(0, 5);
      expect(bids.flat().map(Number)).toEqual(truth.flat().map(Number));
    }
  });

  test('says why a book has no price, and then has it again', async () => {
    const books = await open(exchange);
    const tops = record(books, 'top', 'BTCUSDT');
    await poll(() => tops.at(-1)?.status).toBe('live');
    exchange.faults.dropConnections();
    await poll(() => tops.at(-1)).toEqual({ symbol: 'BTCUSDT', status: 'syncing', reason: 'disconnected' });
    expect(await failureOf(books.getTop('BTCUSDT'))).toMatchObject({
      code: 'BOOK_NOT_LIVE',
      status: 'syncing',
      reason: 'disconnected',
    });
    await poll(() => tops.at(-1).status).toBe('live');
  });

  test('refuses a book that is not there and a stream that is off', async () => {
    const errors = [];
    const books = await open(exchange, {
      streams: ['depth'],
      onError: ({ message }) => errors.push(message),
    });
    const [unknown, off] = [record(books, 'top', 'SOLUSDT'), record(books, 'bbo', 'BTCUSDT')];
    await poll(() => errors).toHaveLength(2);

    expect(errors[0]).toContain('Cannot subscribe to SOLUSDT: No book named "SOLUSDT"');
    expect(unknown.at(-1)).toMatchObject({ status: 'unavailable', reason: 'unknown-symbol' });
    expect(off.at(-1)).toMatchObject({ status: 'unavailable', reason: 'stream-off' });
    for (const query of ['getBbo', 'getTrades'])
      expect(await failureOf(books[query]('BTCUSDT'))).toMatchObject({ code: 'STREAM_OFF' });
    expect(await failureOf(books.getTop('SOLUSDT'))).toMatchObject({ code: 'BOOK_NOT_FOUND' });
  });

  test('refuses wrong arguments', async () => {
    const books = await open(exchange);
    expect(() => books.top('BTCUSDT')).toThrow('needs a listener');
    expect(() => books.book('BTCUSDT', () => {}, { depth: 7 })).toThrow(RangeError);
    for (const symbol of [undefined, '', '..', ['BTCUSDT']])
      await expect(books.getTop(symbol)).rejects.toThrow(TypeError);
    await expect(books.getDepth('BTCUSDT', 5)).rejects.toThrow('must be an object');
  });

  test('takes a number that JavaScript writes with an exponent', async () => {
    const books = await open(exchange);
    expect(await books.getQuote('BTCUSDT', { side: 'buy', qty: 0.00000013 })).toMatchObject({
      qty: '0.00000013',
    });
  });

  test('ends one subscription, and on close() the others and the queries', async () => {
    const books = await open(exchange);
    const [first, second] = [record(books, 'top', 'BTCUSDT'), record(books, 'top', 'BTCUSDT')];
    await poll(() => first.at(-1)?.status).toBe('live');
    first.close();
    await elapse(500);
    const closed = { symbol: 'BTCUSDT', status: 'offline', reason: 'closed' };
    expect([first.at(-1), second.at(-1).status]).toEqual([closed, 'live']);

    const underWay = failureOf(books.getBooks());
    books.close();
    await elapse(500);
    expect(second.at(-1)).toEqual(closed);
    expect(await underWay).toMatchObject({ code: 'CLOSED' });
    expect(await failureOf(books.getBooks())).toMatchObject({ code: 'CLOSED' });
    expect(() => books.top('BTCUSDT', () => {})).toThrow('closed');
  });
});

describe('side by side on one exchange', () => {
  let both;
  beforeEach(async () => {
    both = [
      await openClient(exchange, { symbols: SYMBOLS }),
      await openLibrary(exchange, { symbols: SYMBOLS }),
    ];
    // Both then have their deepest snapshots.
    await elapse(2000);
  });

  test('they have the same methods, and tell the same states and trades', async () => {
    expect(Object.keys(both[1])).toEqual(Object.keys(both[0]));
    const heard = both.map((books) =>
      ['top', 'bbo', 'book', 'trades'].map((method) => record(books, method, 'ethusdt')),
    );
    await elapse(2000);

    expect(Math.min(...heard[0].map(({ length }) => length))).toBeGreaterThan(2);
    expect(heard[1]).toEqual(heard[0]);
  });

  test('they give the same answers', async () => {
    // What counts a process's own past differs, as one was started before the other.
    const own = { confirmedAt: expect.any(Number), updates: expect.any(Number), lastAudit: undefined };
    const [{ id }] = (await both[1].getTrades('BTCUSDT', { limit: 3 })).trades;
    const ask = async (books) => ({
      books: await books.getBooks(),
      top: await books.getTop('btc/usdt'),
      bbo: await books.getBbo('BTCUSDT'),
      depth: await books.getDepth('BTCUSDT', { limit: 3, group: undefined }),
      groups: await books.getDepth('BTCUSDT', { limit: 'all', group: '0.5', unverified: true }),
      byQty: await books.getQuote('BTCUSDT', BUY),
      byNotional: await books.getQuote('BTCUSDT', { side: 'sell', notional: '1000' }),
      trades: await books.getTrades('BTCUSDT', { after: id }),
      allTops: await books.getTops(),
      tops: await books.getTops(['ETHUSDT']),
      best: await books.getBest(['BTCUSDT', 'BTC-USDT'], BUY),
    });
    const answers = await ask(both[0]);
    expect(await ask(both[1])).toEqual(answers);
    expect(answers).toMatchObject({
      top: { symbol: 'BTCUSDT', bid: answers.depth.bids[0][0] },
      depth: { bids: { length: 3 } },
      byQty: { qty: '0.5', notional: answers.best.fill.notional },
      trades: { trades: { length: 2 } },
      allTops: { tops: { length: 2 }, notLive: [{ symbol: 'NOSUCHUSDT', reason: 'unknown-symbol' }] },
      tops: { tops: [{ symbol: 'ETHUSDT' }] },
    });
    const [remote, local] = await Promise.all(both.map((books) => books.getBook('BTCUSDT')));
    expect({ ...local, lastAudit: undefined }).toEqual({ ...remote, ...own });
  });

  test('they fail with the same errors', async () => {
    const cases = [
      ['BOOK_NOT_LIVE', 'getDepth', 'NOSUCHUSDT'],
      ['BOOK_NOT_LIVE', 'getBbo', 'NOSUCHUSDT'],
      ['BAD_PARAMETER', 'getDepth', 'SOLUSDT', { limit: 0 }],
      ['BAD_PARAMETER', 'getDepth', 'BTCUSDT', { group: NaN }],
      ['BAD_PARAMETER', 'getQuote', 'BTCUSDT'],
      ['BAD_PARAMETER', 'getQuote', 'BTCUSDT', { ...BUY, notional: 1 }],
      ['BAD_PARAMETER', 'getTrades', 'BTCUSDT', { after: 'x' }],
      ['BAD_PARAMETER', 'getTops', []],
      ['BAD_PARAMETER', 'getBest', ['BTCUSDT', 'ETHUSDT']],
      ['TRADE_GONE', 'getTrades', 'BTCUSDT', { after: '1' }],
    ];
    for (const [code, query, ...args] of cases) {
      const [remote, local] = await Promise.all(both.map((books) => failureOf(books[query](...args))));
      expect(local).toEqual({ ...remote, code });
    }
  });
});
