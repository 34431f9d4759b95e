import { ServerResponse } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { LevelList } from '../../src/core/book/level-list.js';
import { MarketBook } from '../../src/core/market/market-book.js';
import { FillFile } from '../../src/orders/fill-file.js';
import { Heap } from '../../src/orders/heap.js';
import { inTurns } from '../../src/orders/steps.js';
import { holdClock, spyOn, startEngine, trader } from './harness.js';

const UNIT = 10n ** 16n;
const MANY = 5000;
/** Units of work to a millisecond, and so to a slice. */
const SLICE = 100;
/** Two slices, and the step that overruns each. Any one pass over `MANY` orders is above it. */
const MOST_WORK = 2000;

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const order = (type, price, quantity = 1, gtt?) => ({
  market: 'MAIN',
  type,
  price: BigInt(price) * UNIT,
  quantity: BigInt(quantity) * UNIT,
  gtt,
});

/** An engine with `MANY` sells of alice's, each at its own price. */
async function startCrowded(gtt?, settings = {}) {
  const gateway = await startEngine({ maxOpenOrders: Infinity, ...settings });
  await Promise.all(times(MANY, (i) => gateway.engine.place('alice', order('SELL', i + 1, 1, gtt))));
  return { ...gateway, entry: gateway.market.find('local:MAIN') };
}

/** Runs `job` on a clock that only work moves, and checks the most that was done between two turns of the event loop. */
async function expectSpread(job) {
  let [work, most, isOver] = [0, 0, false];
  const undo = [];
  function replace(object, method, wrap) {
    const own = Object.getOwnPropertyDescriptor(object, method);
    object[method] = wrap(object[method]);
    undo.push(() => (own ? Object.defineProperty(object, method, own) : delete object[method]));
  }
  const count = (object, method, cost = () => 1) =>
    replace(
      object,
      method,
      (original) =>
        function (...args) {
          const result = original.apply(this, args);
          work += cost(result, ...args);
          return result;
        },
    );
  const start = performance.now();
  replace(performance, 'now', () => () => start + work / SLICE);
  count(Heap.prototype, 'add');
  count(Heap.prototype, 'remove');
  count(LevelList.prototype, 'push');
  count(MarketBook.prototype, 'publishTrade');
  count(FillFile.prototype, 'read', (fills) => fills.length);
  count(JSON, 'stringify', (text = '') => text.length / 50);
  count(JSON, 'parse', (_, text) => text.length / 50);
  count(ServerResponse.prototype, 'end', () => 50);
  try {
    const running = job((units) => (work += units)).finally(() => (isOver = true));
    for (let before = 0; !isOver; before = work) {
      await Promise.race([nextTurn(), running]);
      most = Math.max(most, work - before);
    }
    expect(most).toBeLessThan(MOST_WORK);
    expect(work).toBeGreaterThan(2 * MOST_WORK);
    return await running;
  } finally {
    for (const step of undo) step();
  }
}

/** Calls `look` in every turn until `job` is over, and returns what it saw, without repeats. */
async function seenDuring(job, look) {
  const seen = new Set();
  let isOver = false;
  void job.finally(() => (isOver = true));
  for (; !isOver; await nextTurn()) seen.add(await look());
  return [...seen.add(await look())];
}

/** Holds back the next call of a method, until the returned function is called. */
function holdBack(object, method) {
  const original = object[method];
  let release;
  const released = new Promise((resolve) => (release = resolve));
  spyOn(object, method).mockImplementationOnce(async function (...args) {
    await released;
    return original.apply(this, args);
  });
  onTestFinished(release);
  return release;
}

describe('a mass expiry', () => {
  test('is spread over turns, and no order of it is matched or listed meanwhile', async () => {
    const advance = holdClock();
    const { engine, alice, depth } = await startCrowded(60_000);
    await alice.sell(MANY + 1);
    advance(60_000);
    expect(await alice.orders()).toMatchObject([{ id: String(MANY + 1) }]);
    const { json } = await expectSpread(() => engine.place('bob', order('BUY', MANY + 1, 2)));
    expect(JSON.parse(json).matches).toMatchObject([{ orderId: String(MANY + 1) }]);
    expect((await depth()).asks).toEqual([]);
  });

  test('that outlasts its grace withholds the book until the last order is gone', async () => {
    const advance = holdClock();
    const { engine, entry } = await startCrowded(60_000);
    advance(61_000);
    const placing = engine.place('bob', order('BUY', 1));
    await nextTurn();
    const seen = await seenDuring(placing, () => entry.live?.asks.count ?? entry.problem.detail);
    expect(seen).toEqual(['an order has expired, and its removal is not on disk yet', 0]);
  });

  test('before a restart is over when the book goes live', async () => {
    const advance = holdClock();
    const { close, directory } = await startCrowded(60_000);
    await close();
    advance(60_000);
    const { goLive } = MarketBook.prototype;
    const levels = [];
    spyOn(MarketBook.prototype, 'goLive').mockImplementation(function (book) {
      levels.push(book.asks.count);
      goLive.call(this, book);
    });
    await startEngine({ directory, symbols: [] });
    expect(levels).toEqual([0]);
  });
});

