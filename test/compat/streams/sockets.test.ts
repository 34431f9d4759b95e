import { describe, expect, it } from 'vitest';
import { manySymbols } from '../../ingest/rest-sync/harness.js';
import { elapse, poll } from '../../support/clock.js';
import { connect, startStreams, until } from './harness.js';

const DIFFS = 'btcusdt@depth@100ms';
const withMessage = (code, pattern) => ({ code, msg: expect.stringMatching(pattern) });

describe("a Binance client's socket", () => {
  it('is served raw or combined on every path that clients use', async () => {
    const { gateway } = await startStreams({ venue: 'usdm' });
    const inUrl = [`/ws/${DIFFS}`, `/public/ws/${DIFFS}/btcusdt@depth`, `/stream?streams=${DIFFS}`];
    const byRequest = ['/ws', '/ws/0', '/stream/ws/7', '/market/ws/1', '/stream', '/public/stream?streams='];
    for (const path of [...inUrl, ...byRequest, '/private/stream?listenKey=']) {
      const client = await gateway.open(path);
      if (!inUrl.includes(path)) {
        expect(await client.ask('SUBSCRIBE', [DIFFS], 1)).toEqual({ result: null, id: 1 });
        expect(client.frames.shift()).toEqual({ result: null, id: 1 });
      }
      const data = { e: 'depthUpdate', s: 'BTCUSDT' };
      await poll(() => client.frames[0]).toMatchObject(path.includes('/ws') ? data : { stream: DIFFS, data });
    }
  });

  it('takes a long list of streams in its path, and a symbol that is not ASCII', async () => {
    const symbols = ['BTCUSDT', '币安人生USDT', ...manySymbols(40)];
    const { gateway } = await startStreams({ symbols, levels: 20, activity: 2 });
    const names = symbols.map((symbol) => `${symbol.toLowerCase()}@depth@100ms`);
    const client = await gateway.open(`/ws/${names.join('/')}`);
    await poll(() => new Set(client.frames.map(({ s }) => s))).toEqual(new Set(symbols));
  });

  it("answers Binance's requests in order, and pings", async () => {
    const { gateway } = await startStreams();
    const client = await gateway.open('/ws');
    const id = '0123456789abcdef0123456789abcdef';
    // A book that is not followed yet takes a request to the exchange.
    client.socket.send(JSON.stringify({ method: 'SUBSCRIBE', params: ['ethusdt@depth', DIFFS], id }));
    expect((await client.ask('LIST_SUBSCRIPTIONS')).result).toEqual(['ethusdt@depth', DIFFS]);
    expect(client.frames[0]).toEqual({ result: null, id });
    expect((await client.ask('GET_PROPERTY', ['combined'])).result).toBe(false);
    expect((await client.ask('SET_PROPERTY', ['combined', true])).result).toBe(null);
    await client.untilMore('ethusdt@depth');
    await client.ask('UNSUBSCRIBE', [DIFFS, 'never@subscribed']);
    const count = client.of(DIFFS).length;
    await client.untilMore('ethusdt@depth', 5);
    expect(client.of(DIFFS)).toHaveLength(count);

    client.socket.ping('mine');
    expect(String(await until(new Promise((resolve) => client.socket.once('pong', resolve))))).toBe('mine');
  });

  it('says what is wrong with a request, and changes nothing', async () => {
    const { gateway } = await startStreams({ args: ['--streams', 'depth', '--max-subscriptions', '2'] });
    const client = await gateway.open('/stream');
    for (const [method, params, code, pattern] of [
      ['SUBSCRIBE', [DIFFS, 'BTCUSDT@depth'], 2, /"BTCUSDT@depth" is not among .* lower case/],
      ['SUBSCRIBE', ['btcusdt@markPrice'], 2, /not among/],
      ['SUBSCRIBE', ['nosuch@depth'], 2, /Invalid symbol/],
      ['SUBSCRIBE', ['nosuch@kline_1m'], 2, /Invalid symbol/],
      ['SUBSCRIBE', ['btcusdt@trade'], 2, /--streams/],
      ['SUBSCRIBE', [DIFFS, 'btcusdt@depth', 'btcusdt@depth5'], 4, /--max-subscriptions/],
      ['SUBSCRIBE', DIFFS, 2, /list of stream names/],
      ['subscribe', [DIFFS], 2, /method must be/],
      ['SET_PROPERTY', ['combined', 'yes'], 1, /Boolean/],
      ['GET_PROPERTY', ['other'], 0, /Unknown property/],
    ])
      expect((await client.ask(method, params)).error).toEqual(withMessage(code, pattern));
    client.socket.send('{');
    await poll(() => client.frames.at(-1)).toEqual({ error: withMessage(3, /JSON/), id: null });
    expect((await client.ask('LIST_SUBSCRIPTIONS')).result).toEqual([]);
  });

  it('goes on without a symbol that is not listed, if it asks for others too', async () => {
    const { gateway } = await startStreams();
    const client = await gateway.open(`/stream?streams=nosuch@depth/${DIFFS}`);
    expect((await client.ask('LIST_SUBSCRIPTIONS')).result).toEqual([DIFFS]);
    expect(await gateway.open('/ws/nosuch@depth')).toEqual({
      status: 400,
      body: { code: -1121, msg: 'Invalid symbol.' },
    });
  });

  it('refuses user data, and repeats neither a listen key nor a key of the gateway', async () => {
    const [key, listenKey] = ['gateway-key-0123456789', 'pqia91ma19a5s61cv6a81va65sdf19v8'.repeat(2)];
    const { gateway } = await startStreams({ args: ['--api-keys', key] });
    const said = [];
    for (const path of [`/ws/${listenKey}`, `/private/ws?listenKey=${listenKey}`]) {
      said.push(await gateway.open(`/key/${key}${path}`));
      expect(said.at(-1)).toEqual({ status: 400, body: withMessage(-1020, /user data, connect to Binance/) });
    }
    const client = await gateway.open(`/key/${key}/stream`);
    said.push(await client.ask('SUBSCRIBE', [`${listenKey}@account`]));
    expect(said.at(-1).error.msg).toMatch(/user data/);
    expect((await gateway.open('/stream')).status).toBe(401);
    expect(JSON.stringify([said, gateway.logs])).not.toMatch(new RegExp(`${key}|${listenKey}`));
  });

  it("is within the feed's limits, and is told of a shutdown", async () => {
    const { gateway } = await startStreams({ args: ['--max-clients', '2'] });
    expect((await gateway.open('/ws', { origin: 'https://elsewhere.example' })).status).toBe(403);
    expect((await gateway.request(`${gateway.base}/ws`)).status).toBe(426);
    const client = await gateway.open(`/ws/${DIFFS}`);
    await until(connect(`${gateway.url}/ws`));
    expect(await gateway.open('/ws')).toEqual({ status: 503, body: withMessage(-1001, /--max-clients/) });
    await gateway.close();
    await client.untilClosed(1001, 'shutting down');
  });

  it('outlives a short pause in its reading with no diff missed, and is closed once it stays behind', async () => {
    const { gateway } = await startStreams();
    const [client, other] = [await gateway.open(`/ws/${DIFFS}`), await gateway.open(`/ws/${DIFFS}`)];
    const pauseFor = async (ms) => {
      await elapse(500);
      client.socket.pause();
      await elapse(ms);
      client.socket.resume();
    };
    await pauseFor(2500);
    await elapse(4000);
    expect(client.closed).toBeUndefined();
    await pauseFor(6000);
    await client.untilClosed(1013, 'the client fell behind its streams');
    expect(client.frames.slice(1).map(({ U }) => U - 1)).toEqual(
      client.frames.slice(0, -1).map(({ u }) => u),
    );
    expect(other.closed).toBeUndefined();
  });

  it('keeps a book that was added for it, until it has been gone for the idle time', async () => {
    const { gateway, stats } = await startStreams({ args: ['--compat-idle', '1'] });
    const client = await gateway.open('/stream?streams=ethusdt@depth');
    await client.untilMore('ethusdt@depth', 30);
    client.socket.close();
    await poll(() => stats.subscribersOf('ethusdt@depth@100ms')).toBe(0);
  });

  it('gets times in microseconds if it asks', async () => {
    const { gateway } = await startStreams();
    const streams = 'streams=btcusdt@trade/btcusdt@kline_1m';
    const [usual, fine] = [
      await gateway.open(`/stream?${streams}`),
      await gateway.open(`/stream?${streams}&timeUnit=microsecond`),
    ];
    await fine.untilMore('btcusdt@kline_1m');
    await fine.untilMore('btcusdt@trade');
    const trade = usual.of('btcusdt@trade').at(-1);
    expect(fine.of('btcusdt@trade').at(-1)).toEqual({ ...trade, E: trade.E * 1000, T: trade.T * 1000 });
    const { t, T } = usual.of('btcusdt@kline_1m').at(-1).k;
    expect(fine.of('btcusdt@kline_1m').at(-1).k).toMatchObject({ t: t * 1000, T: T * 1000 + 999 });
  });
});
