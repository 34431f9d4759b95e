import { IncomingMessage, ServerResponse } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { LevelList } from '../../src/core/book/level-list.js';
import { Side } from '../../src/core/book/side.js';
import { MAX_MESSAGES, MESSAGE_WINDOW_MS } from '../../src/outputs/feed/protocol.js';
import { Subscriptions } from '../../src/outputs/feed/subscriptions.js';
import { ladder, startApp } from '../support/app.js';
import { take } from '../support/feed-client.js';
import { connectRaw, getRequest } from '../support/raw-http.js';
import { countInTurns } from '../support/turns.js';

const THREE_WHOLE_BOOKS = 30_000;
const WHOLE = '/books/BTCUSDT/depth?limit=all';
const sides = (levels) => ({ bids: ladder(100_000, -1, levels), asks: ladder(100_001, 1, levels) });
const many = (length, make) => Array.from({ length }, (_, i) => make(i));
const bookRequest = (op, symbol, depth = 1000) => ({ op, channel: 'book', symbols: [symbol], depth });

async function startDeep(levels = 5000, settings = {}) {
  const app = await startApp(settings);
  for (const { name } of app.market.books) app.goLive(name, sides(levels));
  return app;
}

const startMany = (count, levels) => startDeep(levels, { symbols: many(count, (i) => `COIN${i}`) });

/** Sends all the requests and the end of the stream at once, and returns the replies' statuses. */
async function pipelineOn(socket, paths) {
  socket.end(paths.map((path) => getRequest(path)).join(''));
  return (await socket.setEncoding('latin1').toArray()).join('').match(/(?<=HTTP\/1.1 )\d+/g);
}

const pipeline = async (app, paths) => pipelineOn(await connectRaw(app.url), paths);

/** Resolves in the first turn of the event loop that finds `condition` true. */
async function turnWhen(condition) {
  while (!condition()) await setImmediate();
}

describe('no turn of the event loop goes through three whole books', () => {
  test.for([
    ['groups', 'qty', (i) => `${WHOLE}&group=${i + 2}`],
    ['quotes', 'qty', (i) => `/books/BTCUSDT/quote?side=buy&qty=${1e6 + i}`],
    ['splits', 'qty', (i) => `/best?symbols=BTCUSDT&side=buy&qty=${1e6 + i}`],
    ['shallow depths', 'qtyText', (i) => `/books/BTCUSDT/depth?limit=${600 + i}`],
  ])('for pipelined %s', async ([, method, path]) => {
    const app = await startDeep(5000, { rateLimit: 1000 });
    const levels = countInTurns(LevelList.prototype, method);
    expect(await pipeline(app, many(40, path))).toEqual(many(40, () => '200'));
    expect(levels.total).toBeGreaterThan(THREE_WHOLE_BOOKS);
    expect(levels.most).toBeLessThan(THREE_WHOLE_BOOKS);
  });

  test('for one reply of a far deeper book, which shows one update id however the book moves', async () => {
    const app = await startDeep(20_000, { symbols: ['BTCUSDT'] });
    const levels = countInTurns(LevelList.prototype, 'qtyText');
    const reply = app.json(WHOLE);
    await turnWhen(() => levels.total > 5000);
    app.update('BTCUSDT', { asks: [['100001', '0']] });
    expect(await reply).toMatchObject({ ...sides(20_000), updateId: 1 });
    expect(levels.most).toBeLessThan(THREE_WHOLE_BOOKS);
  });

  test('for pairs of subscribe and unsubscribe, which are answered in order', async () => {
    const app = await startDeep(1000);
    const feed = await app.feed();
    const levels = countInTurns(LevelList.prototype, 'qtyText');
    for (let id = 0; id < 60; id++)
      feed.send({ ...bookRequest(id % 2 ? 'unsubscribe' : 'subscribe', 'BTCUSDT'), id });
    await feed.next({ id: 59 });
    expect(feed.events.flatMap(({ id }) => id ?? [])).toEqual(many(60, (id) => id));
    expect(levels.most).toBeLessThan(THREE_WHOLE_BOOKS);
  });

  test('for deep snapshots of every book, on subscribing and when all return from an outage', async () => {
    const app = await startMany(40, 1000);
    const levels = countInTurns(LevelList.prototype, 'qtyText');
    const feed = await app.feed('?symbols=*&channel=book&depth=1000');
    await expect.poll(() => feed.ofType('snapshot').length).toBe(40);
    for (const entry of app.market.books) {
      const { live } = entry;
      entry.goDown({ reason: 'stalled' });
      entry.goLive(live);
    }
    await expect.poll(() => feed.ofType('snapshot').length).toBe(80);
    expect(levels.most).toBeLessThan(THREE_WHOLE_BOOKS);
  });
});

