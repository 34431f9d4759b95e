import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Side } from '../../../src/core/book/side.js';
import { ladder, startApp } from '../../support/app.js';
import { connectRaw, getRequest, sendRaw } from '../../support/raw-http.js';

const TOP = '/books/BTCUSDT/top';
const DEPTH = '/books/BTCUSDT/depth?limit=1';
const QUOTE = '/books/BTCUSDT/quote?side=sell&qty=1';

/** An app that has answered `path` once. `routed` lists the later requests that went through Fastify. */
async function startAsked(path, { init, ...settings } = {}) {
  const routed = [];
  const extend = (fastify) =>
    fastify.addHook('onSend', (request, _reply, _payload, done) => {
      routed.push(request.url);
      done();
    });
  const app = await startApp({ extend, ...settings });
  const first = await app.request(path, init);
  expect(first.status).toBe(200);
  routed.length = 0;
  return { ...app, first, routed };
}

/** Sends all the requests at once, and returns all the replies as one text. */
async function pipeline(app, paths) {
  const socket = await connectRaw(app.url);
  socket.write(paths.map((path) => getRequest(path)).join('') + getRequest('/healthz', 'Connection: close'));
  return Buffer.concat(await socket.toArray()).toString();
}

const headersOf = ({ headers }) => ({ ...Object.fromEntries(headers), date: undefined });

describe.each([TOP, DEPTH, QUOTE])('%s, asked again', (path) => {
  test('gets the same reply through every hook, and is counted', async () => {
    const app = await startAsked(path);
    const again = await app.request(path);
    expect(app.routed).toEqual([path]);
    expect([again.text, headersOf(again)]).toEqual([app.first.text, headersOf(app.first)]);
    const route = path.split('?')[0].replace('BTCUSDT', ':symbol');
    expect(await app.metric(`http_request_duration_seconds_count{route="${route}",status="200"}`)).toBe(2);
  });

  test('follows a diff, and a repair at the same update id', async () => {
    const app = await startAsked(path);
    app.update('BTCUSDT', { bids: [['100.5', '1']] });
    expect((await app.request(path)).text).toMatch(/"100\.5".*"updateId":2,/);
    app.goLive('BTCUSDT', { bids: [['100.25', '1']], updateId: 2 });
    expect((await app.request(path)).text).toMatch(/"100\.25".*"updateId":2,/);
  });

  test('is refused from the moment that the book is down, until it is back', async () => {
    const app = await startAsked(path);
    app.goDown('BTCUSDT', 'gap');
    expect(await app.json(path)).toMatchObject({ statusCode: 503, reason: 'gap' });
    app.goLive('BTCUSDT', { bids: [['99', '1']] });
    expect((await app.request(path)).text).toContain('"99"');
  });

  test('finds no book once it is removed, and then the one that takes its name', async () => {
    const app = await startAsked(path);
    app.market.remove(app.market.find('BTCUSDT'));
    expect((await app.request(path)).status).toBe(404);
    // The new book has the revision and the update id at which the old one was asked.
    app.market.add('BTCUSDT');
    app.goLive('BTCUSDT', { bids: [['99', '1']] });
    for (let i = 0; i < 2; i++) expect((await app.request(path)).text).toContain('"99"');
  });
});

describe('a URL that has been answered', () => {
  test('is still refused to another origin, and to other methods', async () => {
    const app = await startAsked(TOP);
    expect((await app.request(TOP, { headers: { origin: 'https://other.example' } })).status).toBe(403);
    expect((await app.request(TOP, { method: 'DELETE' })).status).toBe(404);
  });

  test('still needs a key', async () => {
    const app = await startAsked(TOP, { apiKeys: ['k'], init: { headers: { authorization: 'Bearer k' } } });
    expect((await app.request(TOP)).status).toBe(401);
  });

  test('still counts toward the rate limit', async () => {
    const app = await startAsked(TOP, { rateLimit: 1 });
    await expect.poll(async () => (await app.request(TOP)).status).toBe(429);
  });

  test('has a body for GET and none for HEAD, whichever came first', async () => {
    const app = await startAsked(TOP, { init: { method: 'HEAD' } });
    const { text } = await app.request(TOP);
    const head = await sendRaw(app.url, getRequest(TOP, 'Connection: close').replace('GET', 'HEAD'));
    expect(JSON.parse(text).bid).toBe('100');
    expect(head.body).toBe('');
    expect(head.text).toContain(`content-length: ${text.length}\r\n`);
  });

  test('keeps its place among pipelined requests', async () => {
    const app = await startAsked(TOP);
    const text = await pipeline(app, [TOP, '/books/ETHUSDT/depth', TOP, '/books/NONE']);
    expect(text.match(/(?<="(symbol|code)":")\w+/g)).toEqual([
      'BTCUSDT',
      'ETHUSDT',
      'BTCUSDT',
      'BOOK_NOT_FOUND',
    ]);
  });

  test('gets a 500 if a bug strikes later, and the gateway goes on', async () => {
    const app = await startAsked(DEPTH);
    app.update('BTCUSDT', {});
    app.market.find('BTCUSDT').live.bids.pages = () => {
      throw new Error('a bug');
    };
    expect((await app.request(DEPTH, { signal: AbortSignal.timeout(5000) })).status).toBe(500);
    expect(app.logs).toMatchObject([{ err: { message: 'a bug' } }]);
  });

  test('is not made again, however large, until many others fill the memory for replies', async () => {
    const path = '/books/BTCUSDT/depth?limit=all';
    const app = await startApp();
    app.goLive('BTCUSDT', { asks: ladder(1_000_000, 1, 20_000) });
    await app.request(path);
    const pages = vi.spyOn(Side.prototype, 'pages');
    onTestFinished(() => pages.mockRestore());
    expect((await app.json(path)).asks).toHaveLength(20_000);
    expect(pages).not.toHaveBeenCalled();

    await pipeline(
      app,
      Array.from({ length: 290 }, (_, i) => `${TOP}?${String(i).padEnd(60_000, 'x')}`),
    );
    expect((await app.json(path)).asks).toHaveLength(20_000);
    expect(pages).toHaveBeenCalled();
  });
});

test.for([
  [1, { bids: [['99', '1']] }],
  [3, { statusCode: 503, status: 'syncing', reason: 'lagging' }],
])(
  'a long reply has no price from before its book was down and back (%i times)',
  async ([times, expected]) => {
    const app = await startApp();
    const asks = ladder(101, 1, 20_000);
    app.goLive('BTCUSDT', { asks });
    const { clone } = Side.prototype;
    let copies = 0;
    // Each attempt copies the bids, and then the asks.
    const spy = vi.spyOn(Side.prototype, 'clone').mockImplementation(function () {
      if (++copies % 2 === 0 && copies <= 2 * times) {
        app.goDown('BTCUSDT', 'stalled');
        app.goLive('BTCUSDT', { bids: [['99', '1']], asks });
      }
      return clone.call(this);
    });
    onTestFinished(() => spy.mockRestore());
    expect(await app.json('/books/BTCUSDT/depth?limit=all')).toMatchObject(expected);
  },
);
