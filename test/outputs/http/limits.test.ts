import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { MAX_PIPELINED } from '../../../src/outputs/http/connections.js';
import { errorReply } from '../../../src/outputs/http/schemas.js';
import { ladder, startApp } from '../../support/app.js';
import { startServer } from '../../support/gateway.js';
import { connectRaw, getRequest, sendRaw, WEBSOCKET_HEADERS } from '../../support/raw-http.js';

describe('a request that cannot be served', () => {
  const CLOSE = 'Connection: close';
  const post = `POST /books HTTP/1.1\r\nHost: x\r\n${CLOSE}\r\nContent-Type: application/json\r\n`;

  test.each([
    ['an unknown route', getRequest('/nowhere', CLOSE), 404, /no route GET "\/nowhere"/],
    ['a broken escape', getRequest('/books/%E5%B8', CLOSE), 400, /not a valid url/],
    ['a very long name', getRequest(`/books/${'A'.repeat(513)}`, CLOSE), 414, /length/],
    ['huge headers', getRequest('/books', `X-Filler: ${'x'.repeat(66_000)}`), 431, /64 KiB/],
    ['a huge body', `${post}Content-Length: 16385\r\n\r\n`, 413, /too large/],
    ['something that is not HTTP', 'hello\r\n\r\n', 400, /not valid HTTP/],
    ['a name that is not escaped', getRequest('/books/币安人生USDT', CLOSE), 400, /Percent-encode/],
    ['plain HTTP to the feed', getRequest('/ws', CLOSE), 426, /WebSocket/],
  ])('gets a refusal that names the cause: %s', async (_name, request, statusCode, message) => {
    const app = await startApp();
    const { status, body } = await sendRaw(app.url, request);
    expect(status).toBe(statusCode);
    expect(errorReply.parse(body)).toMatchObject({ statusCode, message: expect.stringMatching(message) });
  });

  test('gets 408 if it does not arrive within --request-timeout', async () => {
    const gateway = await startServer(['--demo', '--request-timeout', '0.3']);
    const unfinished = ['', 'GET /books HTTP/1.1\r\nHost:', `${post}Content-Length: 10\r\n\r\n{`];
    for (const { body } of await Promise.all(unfinished.map((text) => sendRaw(gateway.url, text)))) {
      expect(body).toMatchObject({ statusCode: 408, message: expect.stringContaining('--request-timeout') });
    }
  });

  test('because of a bug gets a 500 that reveals nothing, and the log has the cause', async () => {
    const app = await startApp();
    app.market.find = () => {
      throw Object.assign(new Error('lost /var/secret'), { code: 'ESECRET', statusCode: 502 });
    };
    expect(await app.json('/books/BTCUSDT/top')).toEqual({
      statusCode: 500,
      code: 'INTERNAL_ERROR',
      error: 'Internal Server Error',
      message: 'Something went wrong. The log has the cause',
    });
    expect(app.logs).toMatchObject([{ route: '/books/:symbol/top', err: { message: 'lost /var/secret' } }]);
  });
});

test.each([
  ['HTTP/2, as Java and curl --http2 do', ['Connection: Upgrade, HTTP2-Settings, close', 'Upgrade: h2c']],
  ['WebSocket', WEBSOCKET_HEADERS],
])('a REST request that offers to upgrade to %s is answered as usual', async (_name, headers) => {
  const app = await startApp();
  const reply = await sendRaw(app.url, getRequest('/books/BTCUSDT/top', ...headers));
  expect(reply).toMatchObject({ status: 200, body: { bid: '100' } });
});

test('large replies do not pile up for a client that asks for many at once and reads none', async () => {
  let rendered = 0;
  const countReplies = (server) =>
    server.server.prependListener('request', (_request, response) => {
      const { end } = response;
      response.end = (...args) => (
        (rendered += Number(response.statusCode === 200)),
        end.apply(response, args)
      );
    });
  const app = await startApp({ extend: countReplies });
  app.goLive('BTCUSDT', { bids: ladder(20_000, -1, 10_000), asks: ladder(20_001, 1, 10_000) });
  const socket = await connectRaw(app.url);
  const path = '/books/BTCUSDT/depth?limit=all';
  socket.write(getRequest(path).repeat(199) + getRequest(path, 'Connection: close'));

  await expect.poll(() => app.connections[0].writableLength).toBeGreaterThan(0);
  expect(await app.json('/healthz')).toEqual({ status: 'ok' });
  expect(rendered).toBeLessThan(MAX_PIPELINED / 2);

  const received = await socket.setEncoding('latin1').toArray();
  const statuses = received.join('').match(/(?<=HTTP\/1.1 )\d+/g);
  expect(statuses).toHaveLength(200);
  expect(statuses.indexOf('429')).toBeGreaterThan(MAX_PIPELINED);
  expect(new Set(statuses)).toEqual(new Set(['200', '429']));
});

describe('--rate-limit', () => {
  async function startWithStoppedClock(settings) {
    const app = await startApp(settings);
    const clock = vi.spyOn(Date, 'now').mockReturnValue(0);
    onTestFinished(() => clock.mockRestore());
    return { ...app, clock };
  }

  test('refuses requests past it until the next second, but never probes or metrics', async () => {
    const app = await startWithStoppedClock({ rateLimit: 2, apiKeys: ['key'] });
    const status = async (path) => (await app.request(path)).status;
    expect([await status('/books?key=key'), await status('/books?key=wrong')]).toEqual([200, 401]);

    const { body, headers } = await app.request('/books/BTCUSDT/top?key=key');
    expect(body).toMatchObject({ statusCode: 429, message: expect.stringContaining('2 requests a second') });
    expect(headers.get('retry-after')).toBe('1');
    await expect(app.feed('?key=key')).rejects.toThrow('429');
    for (const path of ['/healthz', '/readyz', '/metrics']) expect(await status(path)).toBe(200);

    app.clock.mockReturnValue(1001);
    expect(await status('/books?key=key')).toBe(200);
  });

  test.each([
    [false, [200, 429, 429]],
    [true, [200, 200, 429]],
  ])('with --trust-proxy %s, believes no address that a client made up', async (trustProxy, expected) => {
    const app = await startWithStoppedClock({ rateLimit: 1, trustProxy });
    const statuses = [];
    for (const chain of ['192.0.2.1', '192.0.2.2', '192.0.2.99, 192.0.2.2']) {
      statuses.push((await app.request('/books', { headers: { 'x-forwarded-for': chain } })).status);
    }
    expect(statuses).toEqual(expected);
  });
});
