import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MAX_MESSAGE_BYTES, MAX_MESSAGES } from '../../../src/outputs/feed/protocol.js';
import { startApp } from '../../support/app.js';
import { take } from '../../support/feed-client.js';
import { startExchange, startGateway } from '../../support/gateway.js';

const brief = ({ type, symbol, symbols, reason, bid, code }) =>
  [type, symbol, symbols, reason, bid, code].filter(Boolean).join(' ');

const takeBrief = async (feed) => (await take(feed)).map(brief);

describe('subscribing', () => {
  test('in the URL brings the reply, then the status and the top', async () => {
    const app = await startApp();
    expect(await take(await app.feed('?symbols=btc-usdt,BTCUSDT&channel=top'))).toEqual([
      { type: 'subscribed', channel: 'top', symbols: ['BTCUSDT'] },
      { type: 'status', symbol: 'BTCUSDT', status: 'live' },
      { type: 'top', ...(await app.json('/books/BTCUSDT/top')) },
    ]);
  });

  test('by message to * brings every book, and no top of one that is down', async () => {
    const app = await startApp();
    app.goDown('BTCUSDT', 'not-trading');
    const feed = await app.feed();
    feed.send({ op: 'subscribe', channel: 'top', symbols: ['*'], id: 7 });
    expect(await take(feed)).toMatchObject([
      { type: 'subscribed', id: 7, channel: 'top', symbols: ['BTCUSDT', 'ETHUSDT'] },
      { type: 'status', symbol: 'BTCUSDT', status: 'unavailable', reason: 'not-trading' },
      { type: 'status', symbol: 'ETHUSDT', status: 'live' },
      { type: 'top', symbol: 'ETHUSDT' },
    ]);
  });

  test('twice doubles no event, and one unsubscribe ends it', async () => {
    const app = await startApp();
    const feed = await app.feed('?symbols=*');
    feed.send({ op: 'subscribe', symbols: ['BTCUSDT', 'ETHUSDT'] });
    feed.send({ op: 'unsubscribe', symbols: ['ethusdt'], id: 'a' });
    expect((await take(feed)).at(-1)).toEqual({
      type: 'unsubscribed',
      id: 'a',
      channel: 'top',
      symbols: ['ETHUSDT'],
    });

    app.update('ETHUSDT', { bids: [['100.5', '1']] });
    app.goDown('ETHUSDT', 'gap');
    app.update('BTCUSDT', { bids: [['100.5', '1']] });
    expect(await takeBrief(feed)).toEqual(['top BTCUSDT 100.5']);
  });

  test.each(['?symbol=BTCUSDT', '?channel=top', '?symbols=', '?symbols=BTCUSDT&channel=candles'])(
    'with the URL %s is an error, not silence',
    async (query) => {
      const app = await startApp();
      expect(await takeBrief(await app.feed(query))).toEqual(['error bad-request']);
    },
  );
});

describe('events', () => {
  test('come for a change of a best price or quantity, and for no other diff', async () => {
    const app = await startApp();
    const feed = await app.feed('?symbols=BTCUSDT');
    await take(feed);
    app.update('BTCUSDT', { bids: [['99', '5']] });
    app.update('BTCUSDT', { bids: [['100', '1']] });
    const qtyChange = app.update('BTCUSDT', { asks: [['101', '3']] });
    const priceChange = app.update('BTCUSDT', { bids: [['100', '0']] });
    expect(await take(feed)).toMatchObject([
      { updateId: qtyChange, askQty: '3' },
      { updateId: priceChange, bid: '99' },
    ]);
  });

  test('tell each change of status once, and a top only after the book is live again', async () => {
    const app = await startApp();
    const feed = await app.feed('?symbols=BTCUSDT');
    await take(feed);
    app.goDown('BTCUSDT', 'gap');
    app.goDown('BTCUSDT', 'rate-limited', 'for 9 s');
    app.goDown('BTCUSDT', 'rate-limited', 'for 8 s');
    app.goLive('BTCUSDT', { bids: [['90', '1']] });
    expect(await takeBrief(feed)).toEqual([
      'status BTCUSDT gap',
      'status BTCUSDT rate-limited',
      'status BTCUSDT',
      'top BTCUSDT 90',
    ]);
  });

  test("from the real process are the exchange's tops, on both sides of a lost diff", async () => {
    const exchange = await startExchange({ tickMs: 20 });
    const gateway = await startGateway(exchange);
    await gateway.untilAllLive();
    const feed = await gateway.feed('?symbols=BTCUSDT');
    const story = () => feed.events.map(({ type, reason, status }) => reason ?? status ?? type).join(' ');
    await expect.poll(story).toContain('top top');
    exchange.faults.diffs('lose', { symbol: 'BTCUSDT' });

    await expect.poll(story).toMatch(/^subscribed live( top)+ gap live top( top)+$/);
    for (const { bid, bidQty, ask, askQty, updateId } of feed.ofType('top')) {
      const truth = exchange.market('BTCUSDT').truthAt(updateId, 1);
      expect({ bids: [[bid, bidQty]], asks: [[ask, askQty]] }).toEqual(truth);
    }
  });

  test.each([125, 126, 127, 65_535, 65_536, 65_537])(
    'of %i bytes are framed so that a client reads them',
    async (bytes) => {
      const reply = (name) => ({ type: 'subscribed', channel: 'top', symbols: [name] });
      const name = '币'.padEnd(bytes - JSON.stringify(reply('')).length - 2, 'X');
      const app = await startApp({ symbols: [name] });
      const [first, ...rest] = await take(await app.feed('?symbols=*'));

      expect(Buffer.byteLength(JSON.stringify(first))).toBe(bytes);
      expect(first).toEqual(reply(name));
      expect(rest).toMatchObject([{ type: 'status' }, { type: 'top' }]);
    },
  );
});

