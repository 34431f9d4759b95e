import { describe, expect, test } from 'vitest';
import { startApp } from '../../support/app.js';
import { startServer } from '../../support/gateway.js';
import { getRequest, sendRaw, WEBSOCKET_HEADERS } from '../../support/raw-http.js';

const BOOK_ROUTES = ['/books', '/books/BTCUSDT', '/books/BTCUSDT/top', '/books/BTCUSDT/depth'];
const bearer = (key) => ({ headers: { authorization: `Bearer ${key}` } });

describe('--api-keys', () => {
  test('guards the book routes and the feed, and leaves probes and metrics open', async () => {
    const app = await startApp({ apiKeys: ['first', 'second'] });
    const status = async (path, init) => (await app.request(path, init)).status;

    for (const path of BOOK_ROUTES) {
      expect([await status(path, bearer('first')), await status(`${path}?key=second`)]).toEqual([200, 200]);
      for (const key of ['', 'firs', 'FIRST', 'first,second']) {
        expect([await status(path, bearer(key)), await status(`${path}?key=${key}`)]).toEqual([401, 401]);
      }
    }
    const refusal = await app.request('/books/NOSUCHCOIN');
    expect(refusal.body).toMatchObject({ statusCode: 401, code: 'UNAUTHORIZED' });
    expect(refusal.headers.get('www-authenticate')).toBe('Bearer');

    await expect(app.feed('?symbols=*&key=third')).rejects.toThrow('401');
    await (await app.feed('?symbols=*&key=first')).next({ type: 'top' });
    await (await app.feed('?symbols=*', bearer('second'))).next({ type: 'top' });
    for (const path of ['/healthz', '/readyz', '/metrics']) expect(await status(path)).toBe(200);
  });

  test('takes the key in the URL when a proxy adds a token of its own', async () => {
    const app = await startApp({ apiKeys: ['first'] });
    expect((await app.request('/books?key=first', bearer('of-the-proxy'))).status).toBe(200);
  });

  test('stay out of the log and the metrics, even at level trace', async () => {
    const key = 'hush-hush-7';
    const gateway = await startServer(['--demo', '--api-keys', key, '--log-level', 'trace']);
    const authorization = `Authorization: Bearer ${key}`;
    for (const path of [
      '/books',
      '/books/NONE/top',
      '/books/%zz',
      '/nowhere',
      '/healthz',
      '/docs/static/none',
    ]) {
      await gateway.request(`${path}?key=${key}`, bearer(key));
      await sendRaw(gateway.url, getRequest(`${path}?key=${key}`, authorization, ...WEBSOCKET_HEADERS));
    }
    await sendRaw(gateway.url, getRequest(`/books?key=${key}`, authorization, 'not a header'));
    const feed = await gateway.feed(`?symbols=*&key=${key}`);
    feed.socket.send('x'.repeat(100_000));
    await feed.closed;
    const metrics = (await gateway.request('/metrics')).text;
    gateway.child.kill();
    await gateway.exited;

    const log = gateway.stderr.join('\n');
    expect(log).toContain('A feed client failed');
    expect(log + metrics).not.toContain(key);
    // A buffer is logged as a list of its bytes.
    expect(log).not.toContain([...Buffer.from(key)].join());
  });
});

describe('pages in a browser', () => {
  const from = (origin) => ({ headers: { origin } });

  test('are refused unless they come from the gateway itself', async () => {
    const app = await startApp();
    for (const origin of ['https://other.example', 'http://127.0.0.1:1', 'null']) {
      const { body, headers } = await app.request('/books', from(origin));
      expect(body).toMatchObject({ statusCode: 403, message: expect.stringContaining('--allowed-origins') });
      expect(headers.get('access-control-allow-origin')).toBeNull();
      await expect(app.feed('', { origin })).rejects.toThrow('403');
    }
    expect((await app.request('/books', from(app.url))).status).toBe(200);
    await (await app.feed('?symbols=*', { origin: app.url })).next({ type: 'top' });
  });

  test.each([
    ['md.example:443', 'https://md.example', 200],
    ['MD.example:80', 'http://md.example', 200],
    ['md.example:80', 'https://md.example', 200],
    ['[::1]:443', 'https://[::1]', 200],
    ['md.example', 'https://md.example:443', 200],
    ['md.example', 'https://app.example:443', 200],
    ['md.example:443', 'https://md.example:8443', 403],
    ['md.example:8080', 'https://md.example', 403],
    ['md.example', 'http://app.example:443', 403],
  ])('need no default port: Host %s and Origin %s get %i', async (host, origin, status) => {
    const app = await startApp({ allowedOrigins: ['https://app.example'], trustProxy: true });
    const request = getRequest('/books', `Origin: ${origin}`, 'Connection: close');
    expect((await sendRaw(app.url, request.replace('localhost', host))).status).toBe(status);
    expect((await app.request('/books', { headers: { origin, 'x-forwarded-host': host } })).status).toBe(
      status,
    );
  });

  test('from an allowed origin can send a key and read Retry-After', async () => {
    const origin = 'https://app.example';
    const app = await startApp({ allowedOrigins: [origin], apiKeys: ['key'] });
    const preflight = await app.request('/books', {
      method: 'OPTIONS',
      headers: {
        origin,
        'access-control-request-method': 'GET',
        'access-control-request-headers': 'authorization',
      },
    });
    expect(preflight.status).toBe(204);
    expect(preflight.headers.get('access-control-allow-headers')).toBe('authorization');

    const { headers } = await app.request('/books?key=key', from(origin));
    expect(headers.get('access-control-allow-origin')).toBe(origin);
    expect(headers.get('access-control-expose-headers')).toBe('retry-after');
    await (await app.feed('?symbols=*&key=key', { origin })).next({ type: 'top' });
    expect((await app.request('/books?key=key', from(`${origin}.other.example`))).status).toBe(403);
  });

  test('may come from anywhere with *', async () => {
    const app = await startApp({ allowedOrigins: ['*'] });
    const { status, headers } = await app.request('/books', from('https://other.example'));
    expect([status, headers.get('access-control-allow-origin')]).toEqual([200, '*']);
  });
});
