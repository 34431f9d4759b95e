// What each of OKX, Bybit, Coinbase and Kraken does in a way of its own.
import { describe, expect, it } from 'vitest';
import { elapse, simulateClock } from '../support/clock.js';
import { connect, start, tick } from './harness.js';
import { follow, join, READERS } from './readers.js';

const getJson = async (simulator, path) => (await fetch(simulator.restUrl + path)).json();
const manySymbols = (count) => Array.from({ length: count }, (_, index) => `COIN${index}USD`);
const last = async (frames) => (await frames).at(-1);

describe('OKX', () => {
  it('lists spot pairs and contracts apart', async () => {
    const simulator = await start({ venue: 'okx', symbols: ['BTCUSDT', 'BTCUSDTSWAP', 'ETH-USD-270326'] });
    const listed = async (type) =>
      (await getJson(simulator, `/api/v5/public/instruments?instType=${type}`)).data;
    expect(await listed('SPOT')).toMatchObject([{ instId: 'BTC-USDT', baseCcy: 'BTC', state: 'live' }]);
    expect(await listed('SWAP')).toMatchObject([{ instId: 'BTC-USDT-SWAP', ctVal: '0.01', ctValCcy: 'BTC' }]);
    expect(await listed('FUTURES')).toMatchObject([{ instId: 'ETH-USD-270326', ctType: 'inverse' }]);
  });

  it('chains its ids through a backward reset and an empty update', async () => {
    const { simulator, market, client } = await follow('okx');
    simulator.faults.quirk('reset');
    simulator.faults.quirk('empty');
    tick(simulator, 5);
    const books = await client.books();
    const [, reset, empty] = books.map(({ frame }) => frame.data[0]);
    expect(reset.seqId).toBeLessThan(reset.prevSeqId);
    expect(empty).toMatchObject({ asks: [], bids: [], seqId: reset.seqId, prevSeqId: reset.seqId });
    for (const { follows, frame, bids, asks } of books)
      expect({ follows, bids, asks }).toEqual({ follows: true, ...market.truthAt(frame.data[0].seqId, 400) });
  });

  it('answers pings, confirms a quiet book after a minute, and closes after 30 idle seconds', async () => {
    simulateClock();
    const { simulator, market, client } = await follow('okx');
    market.paused = true;
    for (let ping = 0; ping < 3; ping++) {
      client.socket.send('ping');
      await elapse(20_000);
    }
    simulator.tick();
    await elapse(29_000);
    expect(client.frames.slice(2)).toEqual([
      'pong',
      'pong',
      'pong',
      expect.stringContaining('"asks":[],"bids":[]'),
    ]);
    expect(client.closed).toBeUndefined();
    await elapse(1100);
    expect([client.closed.reason, simulator.stats.violations]).toEqual(['No data in 30 s', { idle: 1 }]);
  });

  it('refuses an unknown instrument and the 481st request, and gives notice of an upgrade', async () => {
    const { simulator, client } = await follow('okx');
    expect(await last(client.ask('subscribe', 'book', 'NOPE-USDT'))).toMatchObject({
      id: 'r',
      code: '60018',
    });
    for (let sent = 2; sent < 480; sent++) client.send(READERS.okx.request('subscribe', 'book', 'BTC-USDT'));
    expect((await client.ask('subscribe')).slice(-2)).toMatchObject([
      { event: 'subscribe' },
      { code: '60014' },
    ]);
    expect(simulator.stats.violations).toEqual({ requestRate: 1 });
    simulator.faults.serverShutdown(60_000);
    expect(await last(client.read())).toMatchObject({ event: 'notice', code: '64008' });
  });
});

describe('Bybit', () => {
  it('restarts with a snapshot whose u is 1', async () => {
    const { simulator, client } = await follow('bybit');
    simulator.faults.quirk('reset');
    tick(simulator, 5);
    expect((await client.books()).slice(1, 3).map(({ frame }) => [frame.type, frame.data.u])).toEqual([
      ['snapshot', 1],
      ['delta', 2],
    ]);
  });

  it.each([
    ['bybit', ['publicTrade.BTCUSDT', 'orderbook.50.NOPE'], 'Invalid symbol :[orderbook.50.NOPE]', {}],
    ['bybit', Array(11).fill('publicTrade.BTCUSDT'), 'args size >10', { requestSize: 1 }],
    [
      'bybit-linear',
      ['publicTrade.BTCUSDT', 'orderbook.500.BTCUSDT'],
      'error:handler not found,topic:orderbook.500.BTCUSDT',
      {},
    ],
  ])('%s fails the whole request %#', async (venue, args, ret_msg, violations) => {
    const { simulator, client } = await follow(venue);
    client.send({ op: 'subscribe', args });
    expect(await last(client.read())).toMatchObject({ success: false, ret_msg });
    expect(simulator.stats.connections[0].streams).toEqual(['orderbook.50.BTCUSDT']);
    expect(simulator.stats.violations).toEqual(violations);
  });

  it('lists linear contracts in pages', async () => {
    const simulator = await start({
      venue: 'bybit-linear',
      symbols: ['BTCUSDT', 'ETHUSDT', 'BTCUSDT25DEC26'],
    });
    const page = async (cursor) =>
      (await getJson(simulator, `/v5/market/instruments-info?category=linear&limit=2&cursor=${cursor}`))
        .result;
    expect(await page((await page('')).nextPageCursor)).toMatchObject({
      list: [{ symbol: 'BTCUSDT-25DEC26', contractType: 'LinearFutures' }],
      nextPageCursor: '',
    });
  });
});