describe('a bad request', () => {
  test('gets an error that names the cause, changes nothing, and leaves the connection open', async () => {
    const app = await startApp();
    const feed = await app.feed();
    const cases = [
      ['{"op":', { code: 'bad-json' }],
      ['[]', { code: 'bad-request' }],
      [
        '{"op":"join","symbols":["BTCUSDT"],"id":1}',
        { id: 1, message: 'op must be "subscribe", "unsubscribe" or "ping"' },
      ],
      ['{"op":"subscribe","symbols":[]}', { message: 'symbols must name a book' }],
      ['{"op":"subscribe","symbols":[1]}', { message: expect.stringMatching(/^symbols/) }],
      ['{"op":"subscribe","symbols":["*"],"id":{}}', { message: expect.stringMatching(/^id/) }],
      [
        '{"op":"subscribe","symbols":["BTCUSDT","ETHUSD"],"id":"x"}',
        { id: 'x', code: 'unknown-symbol', message: expect.stringContaining('Did you mean ETHUSDT?') },
      ],
    ];
    for (const [text] of cases) feed.socket.send(text);
    expect(await take(feed)).toMatchObject(cases.map(([, error]) => ({ type: 'error', ...error })));

    app.update('BTCUSDT', { bids: [['100.5', '1']] });
    expect(await take(feed)).toEqual([]);
  });

  test('of any shape gets exactly one reply', async () => {
    const mostly = (...values) =>
      fc.oneof({ arbitrary: fc.constantFrom(...values), weight: 3 }, fc.jsonValue());
    const request = fc
      .record(
        {
          op: mostly('subscribe', 'unsubscribe'),
          channel: mostly('top'),
          symbols: fc.oneof(
            fc.array(mostly('*', 'btcusdt', '__proto__', '\ud800', ''), { maxLength: 3 }),
            mostly('*,'),
          ),
          id: mostly(1, 'a', '"\n'),
        },
        { requiredKeys: ['op', 'symbols'] },
      )
      .map((value) => JSON.stringify(value));
    const cut = fc.tuple(request, fc.nat(60)).map(([text, at]) => text.slice(0, at) + text.slice(at + 1));
    const message = fc.oneof(
      request,
      request,
      cut,
      fc.json(),
      fc.string({ unit: 'binary' }),
      fc.uint8Array(),
    );
    const nested = `{"op":"subscribe","symbols":${'['.repeat(30_000)}${']'.repeat(30_000)}}`;
    const messages = [...fc.sample(message, { seed: 1, numRuns: 1500 }), nested];
    const app = await startApp();
    const feed = await app.feed();

    for (const data of messages) feed.socket.send(data);
    const replies = (await take(feed)).filter(({ type }) => type !== 'status' && type !== 'top');
    expect(replies).toHaveLength(messages.length);
    expect(new Set(replies.map(({ type, code }) => code ?? type))).toEqual(
      new Set(['subscribed', 'unsubscribed', 'bad-json', 'bad-request', 'unknown-symbol']),
    );
    expect(app.logs).toEqual([]);
  });
});

describe('limits', () => {
  test('--max-clients refuses one more until another leaves, and --max-subscriptions counts each book once', async () => {
    const limits = ['--max-clients', '1', '--max-subscriptions', '1'];
    const gateway = await startGateway(await startExchange(), limits);
    const feed = await gateway.feed('?symbols=BTCUSDT');
    await expect(gateway.feed()).rejects.toThrow('503');

    feed.send({ op: 'subscribe', symbols: ['BTCUSDT'], id: 1 });
    feed.send({ op: 'subscribe', symbols: ['ETHUSDT'], id: 2 });
    feed.send({ op: 'unsubscribe', symbols: ['*'] });
    feed.send({ op: 'subscribe', symbols: ['ETHUSDT'], id: 3 });
    await feed.next({ id: 1, type: 'subscribed' });
    await feed.next({ id: 2, code: 'too-many-subscriptions' });
    await feed.next({ id: 3, type: 'subscribed' });

    feed.socket.close();
    await expect.poll(() => gateway.metric('feed_clients')).toBe(0);
    await (await gateway.feed('?symbols=BTCUSDT')).next({ type: 'subscribed' });
  });

  test('a message of the largest size is read, and one byte more is closed with 1009', async () => {
    const feed = await (await startApp()).feed();
    const request = '{"op":"subscribe","symbols":["BTCUSDT"]}';
    feed.socket.send(request.padEnd(MAX_MESSAGE_BYTES));
    await feed.next({ type: 'subscribed' });
    feed.socket.send(request.padEnd(MAX_MESSAGE_BYTES + 1));
    expect(await feed.closed).toBe(1009);
  });

  test.each(['send', 'ping', 'pong'])('a flood of %s is closed with 1008', async (method) => {
    const feed = await (await startApp()).feed();
    for (let i = 0; i < MAX_MESSAGES - 1; i++) feed.socket[method]('{}');
    await take(feed);
    feed.socket[method]('{}');
    expect(await feed.closed).toBe(1008);
  });

  test('large messages count for more, as they cost more to read', async () => {
    const feed = await (await startApp()).feed();
    for (let i = 0; i < 40; i++) feed.socket.send('{}'.padEnd(MAX_MESSAGE_BYTES));
    feed.socket.close(1000);
    expect(await feed.closed).toBe(1008);
  });
});
