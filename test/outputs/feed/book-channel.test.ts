import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { BEHIND_BYTES } from '../../../src/outputs/feed/subscriber.js';
import { ladder, startApp } from '../../support/app.js';
import { take } from '../../support/feed-client.js';
import { showLevels } from '../../support/levels.js';

const brief = ({ type, symbol, symbols, depth, reason, status, code }) =>
  [type, symbol, symbols, depth, reason ?? status, code].filter(Boolean).join(' ');
const takeBrief = async (feed) => (await take(feed)).map(brief);
const SIX_LEVELS = { bids: ladder(100, -1, 6), asks: ladder(101, 1, 6) };

async function subscribed(app, query) {
  const feed = await app.feed(query);
  await take(feed);
  return feed;
}

describe('the book channel', () => {
  test('sends a snapshot, then deltas, each with the CRC-32 of the view', async () => {
    const app = await startApp();
    const feed = await app.feed('?symbols=BTCUSDT&channel=book');
    await feed.next({ type: 'snapshot' });
    app.update('BTCUSDT', { bids: [['99.50', '3']] });
    const common = { symbol: 'BTCUSDT', depth: 20 };
    const first = { bids: [['100', '1']], asks: [['101', '2']], updateId: 1, ts: 1000 };
    const second = { bids: [['99.5', '3']], asks: [], prevUpdateId: 1, updateId: 2, ts: 1001 };
    expect(await take(feed)).toEqual([
      { type: 'subscribed', channel: 'book', symbols: ['BTCUSDT'] },
      { type: 'status', symbol: 'BTCUSDT', status: 'live' },
      { type: 'snapshot', ...common, ...first, checksum: 174795277 },
      { type: 'delta', ...common, ...second, checksum: 825453543 },
    ]);
  });

  test('removes a level that only left the view, and says nothing of changes outside it', async () => {
    const app = await startApp();
    app.goLive('BTCUSDT', SIX_LEVELS);
    const early = await subscribed(app, '?symbols=BTCUSDT&channel=book&depth=5');
    app.update('BTCUSDT', { bids: [['95', '7']] });
    const late = await app.feed('?symbols=BTCUSDT&channel=book&depth=5');
    const snapshot = (await take(late)).at(-1);
    app.update('BTCUSDT', { bids: [['100.5', '1']], asks: [['101', '0']] });

    const events = await take(early);
    expect(events).toMatchObject([{ prevUpdateId: snapshot.updateId, updateId: 3 }]);
    expect([events[0].bids, events[0].asks].map(showLevels)).toEqual(['100.5:1 96:0', '101:0 106:1']);
    expect(await take(late)).toEqual(events);
  });

  test('tells a status once however many views are held, until the last is dropped', async () => {
    const app = await startApp();
    const feed = await app.feed('?symbols=BTCUSDT');
    const send = (op, rest) => feed.send({ op, channel: 'book', symbols: ['BTCUSDT'], ...rest });
    async function outage() {
      await take(feed);
      app.goDown('BTCUSDT', 'gap');
      app.goLive('BTCUSDT');
      return (await takeBrief(feed)).join(', ').replaceAll(' BTCUSDT', '');
    }
    for (const depth of [5, 10, 50]) send('subscribe', { depth });
    expect(await outage()).toBe('status gap, status live, top, snapshot 5, snapshot 10, snapshot 50');
    send('unsubscribe', { channel: 'top' });
    send('unsubscribe', { depth: 10 });
    expect(await outage()).toBe('status gap, status live, snapshot 5, snapshot 50');
    send('unsubscribe');
    expect(await outage()).toBe('');
  });

  test('refuses a depth that it does not have', async () => {
    const feed = await (await startApp()).feed('?symbols=BTCUSDT&channel=book&depth=7');
    expect(await take(feed)).toMatchObject([
      { message: 'depth must be one of: 5, 10, 20, 50, 100, 500, 1000' },
    ]);
  });

  test('sends deep snapshots of many books only as fast as the client reads', async () => {
    const symbols = Array.from({ length: 200 }, (_, i) => `COIN${i}`);
    const app = await startApp({ symbols });
    const qty = '12345678901234.12345678';
    const side = (best, step) => ladder(best, step, 1000).map(([price]) => [price, qty]);
    const sides = { bids: side(5000, -1), asks: side(5001, 1) };
    for (const symbol of symbols) app.goLive(symbol, sides);
    const feed = await app.feed();
    feed.socket.pause();
    feed.send({ op: 'subscribe', channel: 'book', symbols: ['*'], depth: 1000 });
    await expect.poll(() => app.metric('feed_clients_behind')).toBe(1);
    expect(app.connections[0].writableLength).toBeLessThan(3 * BEHIND_BYTES);

    feed.socket.resume();
    await expect.poll(() => feed.ofType('snapshot').map(({ symbol }) => symbol)).toEqual(symbols);
  });
});

