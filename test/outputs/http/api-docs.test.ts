import { readdirSync, readFileSync } from 'node:fs';
import { Validator } from '@seriousme/openapi-schema-validator';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { STATUS_BY_CODE } from '../../../src/orders/refusal.js';
import { addOrderRoutes } from '../../../src/orders/routes.js';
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

  test('names every operation and every reply, those of orders too', async () => {
    const engine = { stop: () => undefined };
    const app = await startApp({
      addOrderRoutes: (scope) => addOrderRoutes(scope, engine, 's'.repeat(32), {}),
    });
    const document = await app.json('/openapi.json');
    expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
    const operations = Object.values(document.paths).flatMap((methods) => Object.values(methods));
    // Generated clients are built on these names, so none may change.
    expect(
      operations
        .map(({ operationId }) => operationId)
        .sort()
        .join(' '),
    ).toBe(
      'addBook cancelOrder getBbo getBest getBook getDepth getHealth getMetrics getQuote getReadiness getTop ' +
        'getTops listBooks listFills listOrders listTrades openFeed placeOrder removeBook',
    );
    const bodies = operations
      .flatMap(({ responses }) => Object.values(responses))
      .flatMap(({ content }) => content?.['application/json']?.schema ?? []);
    expect(bodies.filter(({ $ref }) => !$ref)).toEqual([]);
    expect(JSON.stringify(document.components)).not.toContain('additionalProperties');
    expect(document.components.schemas.Top.properties.updateId).toMatchObject({ format: 'int64' });
  });

  test("has each error code of the source, and those of Fastify's refusals", async () => {
    const app = await startApp({ adminToken: 'token' });
    const sources = ['outputs/answers', 'outputs/http', 'orders'].flatMap((name) => {
      const folder = new URL(`../../../src/${name}/`, import.meta.url);
      return readdirSync(folder).map((file) => readFileSync(new URL(file, folder), 'utf8'));
    });
    const own = [...(sources.join().match(/(?<=code: ')[A-Z_]+/g) ?? []), ...Object.keys(STATUS_BY_CODE)];
    const codes = (await app.json('/openapi.json')).components.schemas.ErrorCode.enum;
    expect(new Set(codes.filter((code) => !code.startsWith('FST_')))).toEqual(new Set(own));

    const put = (body, type) => ({
      method: 'PUT',
      body,
      headers: { authorization: 'Bearer token', 'content-type': type },
    });
    for (const [path, init] of [
      ['/books/%E0'],
      [`/books/${'X'.repeat(600)}`],
      ['/books/BTCUSDT', put('x'.repeat(20_000), 'text/plain')],
      ['/books/BTCUSDT', put('x', ';')],
    ])
      expect(codes.filter((code) => code.startsWith('FST_'))).toContain(
        (await app.request(path, init)).body.code,
      );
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