describe('a sweep', () => {
  const SWEEP = order('BUY', MANY, MANY);

  test('is spread over turns with its retry and its fills, and is one update with one reply', async () => {
    const { engine, entry, alice, bob } = await startCrowded(undefined, { withFills: true });
    const { updateId } = entry;
    const [first, retry, { fills }] = await expectSpread(async () => [
      await engine.place('bob', SWEEP, 'key'),
      await engine.place('bob', SWEEP, 'key'),
      await alice.fills(`?after=${MANY - 1}`),
    ]);
    const matches = times(MANY, (i) => ({ orderId: String(i + 1), price: String(i + 1), quantity: '1' }));
    const reply = JSON.stringify({ order: first.order, matches });
    expect([String(first.json), String(retry.json)]).toEqual([reply, reply]);
    expect([entry.updateId, entry.trades.count, fills]).toMatchObject([updateId + 1, MANY, [matches.at(-1)]]);
    expect((await bob.fills('?limit=1000&after=150')).fills.map(({ price }) => price)).toEqual(
      times(1000, (i) => String(i + 151)),
    );
  });

  test('shows in a listing whole or not at all', async () => {
    const { engine } = await startCrowded();
    const firstId = async () => (await inTurns(engine.ordersOf('alice', 0, 1))).at(0)?.id;
    // On this clock, every step takes a turn.
    let now = performance.now();
    spyOn(performance, 'now').mockImplementation(() => (now += 0.6));
    const sweep = engine.place('bob', order('BUY', MANY, 1000));
    expect(await seenDuring(sweep, firstId)).toEqual([1, 1001]);
  });

  test('that cannot be stored is undone in turns', async () => {
    const { engine, store, bob } = await startCrowded();
    spyOn(store, 'commit').mockRejectedValueOnce(new Error('No space left'));
    expect(await expectSpread(() => engine.place('bob', SWEEP).catch(({ code }) => code))).toBe(
      'STORE_FAILED',
    );
    expect((await bob.buy(MANY)).matches).toMatchObject([{ orderId: '1' }]);
  });

  test('is indexed whatever the names of its users hold', async () => {
    const gateway = await startEngine({ withFills: true });
    const [maker, taker] = ['ä},{"orderId":[],{', ',"matches":[]'];
    await Promise.all(times(600, () => gateway.engine.place(maker, order('SELL', 1))));
    await gateway.engine.place(taker, order('BUY', 1, 600));
    const { fills } = await trader(gateway, maker).fills('?limit=1000');
    expect(fills.map(({ orderId }) => Number(orderId))).toEqual(times(600, (i) => i + 1));
  });
});

describe('requests that are released together', () => {
  test.each([
    ['placements', (engine) => engine.place('alice', order('BUY', 1))],
    ['refusals', (engine) => engine.cancel('alice', '0')],
    ['retries', (engine) => engine.place('alice', order('BUY', 1), 'key')],
    ['retries of a stored placement', (engine) => engine.place('alice', order('BUY', 1), 'stored')],
  ])('are answered in turns, and before the engine has stopped: %s', async (_, send) => {
    const { engine } = await startEngine({ maxOpenOrders: Infinity });
    await engine.place('alice', order('BUY', 1), 'stored');
    let answers = 0;
    await expectSpread((addWork) => {
      const reply = () => (answers++, addWork(50));
      times(1000, () => send(engine).then(reply, reply));
      return engine.stop().then(() => nextTurn());
    });
    expect(answers).toBe(1000);
  });

  test('are answered in turns: listings of orders and fills', async () => {
    const [readers, releases] = [10, []];
    const { engine, alice } = await startEngine({
      maxOpenOrders: Infinity,
      withFills: true,
      extend: (app) => app.addHook('preHandler', (_request, _reply, done) => void releases.push(done)),
    });
    await Promise.all(times(600, () => engine.place('alice', order('SELL', 1))));
    const index = holdBack(FillFile.prototype, 'append');
    await engine.place('bob', order('BUY', 1, 300));
    const pages = Promise.all([
      ...times(readers, async () => (await alice.page('?limit=1000')).body.orders),
      ...times(readers, async () => (await alice.fills('?limit=1000')).fills),
    ]);
    await expect.poll(() => releases.length, { interval: 5 }).toBe(2 * readers);
    const lengths = await expectSpread(async () => {
      for (const release of [...releases, index]) release();
      return (await pages).map(({ length }) => length);
    });
    expect(lengths).toEqual(times(2 * readers, () => 300));
  });
});

test('a listing is not read for a caller who has left', async () => {
  let release;
  const { alice, store, connections } = await startEngine({
    extend: (app) =>
      app.addHook('preHandler', (_request, _reply, done) => (release ? done() : void (release = done))),
  });
  const read = spyOn(store, 'ordersOf');
  const abandoned = alice.page().catch(() => undefined);
  await expect.poll(() => release, { interval: 5 }).toBeDefined();
  connections[0].destroy();
  await abandoned;
  release();
  expect(await alice.orders()).toEqual([]);
  expect(read).toHaveBeenCalledTimes(1);
});