test('thousands of small requests on many connections are read over many turns', async () => {
  const app = await startApp();
  const requests = countInTurns(app.market, 'find');
  const parsed = countInTurns(IncomingMessage.prototype, '_addHeaderLines');
  const paths = many(500, () => '/books/BTCUSDT/top');
  const sockets = await Promise.all(many(6, () => connectRaw(app.url)));
  await expect.poll(() => app.connections.length).toBe(6);
  const statuses = await Promise.all(sockets.map((socket) => pipelineOn(socket, paths)));
  // Only the read that shows the flood is parsed whole.
  expect(parsed.most).toBeLessThan(1000);
  expect(statuses.flat()).toEqual(many(3000, () => '200'));
  expect(requests.most).toBeLessThan(500);
});

test('the list of books and the metrics come whole, a few books in each turn', async () => {
  const app = await startMany(1201, 1);
  const [list, ...scrapes] = await Promise.all(
    ['/books', '/metrics', '/metrics'].map((path) => app.request(path)),
  );
  expect(list.body.books.map(({ symbol }) => symbol)).toEqual(many(1201, (i) => `COIN${i}`));
  for (const { text } of scrapes) {
    expect(text.match(/^depthgate_book_live\{symbol="COIN\d+"\} 1$/gm)).toHaveLength(1201);
    expect(text.match(/^# TYPE depthgate_book_live /gm)).toHaveLength(1);
  }
});

describe('a long reply', () => {
  test('is shared by those who wait for it together, though the book keeps moving', async () => {
    const app = await startDeep();
    // The server accepts connections in order, one in a turn. So once a later one is answered, all can ask together.
    const sockets = await Promise.all(many(20, () => connectRaw(app.url)));
    await pipeline(app, ['/healthz']);
    const copies = countInTurns(Side.prototype, 'clone');
    let isDone = false;
    const replies = Promise.all(sockets.map((socket) => pipelineOn(socket, [WHOLE]))).finally(
      () => (isDone = true),
    );
    await turnWhen(() => app.update('BTCUSDT', {}) && isDone);
    expect((await replies).flat()).toEqual(many(20, () => '200'));
    expect(copies.total / 2).toBeLessThan(10);
  });

  test('goes to none of those who still wait for it once its book is down', async () => {
    const app = await startDeep(20_000, { symbols: ['BTCUSDT'] });
    const sentWhileDown = [];
    const { end } = ServerResponse.prototype;
    let sent = 0;
    const spy = vi.spyOn(ServerResponse.prototype, 'end').mockImplementation(function (...args) {
      if (!app.market.find('BTCUSDT').live) sentWhileDown.push(this.statusCode);
      if (++sent === 4) app.goDown('BTCUSDT', 'stalled');
      return end.apply(this, args);
    });
    onTestFinished(() => spy.mockRestore());
    await Promise.all(many(10, () => pipeline(app, [WHOLE])));
    expect(sentWhileDown).toEqual(many(6, () => 503));
  });

  test('is followed on its connection by prices that are no older, and only then by a refusal of what is not HTTP', async () => {
    const app = await startDeep(20_000, { symbols: ['BTCUSDT'] });
    const levels = countInTurns(LevelList.prototype, 'qtyText');
    const socket = await connectRaw(app.url);
    socket.write(
      `${[WHOLE, '/books/BTCUSDT/top', '/books/BTCUSDT/bbo'].map((path) => getRequest(path)).join('')}hello\r\n\r\n`,
    );
    const received = socket.setEncoding('latin1').toArray();
    await turnWhen(() => levels.total > 10_000);
    app.update('BTCUSDT', {});
    expect((await received).join('').match(/(?<="updateId":)\d+|BAD_REQUEST/g)).toEqual([
      '1',
      '2',
      '2',
      'BAD_REQUEST',
    ]);
  });

  test('is refused if its book goes down while it is made', async () => {
    const app = await startDeep(20_000, { symbols: ['BTCUSDT'] });
    const levels = countInTurns(LevelList.prototype, 'qtyText');
    const reply = app.json(WHOLE);
    await turnWhen(() => levels.total > 5000);
    app.goDown('BTCUSDT', 'stalled');
    expect(await reply).toMatchObject({ statusCode: 503, reason: 'stalled' });
  });
});

describe('the book channel', () => {
  test('reads no more of a deep book than the diff has changed', async () => {
    const app = await startDeep(2000);
    const feed = await app.feed('?symbols=BTCUSDT&channel=book&depth=1000');
    await take(feed);
    const compared = countInTurns(LevelList.prototype, 'comparePrice');
    app.update('BTCUSDT', { bids: [['100000', '0']] });
    expect(compared.total).toBeLessThan(30);
    expect(await take(feed)).toMatchObject([
      {
        bids: [
          ['100000', '0'],
          ['99000', '1'],
        ],
        asks: [],
      },
    ]);
  });

  test('has a delta for each diff of a few books, however many come at once', async () => {
    const app = await startMany(20, 5);
    const feed = await app.feed('?symbols=*&channel=book');
    await take(feed);
    for (let qty = 2; qty < 22; qty++)
      for (const { name } of app.market.books) app.update(name, { bids: [['100000', String(qty)]] });
    expect(await take(feed)).toHaveLength(400);
  });

  test('makes the deltas of many books in turns, where one may stand for two diffs, and a bystander goes first', async () => {
    const app = await startMany(300, 5);
    const feeds = await Promise.all(
      ['*', 'COIN299'].map((name) => app.feed(`?symbols=${name}&channel=book`)),
    );
    for (const feed of feeds) await take(feed);
    const levels = countInTurns(LevelList.prototype, 'qtyText');
    for (const price of ['100000', '99999'])
      for (const { name } of app.market.books) app.update(name, { bids: [[price, '2']] });
    expect(levels.total).toBeLessThan(150 * 11);

    const [events, own] = await Promise.all(feeds.map(take));
    const both = [
      ['100000', '2'],
      ['99999', '2'],
    ];
    expect(own).toMatchObject([{ prevUpdateId: 1, updateId: 3, bids: both }]);
    expect(events.findIndex(({ symbol }) => symbol === 'COIN299')).toBeLessThan(150);
    for (const { name } of app.market.books)
      expect(events.flatMap(({ symbol, bids }) => (symbol === name ? bids : []))).toEqual(both);
  });
});

describe('a request that takes many turns', () => {
  test('holds up no delta, of its own client or of one who joins later', async () => {
    const app = await startMany(100, 5);
    const heavy = await app.feed('?symbols=*&channel=book');
    await take(heavy);
    const tick = (qty) =>
      app.market.books.forEach(({ name }) => app.update(name, { bids: [['100000', qty]] }));
    // With the name ENDLESS, a request lasts for as long as the test wants.
    const endless = { isOver: false, hasBegun: false };
    const { handle } = Subscriptions.prototype;
    const spy = vi
      .spyOn(Subscriptions.prototype, 'handle')
      .mockImplementation(function* (subscriber, request) {
        if (request.symbols[0] !== 'ENDLESS') return yield* handle.call(this, subscriber, request);
        for (endless.hasBegun = true; !endless.isOver;) yield;
      });
    onTestFinished(() => ((endless.isOver = true), spy.mockRestore()));
    heavy.send(bookRequest('subscribe', 'ENDLESS'));
    await turnWhen(() => endless.hasBegun);

    tick('2');
    await heavy.next({ symbol: 'COIN99', updateId: 2 });
    const late = await app.feed('?symbols=COIN99&channel=book');
    await take(late);
    tick('3');
    expect(await take(late)).toMatchObject([{ type: 'delta', updateId: 3 }]);
  });

  test.for(['*', 'COIN38,COIN39'])('for %s is not confused by books that go meanwhile', async (last) => {
    const app = await startMany(40, 1000);
    const feed = await app.feed();
    const levels = countInTurns(LevelList.prototype, 'qtyText');
    feed.send({ ...bookRequest('subscribe'), symbols: [...many(38, (i) => `COIN${i}`), ...last.split(',')] });
    await turnWhen(() => levels.total > 0);
    for (const name of ['COIN38', 'COIN39']) app.market.remove(app.market.find(name));
    app.market.add('COIN38');
    app.goLive('COIN38');
    await feed.next({ symbol: 'COIN39', reason: 'removed' });
    app.market.add('COIN39');
    app.goLive('COIN39');
    for (const symbol of ['COIN38', 'COIN39'])
      await feed.next({ type: 'snapshot', symbol, bids: [['100', '1']] });
  });

  test('never gets a client closed that keeps the limit, and its later messages wait unread', async () => {
    const app = await startMany(20, 100);
    const feed = await app.feed();
    const now = performance.now.bind(performance);
    let skippedMs = 0;
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + skippedMs);
    onTestFinished(() => clock.mockRestore());
    // Each reading of a book stands for slow work: it uses up the turn.
    const { find } = app.market;
    app.market.find = (name) => ((skippedMs += 1), find.call(app.market, name));
    const [socket] = app.connections;
    const sendWindow = (first) =>
      many(MAX_MESSAGES - 10, (i) => feed.send({ op: 'unsubscribe', symbols: ['*'], id: first + i }));

    sendWindow(0);
    await turnWhen(() => feed.events.length >= 20);
    skippedMs += MESSAGE_WINDOW_MS;
    sendWindow(10_000);
    await turnWhen(() => socket.isPaused());
    sendWindow(20_000);
    app.market.find = find;
    await expect.poll(() => feed.events.length).toBe(3 * (MAX_MESSAGES - 10));
    expect(feed.socket.readyState).toBe(feed.socket.OPEN);
  });
});
