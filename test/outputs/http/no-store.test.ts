import { expect, test } from 'vitest';
import { startApp } from '../../support/app.js';

async function answer(app, path, init) {
  const { status, headers } = await app.request(path, init);
  return [status, headers.get('cache-control')];
}

test('prices, status, probes, orders and their errors may not be stored', async () => {
  const app = await startApp({ addOrderRoutes: (orders) => orders.get('/orders', () => []) });
  app.goDown('ETHUSDT', 'gap');
  const statuses = {
    '/books': 200,
    '/books/BTCUSDT': 200,
    '/books/BTCUSDT/top': 200,
    '/books/BTCUSDT/depth?limit=5': 200,
    '/books/BTCUSDT/depth?limit=none': 400,
    '/books/ETHUSDT/top': 503,
    '/books/NONE/top': 404,
    '/books/BTCUSDT/none': 404,
    '/books/%E0/top': 400,
    [`/books/${'X'.repeat(70_000)}`]: 431,
    '/tops': 200,
    '/healthz': 200,
    '/readyz': 200,
    '/metrics': 200,
    '/orders': 200,
  };
  for (const [path, status] of Object.entries(statuses)) {
    // A price that is asked for again takes the shortcut past the router.
    const answers = [await answer(app, path), await answer(app, path)];
    expect(answers, path.slice(0, 40)).toEqual(Array(2).fill([status, 'no-store']));
  }
});

test('nor may a refusal of the key', async () => {
  expect(await answer(await startApp({ apiKeys: ['key'] }), '/books')).toEqual([401, 'no-store']);
});

test("the page's and the API reference's assets keep their own rule", async () => {
  const app = await startApp();
  for (const path of ['/', '/assets/client/index.js']) {
    expect(await answer(app, path)).toEqual([200, 'no-cache']);
  }
  expect(await answer(app, '/docs/static/swagger-ui.css')).toEqual([200, 'public, max-age=0']);
});
