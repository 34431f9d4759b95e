import { existsSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startExchange, startGateway, startServer } from '../support/gateway.js';
import { forbidImports, runDepthgate } from '../support/process.js';
import { scratchFile } from '../support/scratch.js';
import { ordersArguments, SECRET, startProcess, trader } from './harness.js';

test('a minted token trades, every output shows the market, and no book route can change it', async () => {
  const recordings = scratchFile('recordings');
  const [gateway, { lines }] = await Promise.all([
    startProcess(scratchFile('orders'), ['--record', recordings, '--admin-token', SECRET]),
    runDepthgate(['token', 'dora', '--token-lifetime', '600'], { env: { DEPTHGATE_ORDERS_SECRET: SECRET } }),
  ]);
  const { sub, iat, exp } = JSON.parse(Buffer.from(lines[0].split('.')[1], 'base64url'));
  expect([sub, Math.round((exp - iat) / 10)]).toEqual(['dora', 60]);

  const { order } = await trader(gateway, 'dora', lines[0]).buy(100);
  await expect
    .poll(() => gateway.lines)
    .toContain(`{"symbol":"local:MAIN","ask":null,"bid":100.00,"ts":${order.createdAt}}`);
  expect(await gateway.metric('updates_total{symbol="local:MAIN"}')).toBe(1);
  expect(await gateway.metric('orders_open')).toBe(1);
  expect(await gateway.json('/books/local:MAIN')).toMatchObject({ venue: 'local', base: null });
  for (const method of ['PUT', 'DELETE']) {
    const headers = { authorization: `Bearer ${SECRET}` };
    expect((await gateway.request('/books/local:MAIN', { method, headers })).status).toBe(400);
  }
  await gateway.untilAllLive();
  expect((await gateway.json('/books')).books.map(({ symbol }) => symbol)).toEqual(['BTCUSDT', 'local:MAIN']);

  gateway.child.kill('SIGTERM');
  expect(await gateway.exited).toBe(0);
  expect(gateway.stderr.join()).not.toContain(SECRET);
  expect(readdirSync(recordings).sort().join()).toMatch(/^btcusdt_\d+\.gz,local-main_\d+\.gz$/);
});

test('a demo without a secret logs curl lines that trade with each other', async () => {
  const gateway = await startServer(['--demo', '--orders-dir', scratchFile('orders')]);
  const examples = () =>
    gateway.logs().flatMap(({ msg }) => [...msg.matchAll(/curl (\S+) -H 'Authorization: (.+)' -d '(.+)'$/g)]);
  await expect.poll(examples).toHaveLength(2);
  const answers = [];
  for (const [, url, authorization, body] of examples()) {
    const headers = { authorization, 'content-type': 'application/x-www-form-urlencoded' };
    answers.push(await (await fetch(url, { method: 'POST', headers, body })).json());
  }
  expect(answers.map(({ order }) => order.status)).toEqual(['open', 'filled']);
});

test('without --orders-dir there are no routes, and nothing of the engine is loaded', async () => {
  const nodeArgs = forbidImports(/^(lmdb|fast-jwt)|^\.\/orders|\/orders\//);
  const [off, on] = await Promise.all([
    startGateway(await startExchange(), [], { nodeArgs }),
    runDepthgate(ordersArguments(scratchFile('orders')), { nodeArgs }),
  ]);
  expect((await off.request('/orders')).status).toBe(404);
  expect(on.stderr).toContain('Loaded ./orders.js');
});

const LOOPBACK = ['--rest-url', 'http://127.0.0.1:1', '--ws-url', 'ws://127.0.0.1:1'];

test.each([
  [LOOPBACK, '--orders-dir needs a secret'],
  [['--demo', '--orders-secret', 'hunter2'], '--orders-secret must have at least 32 characters'],
  [[...LOOPBACK, '--role', 'edge', '--nats-url', 'nats://127.0.0.1:1'], 'cannot go with --orders-dir'],
  [['replay', 'file'], '--orders-dir does not apply to "depthgate replay"'],
])('%j is wrong usage with --orders-dir, and makes no store', async (args, cause) => {
  const directory = scratchFile('orders');
  const { code, stderr } = await runDepthgate([...args, '--orders-dir', directory]);
  expect([code, stderr, existsSync(directory)]).toEqual([2, expect.stringContaining(cause), false]);
  expect(stderr).not.toContain('hunter2');
});

test.each([
  [['alice'], "needs the gateway's secret"],
  [['--orders-secret', SECRET], 'Name one user'],
])('token %j is wrong usage', async (args, cause) => {
  expect(await runDepthgate(['token', ...args])).toEqual({
    code: 2,
    lines: [],
    stderr: expect.stringContaining(cause),
  });
});

test('a directory is refused while another process has it, or if its orders would have no market', async () => {
  const directory = scratchFile('orders');
  const first = await startProcess(directory);
  const start = (...args) => runDepthgate([...ordersArguments(directory), '--port', '0', ...args]);
  expect(await start()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('another process is using it'),
  });
  expect((await first.alice.buy(100)).order.id).toBe('1');

  first.child.kill('SIGKILL');
  await first.exited;
  expect(await start('--orders-markets', 'GOLD')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('open orders in the market MAIN'),
  });
});
