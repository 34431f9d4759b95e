import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { LevelList } from '../../../src/core/book/level-list.js';
import { Side } from '../../../src/core/book/side.js';
import { toUnits, trimmed } from '../../../src/simulator/units.js';
import { ladder, startApp } from '../../support/app.js';
import { naiveQuote } from '../../support/naive-depth.js';
import { Seeded, tally } from '../../support/seeded.js';
import { countInTurns } from '../../support/turns.js';

const [A, B, C] = ['BTCUSDT', 'okx:BTCUSDT', 'kraken:BTCUSDT'];
const SWAP = 'okx:BTCUSDTSWAP';
const BEST = `/best?symbols=${A},${B},${C}`;
const levels = (text) => text.split(' ').map((level) => level.split(':'));
const leg = (symbol, qty, worstPrice) => ({ symbol, qty, worstPrice });

async function startPair(settings) {
  const app = await startApp({ symbols: [A, B, C, SWAP, 'usdm:BTCUSDT', 'ETHUSDT'], ...settings });
  for (const symbol of [A, B, C]) app.list(symbol, 'BTC/USDT');
  app.list(SWAP, 'BTC/USDT', { contractSize: '0.01' });
  app.goLive(A, { bids: levels('100:1 98:1'), asks: levels('102:1 104:1') });
  app.goLive(B, { bids: levels('99:2 97:2'), asks: levels('101:2 105:2') });
  app.goLive(C, { bids: levels('100:3'), asks: levels('103:3') });
  return app;
}

test('a book tells its instrument, with null for what is not known', async () => {
  const app = await startPair();
  const known = { venue: 'okx', base: 'BTC', quote: 'USDT' };
  expect(await app.json(`/books/${SWAP}`)).toMatchObject({ ...known, tickSize: null, contractSize: '0.01' });
  expect(await app.json('/books/ETHUSDT')).toMatchObject({ venue: null, exchangeSymbol: null, base: null });
  expect((await app.json('/books')).books[1]).toMatchObject(known);
});

