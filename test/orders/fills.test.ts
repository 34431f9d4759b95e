import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Validator } from '@seriousme/openapi-schema-validator';
import { open } from 'lmdb';
import { expect, onTestFinished, test } from 'vitest';
import { Engine } from '../../src/orders/engine.js';
import { FillFile } from '../../src/orders/fill-file.js';
import { FillIndex } from '../../src/orders/fill-index.js';
import { addOrderRoutes } from '../../src/orders/routes.js';
import { Store } from '../../src/orders/store.js';
import { signToken } from '../../src/orders/tokens.js';
import { Random } from '../../src/simulator/random.js';
import { startApp } from '../support/app.js';
import { scratchFile } from '../support/scratch.js';
import { SECRET, spyOn, startProcess, trader } from './harness.js';

function fillsPage({ request }, user, query = '') {
  return request(`/fills${query}`, { headers: { authorization: `Bearer ${signToken(SECRET, user, 60)}` } });
}

const fillsOf = async (gateway, user) => (await fillsPage(gateway, user)).body.fills;
const pricesOf = async (gateway, user) => (await fillsOf(gateway, user)).map(({ price }) => price);

async function start(directory = scratchFile('orders'), options = {}) {
  const logged = [];
  const log = { info: (line) => logged.push(line), error: (line) => logged.push(line) };
  const store = await Store.open(directory);
  const engine = new Engine(store, { markets: ['MAIN', 'GOLD'], maxOpenOrders: 1000, log });
  const index = new FillIndex(store, { directory, log, ...options });
  let closing;
  const close = () => (closing ??= Promise.all([engine.stop(), index.close()]).then(() => store.close()));
  onTestFinished(close);
  const app = await startApp({ addOrderRoutes: (scope) => addOrderRoutes(scope, engine, SECRET, index) });
  await engine.start(app.market);
  return { ...app, alice: trader(app, 'alice'), bob: trader(app, 'bob'), directory, store, logged, close };
}

async function trade({ alice, bob }, price) {
  await alice.sell(price);
  expect((await bob.buy(price)).matches).toHaveLength(1);
}

/** A store as a release wrote it, in which one sale of bob's took `count` buys of alice's. */
async function oldStore(format, count) {
  const directory = scratchFile('orders');
  const db = open({ path: join(directory, 'orders.mdb'), encoding: 'json', overlappingSync: false });
  const match = (_, i) => ({ orderId: i + 1, user: 'alice', price: '100.5', quantity: '0.5' });
  const sale = { user: 'bob', market: 'MAIN', type: 'SELL', time: 5 };
  db.transactionSync(() => {
    db.putSync('format', format);
    db.putSync('last-order-id', count + 1);
    const matches = Array.from({ length: count }, match);
    db.putSync(`matches/${String(count + 1).padStart(16, '0')}`, { ...sale, matches });
  });
  await db.close();
  return directory;
}

test('each side sees its own order and nothing of the other, at once', async () => {
  const gateway = await start();
  await gateway.alice.sell('100.50', 2);
  const { order } = await gateway.bob.buy(101, '0.5');
  const both = { market: 'MAIN', price: '100.5', quantity: '0.5', time: order.createdAt };
  const pages = ['alice', 'bob', 'carol'].map(async (user) => (await fillsPage(gateway, user)).body);
  expect(await Promise.all(pages)).toEqual([
    { fills: [{ ...both, orderId: '1', type: 'SELL', role: 'maker' }], next: null },
    { fills: [{ ...both, orderId: '2', type: 'BUY', role: 'taker' }], next: null },
    { fills: [], next: null },
  ]);
});

