import { Validator } from '@seriousme/openapi-schema-validator';
import { createSigner } from 'fast-jwt';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { signToken } from '../../src/orders/tokens.js';
import { SECRET, startEngine, trader } from './harness.js';

const buy = (members) => `{"type":"BUY",${members}}`;

describe('an order', () => {
  test('may have its type in any letter case, which a retry may change', async () => {
    const { alice } = await startEngine();
    const first = await alice.post('{"type":"buy","price":1}', 'key');
    expect(first.body.order.type).toBe('BUY');
    expect((await alice.post('{"type":"Buy","price":1}', 'key')).body).toEqual(first.body);
  });

  test('that is wrong gets a 400 that names the cause, and changes nothing', async () => {
    const { alice, depth } = await startEngine();
    const notPositive = [
      '0',
      '"0.0"',
      '-1',
      '-0',
      '"NaN"',
      '"Infinity"',
      '""',
      '" 1"',
      '"0x10"',
      '"1,5"',
      'null',
      'true',
      '[1]',
      '1e9999',
    ];
    const cases = [
      ...notPositive.map((price) => [buy(`"price":${price}`), 'price must be a number above zero']),
      [buy('"quantity":1'), 'price must be a number above zero'],
      [buy('"price":1,"quantity":0'), 'quantity must be a number above zero'],
      [buy('"price":"0.000000001"'), 'price may have at most 8 decimals'],
      [buy('"price":100.00000000000000001'), 'price may have at most 8 decimals'],
      [buy('"price":1,"quantity":1e-400'), 'quantity may have at most 8 decimals'],
      [buy('"price":1e400'), 'price may have at most 15 digits'],
      [buy('"price":1000000000000000'), 'price may have at most 15 digits'],
      ...['0', '-5', '1.5', '"soon"', '1e20'].map((gtt) => [
        buy(`"price":1,"gtt":${gtt}`),
        'gtt must be a whole number of milliseconds',
      ]),
      [buy('"price":1,"market":"MIAN"'), 'There is no market "MIAN". GET /books lists each'],
      [buy('"price":1,"qty":5'), 'An order has no field "qty"'],
      ['{"type":"HOLD","price":1}', 'type must be "BUY" or "SELL"'],
      [buy('"price":01'), 'The body is not valid JSON'],
      ...['', '[]', 'null'].map((body) => [body, 'The body must be a JSON object']),
      [buy('"price":1'), 'idempotency-key must be 1 to 255', 'k'.repeat(256)],
    ];
    for (const [body, cause, key] of cases) {
      const { status, body: reply } = await alice.post(body, key);
      expect([body, status, reply.message.slice(0, cause.length)]).toEqual([body, 400, cause]);
    }
    expect([await alice.orders(), (await depth()).updateId]).toEqual([[], 0]);
  });

  test('keeps every digit of a JSON number, in the reply and in the book', async () => {
    const { alice, depth } = await startEngine();
    const exact = ['999999999999999.99999999', '92233720368.12345678'];
    for (const price of [...exact, '1.50E2', '1e-7'])
      await alice.post(buy(`"price":${price},"quantity":${price}`));
    const expected = [...exact, '150', '0.0000001'].map((text) => [text, text]);
    expect((await alice.orders()).map(({ price, quantity }) => [price, quantity])).toEqual(expected);
    expect((await depth()).bids).toEqual(expected);
  });

  test("past the user's limit is refused, until one is cancelled", async () => {
    const { alice, bob } = await startEngine({ maxOpenOrders: 2 });
    const answers = await Promise.all([1, 2, 3].map((price) => alice.buy(price)));
    expect(answers.filter(({ code }) => code)).toMatchObject([{ statusCode: 409, code: 'TOO_MANY_ORDERS' }]);
    expect((await bob.buy(1)).order.status).toBe('open');
    await alice.cancel('1');
    expect((await alice.buy(1)).order.status).toBe('open');
  });
});

test('a bad page is refused', async () => {
  const { alice } = await startEngine();
  for (const query of ['limit=0', 'limit=1001', 'limit=1&limit=2', 'after=x', 'after=-1']) {
    expect((await alice.page(`?${query}`)).body.message).toMatch(
      `${query.split('=')[0]} must be a whole number`,
    );
  }
});

describe('a token', () => {
  test('must be HS256, signed with the secret, in date, and name a user', async () => {
    const gateway = await startEngine();
    const sign = (claims, options) => createSigner({ key: SECRET, ...options })({ sub: 'alice', ...claims });
    for (const [token, cause] of [
      ['', 'is missing'],
      ['nonsense', 'is not an HS256 JWT'],
      [sign({}, { key: `${SECRET}!` }), 'is not an HS256 JWT'],
      [sign({}, { algorithm: 'HS512' }), 'is not an HS256 JWT'],
      [sign({}, { algorithm: 'none', key: undefined }), 'is not an HS256 JWT'],
      [sign({ exp: 1 }), 'has expired'],
      [sign({ nbf: 2 ** 32 }), 'is not valid yet'],
      ...[undefined, '', 7, 'x'.repeat(129)].map((sub) => [sign({ sub }), 'needs a "sub"']),
    ]) {
      const user = trader(gateway, 'alice', token);
      for (const { status, body } of [
        await user.post(buy('"price":1')),
        await user.page(),
        await user.cancel('1'),
      ]) {
        expect([status, body.message]).toEqual([401, expect.stringContaining(cause)]);
      }
    }
  });

  test('that has been in use still expires', async () => {
    const user = trader(await startEngine(), 'alice', signToken(SECRET, 'alice', 60));
    expect((await user.page()).status).toBe(200);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 62_000 });
    onTestFinished(() => void vi.useRealTimers());
    expect((await user.page()).body.message).toBe('The token has expired');
  });

  test('stands in for an API key on these routes only, and origins are still checked', async () => {
    const { alice, request } = await startEngine({
      apiKeys: ['key'],
      allowedOrigins: ['https://app.example.com'],
    });
    const authorization = `Bearer ${signToken(SECRET, 'alice', 60)}`;
    expect((await alice.page()).status).toBe(200);
    expect((await request('/books', { headers: { authorization } })).status).toBe(401);
    expect(
      (await request('/orders', { headers: { authorization, origin: 'https://other.example.com' } })).status,
    ).toBe(403);
    const headers = { origin: 'https://app.example.com', 'access-control-request-method': 'DELETE' };
    const preflight = await request('/orders/1', { method: 'OPTIONS', headers });
    expect(preflight.headers.get('access-control-allow-methods')).toContain('DELETE');
  });
});

test('/openapi.json is valid, and has the routes with their statuses and token', async () => {
  const document = await (await startEngine()).json('/openapi.json');
  expect(await new Validator().validate(document)).toEqual({ valid: true });
  const {
    '/orders': { post, get },
    '/orders/{id}': { delete: cancel },
  } = document.paths;
  expect([post, get, cancel].map(({ responses }) => Object.keys(responses).join(' '))).toEqual([
    '201 400 401 403 409 422 429 503',
    '200 400 401 403 429',
    '200 401 403 404 429 503',
  ]);
  expect(document.components.securitySchemes).toHaveProperty(Object.keys(post.security[0]));
});

test('a live local book does not make a gateway ready whose other books are all down', async () => {
  const { request, goDown } = await startEngine({ symbols: ['BTCUSDT'] });
  expect((await request('/readyz')).status).toBe(200);
  goDown('BTCUSDT', 'gap');
  expect((await request('/readyz')).body.message).toBe('no book is live: BTCUSDT (gap)');
});
