import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { take } from '../support/feed-client.js';
import { makeQuote, makeTrade } from '../support/levels.js';

const BTC = 'BTCUSDT';

async function start(settings) {
  const app = await startApp(settings);
  const [entry] = app.market.books;
  return {
    ...app,
    entry,
    quote: (updateId, bid) => entry.publishQuote(makeQuote(updateId, bid, '101:2'), 0),
    trade: (...ids) => ids.forEach((id) => entry.publishTrade(makeTrade(id))),
  };
}

describe('bbo', () => {
  test('is the newer of quote and book, never goes back, and repeats nothing', async () => {
    const app = await start();
    const feed = await app.feed(`?symbols=${BTC}&channel=bbo`);
    expect((await take(feed)).at(-1)).toEqual({ type: 'bbo', ...(await app.json(`/books/${BTC}/top`)) });

    app.quote(3, '100:5');
    expect(await app.json(`/books/${BTC}/bbo`)).toMatchObject({
      updateId: 3,
      bidQty: '5',
      mid: '100.5',
      ts: 3000,
    });
    expect(await app.json(`/books/${BTC}/top`)).toMatchObject({ updateId: 1, bidQty: '1' });
    app.quote(2, '100:4');
    for (const qty of ['4', '5', '5', '6']) app.update(BTC, { bids: [['100', qty]] });
    app.quote(5, '100:6');
    app.quote(4, '100:7');
    app.quote(6, '');

    const events = (await take(feed)).map(({ updateId, bidQty }) => [updateId, bidQty]);
    expect(events).toEqual([
      [3, '5'],
      [5, '6'],
      [6, null],
    ]);
  });

  test('does not go back for a line that trails by long, but follows ids that start over', async () => {
    const { entry } = await start();
    const take = (id, now) => entry.publishQuote(makeQuote(id, '100:1', '101:2'), now);
    expect([take(900, 0), take(890, 5000), take(7, 5000)]).toEqual([true, false, true]);
  });

  test.each([
    ['nothing if the best prices have come back', ['100:8', '100:1'], []],
    ['the newest if they have not', ['100:1', '100:9', '100:8'], ['8']],
    ['them again after a status', ['100:8', 'gap', '100:1'], ['live', '1']],
  ])('tells a client that was behind %s', async (_, changes, expected) => {
    const busy = 'LONG'.repeat(500);
    const app = await start({ symbols: [BTC, busy] });
    const feed = await app.feed('?symbols=*&channel=bbo');
    await take(feed);
    feed.socket.pause();
    while (!(await app.metric('feed_clients_behind')))
      for (let i = 0; i < 200; i++) app.update(busy, { asks: [['101', String(3 + i)]] });
    for (const [i, change] of changes.entries()) {
      if (change !== 'gap') app.quote(2 + i, change);
      else {
        app.goDown(BTC, change);
        app.goLive(BTC);
      }
    }
    feed.socket.resume();
    feed.send({ op: 'ping' });
    await feed.next({ type: 'pong' });

    const events = (await take(feed)).filter(({ symbol }) => symbol === BTC);
    expect(events.map(({ status, bidQty }) => status ?? bidQty)).toEqual(expected);
  });

  test('is served only while the book is live', async () => {
    const app = await start();
    const feed = await app.feed(`?symbols=${BTC}&channel=bbo`);
    await take(feed);
    app.goDown(BTC, 'gap');
    app.quote(9, '100:9');
    expect(await app.json(`/books/${BTC}/bbo`)).toMatchObject({ statusCode: 503, reason: 'gap' });

    app.goLive(BTC, { updateId: 8 });
    expect(await take(feed)).toMatchObject([
      { reason: 'gap' },
      { status: 'live' },
      { type: 'bbo', updateId: 9 },
    ]);
  });
});