describe('/best', () => {
  test('follows the live books, prefers the first named, and says why the others are left out', async () => {
    const app = await startPair();
    expect(await app.json(BEST)).toEqual({
      bid: { symbol: A, price: '100', qty: '1' },
      ask: { symbol: B, price: '101', qty: '2' },
      notLive: [],
    });
    app.update(C, { bids: [['100.000000000001', '1']] });
    app.goDown(B, 'gap');
    expect(await app.json(BEST)).toEqual({
      bid: { symbol: C, price: '100.000000000001', qty: '1' },
      ask: { symbol: A, price: '102', qty: '1' },
      notLive: [{ symbol: B, reason: 'gap' }],
    });
    app.goDown(A, 'stalled');
    app.goLive(C, { bids: [], asks: [] });
    expect(await app.json(`${BEST}&side=buy&qty=1`)).toMatchObject({
      bid: null,
      ask: null,
      notLive: [{ reason: 'stalled' }, { reason: 'gap' }],
      fill: { qty: '0', notional: '0', avgPrice: null, complete: false, legs: [] },
    });
  });

  test('splits an order, and rounds its average against it', async () => {
    const app = await startPair();
    expect((await app.json(`${BEST}&side=BUY&qty=3`)).fill).toEqual({
      qty: '3',
      notional: '304',
      avgPrice: '101.333333333334',
      complete: true,
      legs: [leg(B, '2', '101'), leg(A, '1', '102')],
    });
    expect((await app.json(`${BEST}&side=sell&qty=6`)).fill).toMatchObject({
      avgPrice: '99.666666666666',
      legs: [leg(A, '1', '100'), leg(C, '3', '100'), leg(B, '2', '99')],
    });
  });

  test("stops at the nearest horizon, past which another book's levels may not be the cheapest", async () => {
    const app = await startPair();
    app.goLive(A, { asks: levels('102:1 103:1'), cutOff: true });
    expect((await app.json(`${BEST}&side=buy&qty=7`)).fill).toMatchObject({ qty: '7', complete: true });
    expect((await app.json(`${BEST}&side=buy&qty=8`)).fill).toMatchObject({ qty: '7', complete: false });
  });

  test('counts a book once, however often it is named', async () => {
    const app = await startPair();
    const { fill } = await app.json(`/best?symbols=${C},kraken:btc-usdt&side=buy&qty=9`);
    expect(fill.legs).toEqual([leg(C, '3', '103')]);
  });

  test('agrees with one book of all the levels, whatever they are', async () => {
    const app = await startPair();
    const random = new Seeded(1);
    const cases = tally();
    for (let round = 0; round < 60; round++) {
      const [side, key, sign] = random.pick([
        ['buy', 'asks', 1],
        ['sell', 'bids', -1],
      ]);
      const books = [A, B, C].map((symbol) => {
        const prices = ladder(1000, sign, random.between(1, 400)).filter(
          (_, i) => i === 0 || random.chance(0.6),
        );
        const held = prices.map(([price]) => [price, `${random.between(1, 3)}.${random.between(1, 9)}`]);
        const cutOff = random.chance(0.3);
        app.goLive(symbol, { bids: [], asks: [], [key]: held, cutOff });
        return { symbol, held, reach: cutOff ? sign * Number(held.at(-1)[0]) : Infinity };
      });
      const reach = Math.min(...books.map((book) => book.reach));
      const all = books
        .flatMap(({ symbol, held }) =>
          held.map((level) => ({ symbol, level, rank: sign * Number(level[0]) })),
        )
        .filter(({ rank }) => rank <= reach)
        .sort((a, b) => a.rank - b.rank);
      const wanted = `${random.between(0, 900)}.${random.digits(3)}1`;
      const legs = new Map();
      let left = toUnits(wanted);
      for (const { symbol, level } of all) {
        const taken = toUnits(level[1]) < left ? toUnits(level[1]) : left;
        if (taken > 0n)
          legs.set(symbol, leg(symbol, trimmed(toUnits(legs.get(symbol)?.qty ?? '0') + taken), level[0]));
        left -= taken;
      }
      const merged = { [key]: all.map(({ level }) => level) };
      const { qty, notional, avgPrice, complete } = naiveQuote(merged, side, { qty: wanted });
      const { fill } = await app.json(`${BEST}&side=${side}&qty=${wanted}`);
      expect(fill).toEqual({ qty, notional, avgPrice, complete, legs: [...legs.values()] });
      cases.count(`${side} ${complete}`);
    }
    expect(cases.rarerThan(5, ['buy true', 'buy false', 'sell true', 'sell false'])).toEqual([]);
  });

  test('needs the key', async () => {
    const app = await startPair({ apiKeys: ['k'] });
    expect([(await app.request(BEST)).status, (await app.request(`${BEST}&key=k`)).status]).toEqual([
      401, 200,
    ]);
  });

  test('names the cause of a bad request', async () => {
    const app = await startPair();
    for (const [query, statusCode, message] of [
      ['', 400, 'symbols must be 1 to 20 names'],
      [`symbols=${A},`, 400, 'symbols must be 1 to 20 names'],
      [`symbols=${A}&symbols=${B}`, 400, 'separated by commas'],
      [`symbols=${Array(21).fill(A).join()}`, 400, 'symbols must be 1 to 20 names'],
      [`symbols=${A}&qty=1`, 400, 'side and qty must be given together'],
      [`symbols=${A}&side=buy`, 400, 'side and qty must be given together'],
      [`symbols=${A}&side=buy&qty=0`, 400, 'qty must be a decimal above 0'],
      [`symbols=${A},NONE`, 404, 'No book named "NONE"'],
    ])
      expect(await app.json(`/best?${query}`)).toMatchObject({
        statusCode,
        message: expect.stringContaining(message),
      });
  });
});

