import { Validator } from '@seriousme/openapi-schema-validator';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { startApp } from '../../support/app.js';

describe('/openapi.json', () => {
  test.each([{}, { apiKeys: ['key'], rateLimit: 10 }])(
    'is valid OpenAPI, with the settings %j',
    async (settings) => {
      const app = await startApp(settings);
      expect(await new Validator().validate(await app.json('/openapi.json'))).toEqual({ valid: true });
    },
  );

  test('has every route, with each status that it can answer and the body of each', async () => {
    const app = await startApp({ apiKeys: ['key'], rateLimit: 10 });
    const { paths } = await app.json('/openapi.json');
    const statuses = Object.entries(paths).map(([path, { get }]) => [
      path,
      Object.keys(get.responses).join(' '),
    ]);

    expect(Object.fromEntries(statuses)).toEqual({
      '/books': '200 401 403 429',
      '/books/{symbol}': '200 401 403 404 429',
      '/books/{symbol}/top': '200 401 403 404 429 503',
      '/books/{symbol}/depth': '200 400 401 403 404 429 503',
      '/books/{symbol}/quote': '200 400 401 403 404 429 503',
      '/books/{symbol}/bbo': '200 401 403 404 429 503',
      '/books/{symbol}/trades': '200 400 401 403 404 410 429',
      '/best': '200 400 401 403 404 429 503',
      '/tops': '200 400 401 403 404 429',
      '/ws': '101 401 403 426 429 503',
      '/healthz': '200',
      '/readyz': '200 503',
      '/metrics': '200',
    });
    const { put, delete: remove } = paths['/books/{symbol}'];
    expect([put, remove].map(({ responses }) => Object.keys(responses).join(' '))).toEqual([
      '200 201 400 401 403 404 409 429 503',
      '204 400 401 403 409 429',
    ]);
    const responses = Object.values(paths).flatMap(({ get }) => Object.entries(get.responses));
    expect(responses.filter(([status, { content }]) => !content && status !== '101')).toEqual([]);
    expect(responses.filter(([, { description }]) => description === 'Default Response')).toEqual([]);
    expect(Object.keys(paths['/metrics'].get.responses[200].content)).toEqual(['text/plain']);
    const parameters = (route) =>
      paths[`/books/{symbol}/${route}`].get.parameters.map(({ name }) => name).sort();
    expect(parameters('depth')).toEqual(['group', 'limit', 'symbol', 'unverified']);
    expect(paths['/books/{symbol}/quote'].get.parameters).toContainEqual(
      expect.objectContaining({
        name: 'side',
        required: true,
        schema: { type: 'string', enum: ['buy', 'sell'] },
      }),
    );
    expect(paths['/best'].get.parameters.map(({ name }) => name)).toEqual(['symbols', 'side', 'qty']);
    expect(parameters('quote')).toEqual(['notional', 'qty', 'side', 'symbol']);
  });
});

describe('under the prefix of a proxy', () => {
  const BASE = 'https://md.example/md';
  const resolve = (link, path) => new URL(link, BASE + path).href;

  test.each(['/docs', '/docs/', '/docs/?a=b', '/docs?a=/'])(
    '%s loads without a key, and all that it links to is served here',
    async (path) => {
      const app = await startApp({ apiKeys: ['key'] });
      const { text } = await app.request(path);
      const links = [...text.matchAll(/(?:src|href)="([^"]+)"/g)].map(([, link]) => resolve(link, path));

      expect(links.length).toBeGreaterThan(2);
      for (const link of links) {
        expect(link).toContain(`${BASE}/docs/static/`);
        expect((await app.request(link.slice(BASE.length))).status).toBe(200);
      }
    },
  );

  test("OpenAPI's base URL and the one redirect keep the prefix", async () => {
    const app = await startApp();
    for (const path of ['/openapi.json', '/docs/json']) {
      expect(resolve((await app.json(path)).servers[0].url, path)).toBe(`${BASE}/`);
    }
    const path = '/docs/static/index.html';
    const { headers } = await app.request(path, { redirect: 'manual' });
    expect(resolve(headers.get('location'), path)).toBe(`${BASE}/docs/`);
  });
});

test('the YAML form says the same as the JSON one', async () => {
  const app = await startApp();
  expect(parse((await app.request('/docs/yaml')).text)).toEqual(await app.json('/docs/json'));
});