test('cursors page exactly through trading, restarts and a lost index', async () => {
  const random = new Random(1, 'fills');
  const users = ['a', 'a"', 'a\0b', '\ud800', '\u0001'.repeat(128)];
  const readers = new Map(users.map((user) => [user, { due: [], seen: [], after: '0' }]));
  const orders = new Map();
  async function readPage(gateway, user) {
    const reader = readers.get(user);
    const limit = random.between(1, 4);
    const { fills, next } = (await fillsPage(gateway, user, `?limit=${limit}&after=${reader.after}`)).body;
    expect(fills).toEqual(reader.due.slice(reader.seen.length, reader.seen.length + limit));
    reader.seen.push(...fills);
    expect(next === null).toBe(reader.seen.length === reader.due.length);
    reader.after = next ?? reader.seen.length;
    return next;
  }

  let gateway = await start(undefined, { batchSize: 3 });
  for (let round = 0; round < 4; round++) {
    for (let i = 0; i < 30; i++) {
      const user = users[random.between(0, users.length - 1)];
      const { body } = await trader(gateway, user).post({
        type: random.chance(0.5) ? 'BUY' : 'SELL',
        price: random.between(99, 101),
        quantity: random.chance(0.2) ? 12 : random.between(1, 3),
        market: random.chance(0.8) ? 'MAIN' : 'GOLD',
      });
      const { id, market, type, createdAt: time } = body.order;
      orders.set(id, { user, type });
      for (const { orderId, price, quantity } of body.matches) {
        const [maker, both] = [orders.get(orderId), { market, price, quantity, time }];
        readers.get(maker.user).due.push({ ...both, orderId, type: maker.type, role: 'maker' });
        readers.get(user).due.push({ ...both, orderId: id, type, role: 'taker' });
      }
      if (random.chance(0.2)) await readPage(gateway, user);
    }
    await gateway.close();
    if (round % 2) rmSync(join(gateway.directory, 'fills.mdb'));
    gateway = await start(gateway.directory, { batchSize: 7 });
  }
  for (const [user, { due, seen }] of readers) {
    while ((await readPage(gateway, user)) !== null);
    expect(seen).toEqual(due);
    expect(due.length).toBeGreaterThan(10);
  }
});

test.each([1, 2])('the matches in a store of format %i are listed', async (format) => {
  const gateway = await start(await oldStore(format, 101));
  const { fills, next } = (await fillsPage(gateway, 'alice')).body;
  const last = { orderId: '101', market: 'MAIN', type: 'BUY', price: '100.5', quantity: '0.5', time: 5 };
  expect(fills).toHaveLength(100);
  expect((await fillsPage(gateway, 'alice', `?after=${next}`)).body).toEqual({
    fills: [{ ...last, role: 'maker' }],
    next: null,
  });
});

test('a build that lags gives 503, holds up no order, and goes on where it was stopped', async () => {
  const directory = await oldStore(2, 10);
  const { append } = FillFile.prototype;
  let release;
  const spy = spyOn(FillFile.prototype, 'append').mockImplementationOnce(async function (batch) {
    await new Promise((resolve) => (release = resolve));
    return append.call(this, batch);
  });
  const first = await start(directory, { batchSize: 4, maxWaitMs: 10 });
  const { status, headers, body } = await fillsPage(first, 'alice');
  expect([status, headers.get('retry-after'), body.code]).toEqual([503, '1', 'FILLS_NOT_READY']);
  await trade(first, 7);
  const closed = first.close();
  release();
  await closed;

  const fills = await fillsOf(await start(directory), 'alice');
  expect(fills.map(({ orderId }) => Number(orderId))).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12]);
  expect(spy.mock.calls.map(([batch]) => batch.length)).toEqual([4, 7]);
});

test('a build gives way to orders until a reader waits for it', async () => {
  const { append } = FillFile.prototype;
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const spy = spyOn(FillFile.prototype, 'append').mockImplementationOnce(async function (batch) {
    await append.call(this, batch);
    await released;
  });
  const gateway = await start(await oldStore(2, 10), { batchSize: 4 });
  await gateway.alice.sell(1);
  release();
  await gateway.alice.sell(1);
  expect(spy).toHaveBeenCalledTimes(1);
  expect(await fillsOf(gateway, 'alice')).toHaveLength(10);
});

