import { describe, expect, test } from 'vitest';
import * as schemas from '../../../src/outputs/http/schemas.js';
import { ladder, startApp } from '../../support/app.js';
import { startExchange, startGateway } from '../../support/gateway.js';

describe('the book routes', () => {
  test("give the exchange's book at the update id, in the shapes of their schemas", async () => {
    const exchange = await startExchange();
    const gateway = await startGateway(exchange, ['--symbols', 'btc/usdt,NOSUCHCOIN']);
    await expect.poll(async () => (await gateway.request('/readyz')).status).toBe(200);
    await expect.poll(() => gateway.lines.length).toBeGreaterThan(0);
    const checked = async (path, schema) => {
      const body = await gateway.json(path);
      // Parsing strips unknown members, so this also finds those that a schema leaves out.
      expect(schema.parse(body)).toEqual(body);
      return body;
    };
    const truthAt = (id, depth) => exchange.market('BTCUSDT').truthAt(id, depth);

    const top = await checked('/books/BTCUSDT/top', schemas.topReply);
    expect({ bids: [[top.bid, top.bidQty]], asks: [[top.ask, top.askQty]] }).toEqual(
      truthAt(top.updateId, 1),
    );
    const { bids, asks, updateId } = await checked('/books/BTCUSDT/depth', schemas.depthReply);
    expect({ bids, asks }).toEqual(truthAt(updateId, 20));
    expect((await checked('/books', schemas.booksReply)).books).toMatchObject([
      { symbol: 'BTCUSDT', status: 'live' },
      { symbol: 'NOSUCHCOIN', status: 'unavailable', reason: 'unknown-symbol', updateId: null, ts: null },
    ]);
    expect((await checked('/books/BTCUSDT', schemas.bookReply)).levels.bids).toBeGreaterThan(20);
    expect(await checked('/books/NOSUCHCOIN', schemas.bookReply)).toMatchObject({ levels: null });
    await checked('/books/NOSUCHCOIN/top', schemas.notLiveReply);
    await checked('/books/OTHER/top', schemas.errorReply);
  });

  test('follow each change, under any spelling of the name', async () => {
    const app = await startApp();
    for (const name of ['BTCUSDT', 'btcusdt', 'btc-usdt', 'BTC%2FUSDT']) {
      const updateId = app.update('BTCUSDT', { bids: [['100', String(name.length)]] });
      const { text, headers } = await app.request(`/books/${name}/top`);
      expect(text).toBe(
        `{"symbol":"BTCUSDT","bid":"100","bidQty":"${name.length}","ask":"101","askQty":"2",` +
          `"spread":"1","mid":"100.5","updateId":${updateId},"ts":${999 + updateId}}`,
      );
      expect(headers.get('content-type')).toBe('application/json; charset=utf-8');
    }
  });

  test('list as many levels as the limit asks for, best first', async () => {
    const app = await startApp();
    const [bids, asks] = [ladder(9000, -1, 6000), ladder(9001, 1, 3)];
    app.goLive('BTCUSDT', { bids, asks });
    const counts = { '': 20, '?limit=1': 1, '?limit=5000': 5000, '?limit=all': 6000 };
    for (const [query, count] of Object.entries(counts)) {
      expect(await app.json(`/books/BTCUSDT/depth${query}`)).toEqual({
        symbol: 'BTCUSDT',
        bids: bids.slice(0, count),
        asks: asks.slice(0, count),
        horizon: { bid: null, ask: null },
        updateId: 1,
        ts: 1000,
      });
    }
  });

  test('list levels past the horizon only with unverified=true', async () => {
    const app = await startApp();
    const known = { bids: ladder(100, -1, 2), asks: ladder(101, 1, 2) };
    app.goLive('BTCUSDT', { ...known, cutOff: true });
    app.update('BTCUSDT', { bids: [['50', '7']], asks: [['150', '8']] });
    const horizon = { bid: '99', ask: '102' };

    expect(await app.json('/books/BTCUSDT/depth?limit=all')).toMatchObject({ ...known, horizon });
    expect(await app.json('/books/BTCUSDT/depth?limit=all&unverified=true')).toMatchObject({
      bids: [...known.bids, ['50', '7']],
      asks: [...known.asks, ['150', '8']],
      horizon,
    });
    expect(await app.json('/books/BTCUSDT')).toMatchObject({ levels: { bids: 3, asks: 3 }, horizon });
  });

  test('answer 400, with the name and its rule, to a bad parameter', async () => {
    const app = await startApp();
    for (const limit of ['0', '5001', '-1', '1.5', '1e2', 'ten', '', '1&limit=2']) {
      expect(await app.json(`/books/BTCUSDT/depth?limit=${limit}`)).toEqual({
        statusCode: 400,
        code: 'BAD_PARAMETER',
        error: 'Bad Request',
        message: 'limit must be a whole number from 1 to 5000, or "all"',
      });
    }
    expect(await app.json('/books/BTCUSDT/depth?unverified=yes')).toMatchObject({
      statusCode: 400,
      message: 'unverified must be "true" or "false"',
    });
  });

  test('answer 404, with a name of the same asset, for a book that is not configured', async () => {
    const app = await startApp();
    for (const route of ['', '/top', '/depth']) {
      const { status, body } = await app.request(`/books/BTCUSD${route}`);
      expect(status).toBe(404);
      expect(body).toEqual({
        statusCode: 404,
        code: 'BOOK_NOT_FOUND',
        error: 'Not Found',
        message: expect.stringContaining('No book named "BTCUSD" is configured. Did you mean BTCUSDT?'),
      });
    }
  });

  test.each([
    ['gap', 'syncing', '1'],
    ['not-trading', 'unavailable', '30'],
  ])(
    'answer 503, and never the last price, for a book that is down with %s',
    async (reason, status, wait) => {
      const app = await startApp();
      for (const route of ['top', 'depth']) {
        app.goLive('BTCUSDT');
        expect((await app.request(`/books/BTCUSDT/${route}`)).status).toBe(200);
        app.goDown('BTCUSDT', reason);

        const reply = await app.request(`/books/BTCUSDT/${route}`);
        expect([reply.status, reply.headers.get('retry-after')]).toEqual([503, wait]);
        expect(reply.body).toEqual({
          statusCode: 503,
          code: 'BOOK_NOT_LIVE',
          error: 'Service Unavailable',
          message: `BTCUSDT is not live (${reason})`,
          status,
          reason,
        });
      }
      expect(await app.json('/books/BTCUSDT')).toMatchObject({ status, reason, horizon: null });
    },
  );
});

describe('the probes', () => {
  test('stay ready through one resync, and only readiness fails when no book is live', async () => {
    const app = await startApp();
    app.goDown('BTCUSDT', 'gap');
    expect(await app.request('/readyz')).toMatchObject({ status: 200, body: { status: 'ok' } });

    app.goDown('ETHUSDT', 'crossed');
    expect(await app.request('/readyz')).toMatchObject({
      status: 503,
      body: { code: 'NOT_READY', message: 'no book is live: BTCUSDT (gap), ETHUSDT (crossed)' },
    });
    expect(await app.request('/healthz')).toMatchObject({ status: 200, body: { status: 'ok' } });
  });
});