describe('Coinbase', () => {
  it('sends all of BTC-USD, in 5 MB, to a subscriber of its alias, and then the acknowledgement', async () => {
    const { simulator, client } = await follow('coinbase', { symbol: 'BTC-USDC', levels: undefined });
    // Each level has the time, whose length varies.
    expect(client.frames[0].length / 1e6).toBeCloseTo(5, 0);
    expect(client.frames[0].slice(0, 200)).toContain('"product_id":"BTC-USD"');
    expect(JSON.parse(client.frames[1])).toMatchObject({
      sequence_num: 1,
      events: [{ subscriptions: { level2: ['BTC-USD'] } }],
    });
    expect((await getJson(simulator, '/api/v3/brokerage/market/products')).products).toMatchObject([
      { product_id: 'BTC-USD', alias: '' },
      { product_id: 'BTC-USDC', alias: 'BTC-USD' },
    ]);
  });

  it('starts trades with the last 100, newest first', async () => {
    const { simulator, market, client } = await follow('coinbase');
    market.shift(150);
    simulator.tick();
    const [{ type, trades }] = (await client.ask('subscribe', 'trades')).at(-2).events;
    expect([type, trades.length, trades[0].trade_id]).toEqual(['snapshot', 100, String(market.tape.lastId)]);
  });

  it('refuses a 31st book on a connection, and a ninth request in a second on any', async () => {
    simulateClock();
    const symbols = manySymbols(31);
    const simulator = await start({ venue: 'coinbase', symbols, levels: 5 });
    const [first, second] = [await join(simulator, 'coinbase'), await join(simulator, 'coinbase')];
    const product_ids = symbols.slice(1).map((symbol) => symbol.replace('USD', '-USD'));
    first.send({ type: 'subscribe', channel: 'level2', product_ids });
    expect(await last(first.ask('subscribe', 'book', 'COIN0-USD'))).toMatchObject({ type: 'error' });
    expect(await first.books()).toHaveLength(30);
    for (let sent = 2; sent < 9; sent++) second.send({ type: 'subscribe', channel: 'heartbeats' });
    await elapse(10);
    expect(simulator.stats.violations).toEqual({ streamsPerConnection: 1, messageRate: 1 });
  });

  it('closes a connection that asks for nothing, and a quiet one without heartbeats', async () => {
    simulateClock();
    const { simulator, client: quiet } = await follow('coinbase');
    const [silent, beating] = [await join(simulator, 'coinbase'), await join(simulator, 'coinbase')];
    beating.send({ type: 'subscribe', channel: 'heartbeats' });
    const areClosed = () => [silent, quiet, beating].map(({ closed }) => closed !== undefined);
    await elapse(5100);
    expect(areClosed()).toEqual([true, false, false]);
    await elapse(55_000);
    expect(areClosed()).toEqual([true, true, false]);
    expect((await beating.read()).map((frame) => frame.sequence_num)).toEqual([...Array(61).keys()]);
  });
});

describe('Kraken', () => {
  it('sends no zero for a level that is pushed out', async () => {
    const { simulator, market, client } = await follow('kraken');
    market.paused = true;
    market.set('ask', '96500.01', '0');
    simulator.tick();
    market.set('ask', '96500.01', '0.055');
    simulator.tick();
    expect(await last(client.drain())).toContain('"bids":[],"asks":[{"price":96500.01,"qty":0.05500000}],');
  });

  it('sends one wrong checksum, and has no quirk of another exchange', async () => {
    const { simulator, client } = await follow('kraken');
    simulator.faults.quirk('checksum');
    tick(simulator, 5);
    expect((await client.books()).slice(0, 3).map(({ follows }) => follows)).toEqual([true, false, true]);
    expect(() => simulator.faults.quirk('reset')).toThrow('no quirk');
  });

  it('tells of maintenance, in which nothing trades, and of a change in a pair', async () => {
    const { simulator, market, client } = await follow('kraken', { symbol: 'BABYDOGE/USD' });
    client.send({ method: 'subscribe', params: { channel: 'instrument' } });
    await client.drain();
    simulator.faults.maintenance();
    market.status = 'HALT';
    tick(simulator, 5);
    simulator.faults.clear();
    const frames = await client.read();
    const on = (name) => frames.filter(({ channel }) => channel === name).map(({ data }) => data);
    expect(on('status').map(([{ system }]) => system)).toEqual(['online', 'maintenance', 'online']);
    expect(on('book')).toHaveLength(1);
    expect(on('instrument').map(({ pairs }) => pairs)).toMatchObject([
      [{ status: 'online', price_precision: 13, price_increment: 1e-13 }],
      [{ status: 'cancel_only' }],
    ]);
  });

  it('refuses the spelling that REST gives', async () => {
    const { simulator, client } = await follow('kraken');
    const { wsname } = (await getJson(simulator, '/0/public/AssetPairs')).result.XXBTZUSD;
    expect(await last(client.ask('subscribe', 'book', wsname))).toMatchObject({
      success: false,
      error: 'Currency pair not supported XBT/USD',
    });
  });
});

it.each([
  ['okx', 3],
  ['coinbase', 8],
  ['kraken', 150],
])('%s refuses more than %i quick connections', async (venue, allowed) => {
  simulateClock();
  const simulator = await start({ venue, levels: 5 });
  for (let made = 0; made < allowed; made++) await connect(simulator, READERS[venue].path);
  await expect(connect(simulator, READERS[venue].path)).rejects.toThrow('429');
  expect(simulator.stats.violations).toEqual({ connectionAttempts: 1 });
});