test('a fill is not listed while its commit is under way, nor if that fails', async () => {
  const gateway = await start();
  await gateway.alice.sell(100);
  let fail;
  spyOn(gateway.store, 'commit').mockImplementationOnce(() => new Promise((_, reject) => (fail = reject)));
  const buying = gateway.bob.buy(100);
  await expect.poll(() => fail, { interval: 5 }).toBeDefined();
  expect(await fillsOf(gateway, 'alice')).toEqual([]);
  fail(new Error('No space left'));
  expect((await buying).code).toBe('STORE_FAILED');
  await gateway.bob.buy(100, '0.5');
  expect(await fillsOf(gateway, 'alice')).toMatchObject([{ quantity: '0.5' }]);
});

test('an index that is damaged, or of a restored or another store, is built again', async () => {
  const [backup, otherIndex] = [scratchFile('backup'), scratchFile('index')];
  let gateway = await start();
  const [storePath, indexPath] = ['orders.mdb', 'fills.mdb'].map((name) => join(gateway.directory, name));
  async function pricesAfter(change) {
    await gateway.close();
    change();
    gateway = await start(gateway.directory);
    return pricesOf(gateway, 'alice');
  }
  await trade(gateway, 1);
  await pricesAfter(() => copyFileSync(storePath, backup));
  await trade(gateway, 2);
  expect(await pricesOf(gateway, 'alice')).toEqual(['1', '2']);
  await pricesAfter(() => copyFileSync(indexPath, otherIndex));

  expect(await pricesAfter(() => copyFileSync(backup, storePath))).toEqual(['1']);
  await trade(gateway, 3);
  expect(await pricesAfter(() => copyFileSync(otherIndex, indexPath))).toEqual(['1', '3']);
  expect(await pricesAfter(() => writeFileSync(indexPath, 'x'.repeat(20_000)))).toEqual(['1', '3']);
  expect(await pricesAfter(() => truncateSync(indexPath, statSync(indexPath).size - 4096))).toEqual([
    '1',
    '3',
  ]);
  expect(await pricesAfter(() => rmSync(storePath))).toEqual([]);
});

test('an index that cannot be opened is logged and refused, and orders go on', async () => {
  const directory = scratchFile('orders');
  mkdirSync(join(directory, 'fills.mdb'), { recursive: true });
  const gateway = await start(directory, { maxWaitMs: 10 });
  await trade(gateway, 1);
  expect((await fillsPage(gateway, 'alice')).body.message).toContain('cannot be written');
  expect(gateway.logged).toEqual([expect.stringContaining('The index of fills cannot be written')]);
});

test.runIf(process.platform === 'linux')('the index catches up once a full disk has room', async () => {
  const directory = await oldStore(2, 10);
  const gateway = await startProcess(directory);
  const limit = (bytes) => execFileSync('prlimit', ['--pid', String(gateway.child.pid), `--fsize=${bytes}:`]);
  const lastPage = async () => (await fillsPage(gateway, 'alice', '?after=10')).body;
  await gateway.alice.sell(1);
  expect((await lastPage()).fills).toEqual([]);
  // The index rests for a second now, unless it is asked.
  await gateway.bob.buy(1);
  limit(0);
  const page = lastPage();
  await expect.poll(() => gateway.stderr.join()).toContain('fills cannot be written: File too large');
  limit('unlimited');
  expect((await page).fills).toMatchObject([{ price: '1' }]);
});

test('the token, the parameters and /openapi.json are as for /orders', async () => {
  const gateway = await start();
  expect((await gateway.request('/fills')).status).toBe(401);
  for (const query of ['?limit=0', '?limit=1001', '?after=-1', '?after=x']) {
    const { status, body } = await fillsPage(gateway, 'alice', query);
    expect([status, body]).toEqual([400, (await gateway.alice.page(query)).body]);
  }
  const farthest = await fillsPage(gateway, 'alice', `?after=${Number.MAX_SAFE_INTEGER}`);
  expect(farthest.body).toEqual({ fills: [], next: null });

  const document = await gateway.json('/openapi.json');
  expect(await new Validator().validate(document)).toEqual({ valid: true });
  const { parameters, security } = document.paths['/orders'].get;
  expect(document.paths['/fills'].get).toMatchObject({ parameters, security });
  expect(Object.keys(document.paths['/fills'].get.responses).join(' ')).toBe('200 400 401 403 429 503');
});