describe('trades', () => {
  test('come whatever the status, with each gap at its place', async () => {
    const app = await start();
    const feed = await app.feed(`?symbols=${BTC}&channel=trades`);
    app.goDown(BTC, 'gap');
    await take(feed);
    app.trade(1);
    app.entry.publishTradeGap(2);
    app.entry.publishTradeGap(null);

    expect(await take(feed)).toEqual([
      { type: 'trade', symbol: BTC, id: '1', price: '100.5', qty: '0.25', side: 'buy', ts: 1000 },
      { type: 'gap', channel: 'trades', symbol: BTC, missed: 2 },
      { type: 'gap', channel: 'trades', symbol: BTC, missed: null },
    ]);
  });

  test('that a slow client misses are counted for it, with those lost upstream', async () => {
    const name = 'LONG'.repeat(500);
    const app = await start({ symbols: [name] });
    const feed = await app.feed('?symbols=*&channel=trades');
    await take(feed);
    feed.socket.pause();
    let id = 0;
    while (!(await app.metric('feed_clients_behind'))) {
      for (let i = 0; i < 200; i++) app.trade(++id);
      await setImmediate();
    }
    app.trade(++id, ++id);
    app.entry.publishTradeGap(5);
    id += 5;
    feed.socket.resume();
    const { missed } = await feed.next({ type: 'gap' });
    app.trade(++id);

    const ids = Array.from({ length: id - missed - 1 }, (_, i) => String(i + 1));
    expect((await take(feed)).map((event) => event.id ?? event.type)).toEqual([...ids, 'gap', String(id)]);
    expect(missed).toBeGreaterThanOrEqual(7);
  });

  test('are listed oldest first: the newest, or those after an id that is held', async () => {
    const app = await start();
    const ids = async (query) =>
      (await app.json(`/books/btc-usdt/trades${query}`)).trades.map(({ id }) => Number(id));
    expect(await app.json(`/books/${BTC}/trades`)).toEqual({ symbol: BTC, trades: [] });
    const all = Array.from({ length: 2500 }, (_, i) => i + 1);
    app.trade(...all);
    app.goDown(BTC, 'gap');

    expect(await ids('')).toEqual(all.slice(-100));
    expect(await ids('?limit=1000')).toEqual(all.slice(-1000));
    expect(await ids('?after=1501&limit=2')).toEqual([1502, 1503]);
    expect(await ids('?after=2500')).toEqual([]);
    expect(await app.json(`/books/${BTC}/trades?after=1500`)).toMatchObject({
      statusCode: 410,
      code: 'TRADE_GONE',
    });
    expect((await app.json(`/books/${BTC}/trades?limit=1`)).trades).toEqual([
      { id: '2500', price: '100.5', qty: '0.25', side: 'sell', ts: 2_500_000 },
    ]);
    for (const query of ['limit=0', 'limit=1001', 'after=x'])
      expect((await app.json(`/books/${BTC}/trades?${query}`)).message).toMatch(/^(limit|after) must be/);
  });
});

test("the exchange's text is a trade's id where it has a label, and after finds it while it is held", async () => {
  const app = await start();
  app.entry.ownIds.trades = true;
  const trade = (id, label) => app.entry.publishTrade(makeTrade(id, { label }));
  const ask = (after) => app.json(`/books/${BTC}/trades?limit=2&after=${encodeURIComponent(after)}`);
  const idsAfter = async (after) => (await ask(after)).trades.map(({ id }) => id);
  const long = (id) => `21000000001886${90_000 - id}`;
  for (let id = 1; id <= 1500; id++) trade(id, long(id));
  const feed = await app.feed(`?symbols=${BTC}&channel=trades`);
  await take(feed);
  const odd = '"\\\n<é>';
  trade(1501, odd);

  expect(await take(feed)).toMatchObject([{ type: 'trade', id: odd }]);
  expect(await idsAfter(long(502))).toEqual([long(503), long(504)]);
  expect(await idsAfter(long(999))).toEqual([long(1000), long(1001)]);
  expect(await idsAfter(long(1500))).toEqual([odd]);
  expect(await idsAfter(odd)).toEqual([]);
  for (const gone of [long(501), '1500']) expect(await ask(gone)).toMatchObject({ code: 'TRADE_GONE' });
  expect(await ask('x'.repeat(65))).toMatchObject({ statusCode: 400, message: "after must be a trade's id" });
});

test('an id that this process never held is gone, unless it is only a little ahead', async () => {
  const app = await start();
  const statusAfter = async (id) => (await app.json(`/books/${BTC}/trades?after=${id}`)).statusCode ?? 200;
  expect(await statusAfter(1)).toBe(410);
  app.trade(1, 2);
  expect([await statusAfter(5), await statusAfter(5000)]).toEqual([200, 410]);
});

test('a subscriber to the trades of every book gets a gap when one is removed', async () => {
  const app = await start();
  const feed = await app.feed('?symbols=*&channel=trades');
  await take(feed);
  app.market.remove(app.entry);
  expect(await take(feed)).toMatchObject([{ reason: 'removed' }, { type: 'gap', symbol: BTC, missed: null }]);
});

test.each(['bbo', 'trades'])('asking for %s when it is off names the flag', async (channel) => {
  const app = await start();
  app.market.streams = ['depth'];
  const message = expect.stringContaining('--streams');

  expect(await app.json(`/books/${BTC}/${channel}`)).toMatchObject({
    statusCode: 404,
    code: 'STREAM_OFF',
    message,
  });
  const feed = await app.feed(`?symbols=${BTC}&channel=${channel}`);
  expect(await take(feed)).toMatchObject([{ code: 'stream-off', message }]);
});