describe('books that do not go together', () => {
  test('are those of different pairs, live or not, even if they are spelled alike', async () => {
    const app = await startPair();
    await app.json(BEST);
    app.list(B, 'BTCU/SDT');
    expect((await app.request(BEST)).status).toBe(400);
    app.list('ETHUSDT', 'ETH/USDT');
    app.goDown('ETHUSDT', 'gap');
    expect(await app.json(`/best?symbols=${A},ETHUSDT`)).toMatchObject({
      statusCode: 400,
      message: 'symbols must be books of one pair, but BTCUSDT is BTC/USDT, ETHUSDT is ETH/USDT',
    });
  });

  test('are those of different units, but only in an order', async () => {
    const app = await startPair();
    const order = (other) => app.json(`/best?symbols=${SWAP},${other}&side=buy&qty=1`);
    expect((await app.request(`/best?symbols=${SWAP},${A}`)).status).toBe(200);
    expect((await order(A)).message).toContain(`${SWAP} counts contracts of 0.01, BTCUSDT counts coins`);
    expect((await order('usdm:BTCUSDT')).statusCode).toBe(400);
    app.list(A, 'BTC/USDT', { contractSize: '0.1' });
    expect((await order(A)).message).toContain('BTCUSDT counts contracts of 0.1');
    app.list(A, 'BTC/USDT', { contractSize: '0.01' });
    expect((await order(A)).fill.complete).toBe(true);
  });

  test('are, without a listing, live ones whose symbol does not spell the pair', async () => {
    const app = await startPair();
    expect((await app.json(`/best?symbols=${A},usdm:BTCUSDT`)).ask.symbol).toBe('usdm:BTCUSDT');
    expect((await app.request('/best?symbols=usdm:BTCUSDT,ETHUSDT')).status).toBe(400);
    expect((await app.json(`/best?symbols=${A},ETHUSDT`)).message).toContain(
      'ETHUSDT is known only by its name',
    );
    app.goDown('ETHUSDT', 'starting');
    expect((await app.json(`/best?symbols=${A},ETHUSDT`)).notLive).toEqual([
      { symbol: 'ETHUSDT', reason: 'starting' },
    ]);
  });
});

describe('a split of deep books', () => {
  const DEEP = `${BEST}&side=buy&qty=30000`;

  async function startSplitting() {
    const app = await startPair();
    for (const symbol of [A, B, C]) app.goLive(symbol, { asks: ladder(101, 1, 10_000) });
    const copies = countInTurns(Side.prototype, 'clone');
    const reads = countInTurns(LevelList.prototype, 'qty');
    const reply = app.json(DEEP);
    const copied = async (sides) => {
      while (copies.total < sides) await setImmediate();
    };
    await copied(3);
    return { app, reply, reads, copied };
  }

  test('is made over many turns from one moment, and kept until a book changes', async () => {
    const { app, reply, reads } = await startSplitting();
    app.update(C, { asks: [['10100', '0']] });
    expect((await reply).fill).toMatchObject({ qty: '30000', complete: true });
    expect(reads.most).toBeLessThan(reads.total / 2);
    expect((await app.json(DEEP)).fill.qty).toBe('29999');
    const { total } = reads;
    expect((await app.json(DEEP)).fill.qty).toBe('29999');
    expect(reads.total).toBe(total);
  });

  test('is made again without a book that goes down meanwhile', async () => {
    const { app, reply } = await startSplitting();
    app.goDown(B, 'stalled');
    expect(await reply).toMatchObject({
      notLive: [{ symbol: B, reason: 'stalled' }],
      fill: { qty: '20000' },
    });
  });

  test('is refused if books keep going down', async () => {
    const { app, reply, copied } = await startSplitting();
    app.goDown(A, 'gap');
    await copied(3 + 2);
    app.goDown(B, 'gap');
    await copied(3 + 2 + 1);
    app.goDown(C, 'gap');
    expect(await reply).toMatchObject({ statusCode: 503, reason: 'gap' });
  });
});
