import { statSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmdb';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Store } from '../../src/orders/store.js';
import { runDepthgate } from '../support/process.js';
import { scratchFile } from '../support/scratch.js';
import { ordersArguments, startEngine } from './harness.js';

const NOW = 1_700_000_000_000;
const SALE = { type: 'SELL', price: '99', quantity: '0.5' };

/** Users have stores like these, so they never change. A new layout gets a new number. */
const VERSION_1 = {
  'book/MAIN': '{"updateId":2,"time":1700000000000}',
  format: '1',
  'last-order-id': '2',
  'matches/0000000000000002':
    '{"user":"bob","market":"MAIN","type":"SELL","time":1700000000000,"matches":[{"orderId":1,"user":"alice","price":"100.5","quantity":"0.5"}]}',
  'order/"alice"/0000000000000001':
    '{"id":1,"user":"alice","market":"MAIN","type":"BUY","price":"100.5","quantity":"2","remaining":"1.5","createdAt":1700000000000,"expiresAt":1700000060000}',
  'receipt-age/0001700000000000/0000000000000002': '"receipt/\\"bob\\"/first"',
  'receipt/"bob"/first':
    '{"order":{"id":"2","market":"MAIN","type":"SELL","price":"99","quantity":"0.5","remaining":"0","status":"filled","createdAt":1700000000000,"expiresAt":null},"matches":[{"orderId":"1","price":"100.5","quantity":"0.5"}]}',
};

const { 'order/"alice"/0000000000000001': RESTING, ...UNCHANGED } = VERSION_1;
const VERSION_2 = {
  ...UNCHANGED,
  format: '2',
  'log/0000000000000000':
    '[{"id":1,"user":"alice","market":"MAIN","type":"BUY","price":"100.5","quantity":"2","remaining":"2","createdAt":1700000000000,"expiresAt":1700000060000}]',
  'log/0000000000000001': `[${RESTING}]`,
};

const openRaw = (directory) =>
  open({
    path: join(directory, 'orders.mdb'),
    keyEncoding: 'binary',
    encoding: 'binary',
    overlappingSync: false,
  });

async function directoryWith(entries) {
  const directory = scratchFile('orders');
  const db = openRaw(directory);
  db.transactionSync(() => {
    for (const [key, value] of Object.entries(entries)) db.putSync(Buffer.from(key), Buffer.from(value));
  });
  await db.close();
  return directory;
}

async function entriesOf(directory) {
  const db = openRaw(directory);
  const entries = Object.fromEntries(db.getRange().map(({ key, value }) => [String(key), String(value)]));
  await db.close();
  return entries;
}

function stopClock() {
  vi.useFakeTimers({ toFake: ['Date'], now: NOW });
  onTestFinished(() => void vi.useRealTimers());
}

test('format 2 is written byte for byte as it was released, but for the id of the last trade', async () => {
  stopClock();
  const { alice, bob, directory, close } = await startEngine();
  await alice.buy('100.50', 2, { gtt: 60_000 });
  await bob.post(SALE, 'first');
  await close();
  const position = VERSION_2['book/MAIN'].replace('}', ',"tradeId":1}');
  expect(await entriesOf(directory)).toEqual({ ...VERSION_2, 'book/MAIN': position });

  const again = await startEngine({ directory });
  await again.alice.cancel('1');
  await again.close();
  expect(await entriesOf(directory)).toMatchObject({ 'log/0000000000000002': '[1]' });
});

test.each([VERSION_1, VERSION_2])('format $format is read', async (entries) => {
  stopClock();
  const { alice, bob, depth } = await startEngine({ directory: await directoryWith(entries) });
  expect(await depth()).toMatchObject({ bids: [['100.5', '1.5']], updateId: 2, ts: NOW });
  expect(await alice.orders()).toMatchObject([{ id: '1', remaining: '1.5', expiresAt: NOW + 60_000 }]);
  expect((await bob.post(SALE, 'first')).text).toBe(VERSION_1['receipt/"bob"/first']);
  expect(await bob.sell(100)).toMatchObject({ order: { id: '3' }, matches: [{ orderId: '1' }] });
});

test('format 1 is upgraded with nothing lost', async () => {
  const directory = await directoryWith(VERSION_1);
  const store = await Store.open(directory);
  expect(store.upgradedFrom).toBe(1);
  await store.close();
  expect(await entriesOf(directory)).toEqual({
    ...UNCHANGED,
    format: '2',
    'log/0000000000000000': `[${RESTING}]`,
  });
});

/** A store of format 1 in which two users have taken turns to place `count` orders. */
function manyInFormat1(count) {
  const orders = Array.from({ length: count }, (_, i) => {
    const order = { ...JSON.parse(RESTING), id: i + 1, user: i % 2 ? 'alice' : 'bob', expiresAt: null };
    return [`order/"${order.user}"/${String(order.id).padStart(16, '0')}`, JSON.stringify(order)];
  });
  return { format: '1', 'last-order-id': String(count), ...Object.fromEntries(orders) };
}

test('upgraded orders keep their places in the queue', async () => {
  const { alice, carol } = await startEngine({ directory: await directoryWith(manyInFormat1(50)) });
  const ids = Array.from({ length: 50 }, (_, i) => String(i + 1));
  expect((await alice.orders()).map(({ id }) => id)).toEqual(ids.filter((id) => id % 2 === 0));
  expect((await carol.sell(1, 100)).matches.map(({ orderId }) => orderId)).toEqual(ids);
});

test.runIf(process.platform === 'linux')('an upgrade on a full disk leaves format 1 as it was', async () => {
  const entries = manyInFormat1(2000);
  const directory = await directoryWith(entries);
  const limit = `--fsize=${statSync(join(directory, 'orders.mdb')).size}:`;
  const args = [...ordersArguments(directory), '--port', '0'];
  expect(await runDepthgate(args, { wrapper: ['prlimit', limit] })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Cannot keep orders in .*File too large/),
  });
  expect(await entriesOf(directory)).toEqual(entries);
});

test.each([
  [{ ...VERSION_2, format: '3' }, 'it has format 3, and this version reads up to format 2'],
  [{ other: '1' }, 'was not written by depthgate'],
])('a store of another format is refused (%#)', async (entries, cause) => {
  await expect(Store.open(await directoryWith(entries))).rejects.toThrow(cause);
});