describe('books that come and go', () => {
  const remove = (app, symbol) => app.market.remove(app.market.find(symbol));
  function add(app, symbol) {
    app.market.add(symbol);
    app.goLive(symbol);
  }

  test.for(['*', 'BTCUSDT'])(
    'a subscriber of %s hears of a removal, and gets the book back',
    async (name) => {
      const app = await startApp();
      const feed = await subscribed(app, `?symbols=${name}&channel=book`);
      remove(app, 'BTCUSDT');
      add(app, 'BTCUSDT');
      app.update('BTCUSDT', { bids: [['99', '1']] });
      expect(await takeBrief(feed)).toEqual([
        'status BTCUSDT removed',
        'status BTCUSDT starting',
        'status BTCUSDT live',
        'snapshot BTCUSDT 20',
        'delta BTCUSDT 20',
      ]);
    },
  );

  test.for(['*', 'btcusdt', 'spot:BTCUSDT'])(
    'unsubscribing from %s ends the wait for a removed book',
    async (name) => {
      const app = await startApp();
      app.market.defaultVenue = 'spot';
      const feed = await subscribed(app, `?symbols=BTCUSDT,${name}`);
      remove(app, 'BTCUSDT');
      feed.send({ op: 'unsubscribe', symbols: [name] });
      expect((await take(feed)).at(-1).type).toBe('unsubscribed');
      add(app, 'BTCUSDT');
      expect(await take(feed)).toEqual([]);
    },
  );

  test('* takes on new books up to the limit, and a removed one frees its place', async () => {
    const app = await startApp({ maxSubscriptions: 2 });
    const feed = await subscribed(app, '?symbols=*');
    add(app, 'A');
    remove(app, 'ETHUSDT');
    add(app, 'B');
    expect(await takeBrief(feed)).toEqual([
      'error too-many-subscriptions',
      'status ETHUSDT removed',
      'status B starting',
      'status B live',
      'top B',
    ]);
  });

  test('a client that is behind hears of them too', async () => {
    const busy = 'BUSY'.repeat(5000);
    const app = await startApp({ symbols: [busy, 'GONE', 'BACK'] });
    // With no ping echoed, only bytes can put it behind.
    const feed = await app.feed('?symbols=*&channel=book', { autoPong: false });
    await take(feed);
    feed.socket.pause();
    for (let qty = 3; app.connections[0].writableLength <= BEHIND_BYTES; qty++) {
      app.update(busy, { asks: [['101', String(qty)]] });
      await setImmediate();
    }
    for (const symbol of ['GONE', 'BACK']) remove(app, symbol);
    add(app, 'BACK');
    feed.socket.resume();
    await feed.next({ type: 'snapshot', symbol: 'BACK' });
    expect(feed.events.filter(({ symbol }) => symbol !== busy).map(brief)).toEqual([
      'status GONE removed',
      'status BACK removed',
      'status BACK live',
      'snapshot BACK 20',
    ]);
  });
});

test('a ping is answered with a pong', async () => {
  const feed = await (await startApp()).feed();
  feed.send({ op: 'ping' });
  feed.send({ op: 'ping', id: 4 });
  expect(await take(feed)).toEqual([{ type: 'pong' }, { type: 'pong', id: 4 }]);
});

test('the words of a request may have any letter case', async () => {
  const feed = await (await startApp()).feed('?symbols=BTCUSDT&channel=Book');
  feed.send({ op: 'UNSUBSCRIBE', channel: 'BOOK', symbols: ['*'] });
  feed.send({ op: 'Ping' });
  expect((await take(feed)).map(({ type }) => type)).toEqual([
    'subscribed',
    'status',
    'snapshot',
    'unsubscribed',
    'pong',
  ]);
});
