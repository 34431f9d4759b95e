import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { dirname, join } from 'node:path';
import { writeFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startApp } from '../support/app.js';
import { startServer } from '../support/gateway.js';
import { saveFile, START_MS, traffic, upTo } from '../support/recording-files.js';

const DIFFS = 3000;
const CLIENT = new URL('../../dist/client/node.js', import.meta.url).href;

function startReplay(path, clients, ...args) {
  return startServer([
    'replay',
    path,
    '--speed',
    'max',
    '--no-stdout',
    '--wait-for-clients',
    clients,
    ...args,
  ]);
}

/** Resolves to the book's id once the replay stands still. */
async function untilStill(server) {
  const ids = [];
  const isStill = async () =>
    ids.push((await server.json('/books/A')).updateId) && ids.at(-1) > 0 && ids.at(-1) === ids.at(-5);
  await expect.poll(isStill).toBe(true);
  return ids.at(-1);
}

test('each client gets every event of all that it asks for, the same on every run, and then a clean close', async () => {
  // More views than the feed makes in one turn when it serves a market.
  const symbols = upTo(12).map((n) => `S${n}`);
  const depths = [5, 10, 20, 50, 100, 500, 1000];
  const folder = dirname(saveFile('.keep', ''));
  for (const symbol of symbols) writeFileSync(join(folder, symbol), traffic(symbol, 40).join(''));

  async function run() {
    const server = await startReplay(folder, '2');
    const [deep, early] = [await server.feed(), await server.feed('?symbols=S1&channel=bbo')];
    await early.next({ type: 'status' });
    expect((await server.json('/books/S1')).updateId).toBe(null);
    for (const depth of depths) deep.send({ op: 'subscribe', channel: 'book', symbols: '*', depth });
    expect(await Promise.all([deep.closed, early.closed, server.exited])).toEqual([1000, 1000, 0]);
    return [deep, early];
  }
  const [[deep, early], again] = await Promise.all([run(), run()]);
  const ids = [0, ...upTo(40)];
  expect(early.ofType('bbo').map(({ updateId }) => updateId)).toEqual(ids);
  for (const symbol of symbols) {
    const events = deep.events.filter((event) => event.symbol === symbol);
    for (const depth of depths)
      expect(events.filter((event) => event.depth === depth).map(({ updateId }) => updateId)).toEqual(ids);
  }
  expect(JSON.stringify(again.map(({ events }) => events))).toBe(JSON.stringify([deep.events, early.events]));
});

test('a client that pauses holds the replay past any timeout, and one that leaves holds it no more', async () => {
  const server = await startReplay(saveFile('a', traffic('A', DIFFS)), '2', '--client-timeout', '0.1');
  const [stayer, leaver] = [await server.feed('?symbols=A'), await server.feed('?symbols=A')];
  await new Promise((resolve) => {
    for (const { socket } of [stayer, leaver]) {
      socket.on('message', (bytes) => {
        if (JSON.parse(bytes).updateId === 1) resolve(socket.pause());
      });
    }
  });
  // All of it would fit the kernel's buffers.
  expect(await untilStill(server)).toBeLessThan(DIFFS / 4);
  stayer.socket.resume();
  expect(await untilStill(server)).toBeLessThan(DIFFS / 4);
  leaver.socket.terminate();
  expect(await stayer.closed).toBe(1000);
  expect(stayer.ofType('top').map(({ updateId }) => updateId)).toEqual([0, ...upTo(DIFFS)]);
});

test('a client that answers no ping still gets everything, from the books at --from on', async () => {
  const server = await startReplay(saveFile('a', traffic('A', DIFFS)), '1', '--from', String(START_MS + 105));
  const feed = await server.feed('?symbols=A', { autoPong: false });
  expect(await feed.closed).toBe(1000);
  expect(feed.ofType('top').map(({ updateId }) => updateId)).toEqual(upTo(DIFFS).slice(9));
});

test('the end waits for a client that stands still and has answered no ping', async () => {
  const app = await startApp({ awaitedClients: 1 });
  const feed = await app.feed('?symbols=BTCUSDT', { autoPong: false });
  await feed.next({ type: 'top' });
  feed.socket.pause();
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const finished = app.lockstep.finish();
  await setImmediate();
  vi.advanceTimersByTime(3_600_000);
  expect(app.connections[0].destroyed).toBe(false);
  feed.socket.resume();
  expect(await feed.closed).toBe(1000);
  await finished;
});

test('a signal ends the wait for clients, whose close does not pass for the end', async () => {
  const server = await startReplay(saveFile('a', traffic('A', 1)), '2');
  const feed = await server.feed('?symbols=A');
  await feed.next({ type: 'subscribed', lossless: true });
  server.child.kill('SIGINT');
  expect(await Promise.all([feed.closed, server.exited])).toEqual([1001, 0]);
});

test('depthgate/client loses nothing to a breakpoint, and lets its process exit at the end', async () => {
  const server = await startReplay(saveFile('a', traffic('A', DIFFS)), '1');
  const program = `
    import { connect } from '${CLIENT}';
    const client = connect('${server.url}', { maxLagMs: 500, onError: (error) => console.log(error.message) });
    client.trades('A', (event) => console.log(event.type));
    client.top('A', (top) => {
      console.log(top.updateId ?? top.reason);
      if (top.updateId === 7) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600);
    });`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', program]);
  onTestFinished(() => void child.kill('SIGKILL'));
  const [output, [code]] = await Promise.all([text(child.stdout), once(child, 'exit')]);
  const expected = ['connecting', 'starting', 0, ...upTo(DIFFS), 'closed'].map(String);
  expect([code, output.trimEnd().split('\n')]).toEqual([0, expected]);
});
