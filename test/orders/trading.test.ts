import { describe, expect, test, vi } from 'vitest';
import { MAX_WAITING } from '../../src/orders/commit-queue.js';
import { atOnce } from '../../src/orders/steps.js';
import { holdClock, startEngine, trader } from './harness.js';

const ONE = { market: 'MAIN', type: 'BUY', price: 10n ** 16n, quantity: 10n ** 16n };

describe('matching', () => {
  test('an order rests, with a quantity of 1 in MAIN unless it says otherwise', async () => {
    const { alice } = await startEngine();
    const { status, body } = await alice.post({ type: 'BUY', price: 100.5 });
    const order = {
      id: '1',
      market: 'MAIN',
      type: 'BUY',
      price: '100.5',
      quantity: '1',
      remaining: '1',
      status: 'open',
      createdAt: expect.any(Number),
      expiresAt: null,
    };
    expect([status, body]).toEqual([201, { order, matches: [] }]);
    expect(await alice.orders()).toEqual([body.order]);
  });

  test.each([
    ['sell', 'buy', ['100', '102', '102', '99'], '100', 'asks'],
    ['buy', 'sell', ['102', '100', '100', '103'], '102', 'bids'],
  ])(
    'a %s takes the best price, then the oldest, at the resting price, and the rest of it stays',
    async (take, rest, prices, limit, side) => {
      const { alice, bob, depth } = await startEngine();
      for (const price of prices) await alice[rest](price, '0.1');
      const { order, matches } = await bob[take](limit, '0.7');

      expect(matches).toEqual(
        [2, 3, 1].map((id) => ({ orderId: String(id), price: prices[id - 1], quantity: '0.1' })),
      );
      expect(order).toMatchObject({ remaining: '0.4', status: 'open' });
      expect((await depth())[side]).toEqual([[limit, '0.4']]);
      expect(await alice.orders()).toMatchObject([{ id: '4' }]);
    },
  );

  test('a resting order that is partly filled keeps its place', async () => {
    const { alice, bob, carol } = await startEngine();
    await alice.sell(100, 3);
    await bob.sell(100, 3);
    expect((await carol.buy(100, 1)).order).toMatchObject({ status: 'filled', remaining: '0' });
    expect(await alice.orders()).toMatchObject([{ quantity: '3', remaining: '2' }]);
    expect((await carol.buy(100, 2)).matches).toEqual([{ orderId: '1', price: '100', quantity: '2' }]);
  });

  test("a user's own orders are skipped and stay, and the crossed book is live", async () => {
    const { alice, bob, json } = await startEngine();
    await alice.sell(100);
    await bob.sell(101);
    expect((await alice.buy(102, 2)).matches).toEqual([{ orderId: '2', price: '101', quantity: '1' }]);
    expect(await json('/books/local:main/top')).toMatchObject({ bid: '102', ask: '100', spread: '-2' });
  });

  test('markets do not meet, and are named in any case', async () => {
    const { alice, bob, depth } = await startEngine({ markets: ['MAIN', 'GOLD'] });
    await alice.sell(100, 1, { market: 'gold' });
    expect((await bob.buy(100)).matches).toEqual([]);
    expect(await depth('GOLD')).toMatchObject({ bids: [], asks: [['100', '1']], updateId: 1 });
    expect((await bob.buy(100, 1, { market: 'local:GOLD' })).matches).toHaveLength(1);
  });

  test('the feed follows a market like any other book', async () => {
    const { alice, bob, feed } = await startEngine();
    const client = await feed('?symbols=local:MAIN&channel=book');
    await client.next({ type: 'snapshot', bids: [], updateId: 0 });
    await alice.buy(100, 3);
    await client.next({ type: 'delta', bids: [['100', '3']], updateId: 1 });
    await bob.sell(100, 3);
    await client.next({ type: 'delta', bids: [['100', '0']], asks: [], prevUpdateId: 1, updateId: 2 });
  });
});

