import { expect, test } from 'vitest';
import { startProcess } from '../orders/harness.js';
import { scratchFile } from '../support/scratch.js';
import { makeFaultyDisk } from './support/faulty-disk.js';

const MARKETS = ['--orders-markets', 'MAIN,GOLD'];

/** An engine with one sell of alice's. */
async function start() {
  const [disk, directory] = [await makeFaultyDisk(), scratchFile('orders')];
  const gateway = await startProcess(directory, MARKETS, { env: disk.env });
  await gateway.alice.sell(100);
  const untilLogged = (text) => expect.poll(() => gateway.stderr.join('\n')).toMatch(text);
  return { ...gateway, disk, untilLogged, restart: () => startProcess(directory, MARKETS) };
}

test('a hanging disk stalls a book whose order expires, and refuses all but the commit in flight', async () => {
  const { alice, bob, carol, depth, disk, feed, untilBook, untilLogged } = await start();
  await alice.buy(1, 1, { market: 'GOLD', gtt: 3000 });
  disk.begin('hang');
  const order = { type: 'BUY', price: 100 };
  const inFlight = bob.post(order, 'key');
  await untilLogged('A sync hangs');
  const retry = bob.post(order, 'key');
  await untilBook('local:GOLD', { status: 'syncing', reason: 'stalled' });
  const refusal = { statusCode: 503, code: 'ENGINE_BUSY', message: expect.stringContaining('not answered') };
  expect([await carol.buy(99), await carol.buy(98)]).toMatchObject([refusal, refusal]);
  expect(await depth()).toMatchObject({ asks: [['100', '1']], updateId: 1 });
  expect(await alice.orders()).toMatchObject([{ id: '1' }]);

  const gold = await feed('?symbols=local:GOLD');
  disk.end('hang');
  expect((await inFlight).body.matches).toMatchObject([{ orderId: '1' }]);
  expect((await retry).text).toBe((await inFlight).text);
  expect(await gold.next({ type: 'top' })).toMatchObject({ bid: null });
  expect((await carol.buy(99)).order.id).toBe('4');
});

test('a book is stalled when the removal of an expired order is what hangs, and then fails', async () => {
  const { alice, depth, disk, untilBook, untilLogged } = await start();
  await alice.buy(1, 1, { gtt: 3000 });
  disk.begin('hang');
  await untilBook('local:MAIN', { reason: 'stalled' });
  await untilLogged('cannot be written: the disk has not answered');
  disk.begin('sync');
  disk.end('hang');
  await untilLogged('cannot be written: Input/output error');
  disk.end('sync');
  await expect.poll(depth).toMatchObject({ bids: [], asks: [['100', '1']] });
});

test('a shutdown waits for a commit, however long that hangs', async () => {
  const { alice, bob, child, disk, exited, untilLogged } = await start();
  // Its expiry marks a time beyond the 10 s that Fastify gives a hook by default.
  await alice.buy(1, 1, { market: 'GOLD', gtt: 12_000 });
  disk.begin('hang');
  const inFlight = bob.buy(100);
  await untilLogged('A sync hangs');
  child.kill('SIGTERM');
  await untilLogged(/local:GOLD.*stalled/);
  disk.end('hang');
  expect([(await inFlight).order.status, await exited]).toEqual(['filled', 0]);
});

test('a failed sync changes nothing, and the next one works', async () => {
  const { bob, disk } = await start();
  disk.begin('sync');
  expect(await bob.buy(100)).toMatchObject({ statusCode: 503, code: 'STORE_FAILED' });
  disk.end('sync');
  expect((await bob.buy(100)).matches).toMatchObject([{ orderId: '1' }]);
});

test('a store that cannot go on ends the process, and is whole after a restart', async () => {
  const { bob, disk, exited, restart, untilLogged } = await start();
  disk.begin('meta');
  expect(await bob.buy(100)).toMatchObject({ statusCode: 503, code: 'STORE_FAILED' });
  expect(await exited).toBe(1);
  await untilLogged(/Cannot keep orders in .* any longer: Input\/output error/);
  expect(await (await restart()).depth()).toMatchObject({ asks: [['100', '1']], updateId: 1 });
});