describe('listing and cancelling', () => {
  test('orders placed all at once are each listed to their owner alone, oldest first', async () => {
    const gateway = await startEngine();
    // Each name starts like another, and looks like a part of a key.
    const users = ['a', 'a/', 'a"/0', 'ä\u0000'].map((name) => trader(gateway, name));
    const placed = await Promise.all(
      users.map((user) => Promise.all(Array.from({ length: 30 }, (_, i) => user.buy(100 + i)))),
    );
    for (const [index, user] of users.entries()) {
      expect(await user.orders()).toEqual(
        placed[index].map(({ order }) => order).sort((a, b) => a.id - b.id),
      );
    }
  });

  test('pages go on after an order that has gone', async () => {
    const { alice } = await startEngine();
    for (let i = 0; i < 4; i++) await alice.buy(100);
    expect((await alice.page('?limit=2')).body).toMatchObject({
      orders: [{ id: '1' }, { id: '2' }],
      next: '2',
    });
    await alice.cancel('2');
    expect((await alice.page('?limit=2&after=2')).body).toMatchObject({
      orders: [{ id: '3' }, { id: '4' }],
      next: null,
    });
  });

  test("only its owner can cancel an order, and to others it looks as if it weren't there", async () => {
    const { alice, bob, depth } = await startEngine();
    const unknown = await bob.cancel('1');
    const { order } = await alice.buy(100, 2);
    expect(await bob.cancel('1')).toMatchObject({ status: 404, text: unknown.text });
    expect((await alice.cancel('1.0')).status).toBe(404);

    expect((await alice.cancel('1')).body).toEqual({ order: { ...order, status: 'cancelled' } });
    expect((await alice.cancel('1')).status).toBe(404);
    expect([await alice.orders(), (await depth()).bids, (await bob.sell(100)).matches]).toEqual([[], [], []]);
  });
});

describe('expiry', () => {
  test('an order leaves the published book though nothing else happens', async () => {
    const { alice, feed } = await startEngine();
    const client = await feed('?symbols=local:MAIN');
    const { order } = await alice.buy(100, 1, { gtt: 50 });
    expect(order.expiresAt).toBe(order.createdAt + 50);
    expect((await client.next({ type: 'top', bid: null, updateId: 2 })).ts).toBeGreaterThanOrEqual(
      order.expiresAt,
    );
  });

  test('from its last millisecond on, an order is neither listed nor matched', async () => {
    const advance = holdClock();
    const { alice, bob } = await startEngine();
    await alice.buy(100, 2, { gtt: 60_000 });
    advance(59_999);
    expect((await bob.sell(100)).matches).toHaveLength(1);
    advance(1);
    expect(await alice.orders()).toEqual([]);
    expect((await bob.sell(100)).matches).toEqual([]);
  });

  test('holds across a restart, and update ids go on', async () => {
    const advance = holdClock();
    const first = await startEngine();
    await first.alice.buy(100, 1, { gtt: 1000 });
    await first.alice.buy(99, 1, { gtt: 1050 });
    await first.close();
    advance(1000);

    const { depth } = await startEngine({ directory: first.directory });
    expect(await depth()).toMatchObject({ bids: [['99', '1']], updateId: 3 });
    advance(50);
    await expect.poll(depth).toMatchObject({ bids: [], updateId: 4 });
  });
});

describe('an idempotency key', () => {
  const order = { type: 'BUY', price: '100' };

  test('gives one order and one answer to retries, at once or later, however the numbers are written', async () => {
    const { alice, bob, engine } = await startEngine();
    const together = await Promise.all(
      [1, 2, 3].map(() => engine.place('alice', { ...ONE, price: 100n * ONE.price }, 'k')),
    );
    expect(together.map((answer) => answer.order.id)).toEqual(['1', '1', '1']);
    expect((await bob.sell(100, 5)).matches).toHaveLength(1);
    expect(await alice.post({ ...order, price: '100.0', quantity: 1 }, 'k')).toMatchObject({
      status: 201,
      text: together[0].json,
    });
  });

  test.each([{ price: 101 }, { type: 'SELL' }, { quantity: 2 }, { gtt: 5000 }, { market: 'GOLD' }])(
    'is refused for another order: %j',
    async (change) => {
      const { alice } = await startEngine({ markets: ['MAIN', 'GOLD'] });
      await alice.post(order, 'k');
      expect((await alice.post({ ...order, ...change }, 'k')).body).toMatchObject({
        statusCode: 422,
        code: 'IDEMPOTENCY_KEY_REUSED',
      });
      expect(await alice.orders()).toHaveLength(1);
    },
  );

  test('lets only so many retries wait for the first request', async () => {
    const { engine } = await startEngine();
    const waiting = Array.from({ length: 1 + MAX_WAITING }, () => engine.place('alice', ONE, 'k'));
    await expect(engine.place('alice', ONE, 'k')).rejects.toThrow('still under way');
    expect(new Set((await Promise.all(waiting)).map(({ order }) => order.id))).toEqual(new Set(['1']));
    expect(await Promise.all([1, 2].map(() => engine.place('alice', ONE, 'next')))).toHaveLength(2);
  });

  test('belongs to one user, and is not used up by a refusal', async () => {
    const { alice, bob } = await startEngine();
    await alice.post(order, 'k');
    expect((await bob.post({ ...order, market: 'NONE' }, 'k')).status).toBe(400);
    expect((await bob.post(order, 'k')).body.order.id).toBe('2');
  });

  test('lapses after a day and leaves the disk, and can then be used anew', async () => {
    const advance = holdClock();
    const { engine, store } = await startEngine();
    const place = async (key) => (await engine.place('alice', ONE, key)).order.id;
    // More than one commit sweeps, so the last is reused while its old receipt is still stored.
    await Promise.all(Array.from({ length: 150 }, (_, i) => place(`k${i}`)));
    advance(86_399_999);
    expect(await place('k149')).toBe('150');
    advance(2);
    expect([await place('k149'), await place('other'), await place('k149')]).toEqual(['151', '152', '151']);
    expect(store.receipt('receipt/"alice"/k148', 0)).toBeUndefined();
  });
});

describe('commits', () => {
  test('are shared by concurrent orders, and nothing shows before its commit is done', async () => {
    const { engine, store, alice, depth } = await startEngine();
    const commit = store.commit.bind(store);
    let release;
    const held = vi
      .spyOn(store, 'commit')
      .mockImplementationOnce((batch) =>
        new Promise((resolve) => (release = resolve)).then(() => commit(batch)),
      );
    let answers = 0;
    const placeFifty = () =>
      Array.from({ length: 50 }, () => engine.place('alice', ONE).then(() => answers++));
    const first = placeFifty();
    await expect.poll(() => release).toBeDefined();
    const second = placeFifty();
    expect([await alice.orders(), (await depth()).bids, answers, held.mock.calls.length]).toEqual([
      [],
      [],
      0,
      1,
    ]);

    release();
    await Promise.all([...first, ...second]);
    expect(await depth()).toMatchObject({ bids: [['1', '100']], updateId: 2 });
  });

  test('have a bounded queue, and finish before the engine stops', async () => {
    const { engine } = await startEngine();
    const queued = Array.from({ length: MAX_WAITING - 1 }, () =>
      engine.cancel('alice', '0').catch(() => undefined),
    );
    const last = engine.place('alice', ONE);
    await expect(engine.place('alice', ONE)).rejects.toMatchObject({ code: 'ENGINE_BUSY' });
    await engine.stop();
    expect(atOnce(engine.ordersOf('alice', 0, 10))).toHaveLength(1);
    await expect(engine.place('alice', ONE)).rejects.toThrow('shutting down');
    await Promise.all([...queued, last]);
  });
});
