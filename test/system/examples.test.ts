// Each example runs as its page prints it, but for the gateway's port.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { crc32 } from 'node:zlib';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { startServer } from '../support/gateway.js';
import { ensureApt, ROOT, run } from './support/tools.js';

/** The first block of code on a page that holds `text`. */
function printed(page, text) {
  const blocks = readFileSync(join(ROOT, page), 'utf8').matchAll(/^```\w+\n(.*?)^```/gms);
  return [...blocks].map(([, code]) => code).find((code) => code.includes(text));
}

test('library.js prices an order, prints the tops of both books, and ends', async () => {
  const output = await run('sh', ['-c', printed('examples/README.md', 'library.js')], { cwd: ROOT });
  expect(output).toMatch(/^Buying 2 BTC costs [\d.]+ USDT$/m);
  expect(output).toMatch(/^BTCUSDT [\d.]+ [\d.]+$/m);
  expect(output).toMatch(/^okx:BTC-USDT [\d.]+ [\d.]+$/m);
});

test("the program of the library's guide prints a quote and prices, and ends", async () => {
  const program = printed('docs/guides/library.md', 'openBooks');
  const output = await run('node', ['--input-type=module', '--eval', program], { cwd: ROOT });
  expect(output).toMatch(/complete: true.*^okx:BTCUSDT [\d.]+$/ms);
});

describe('checked_book.py', () => {
  beforeAll(() => ensureApt('/usr/lib/python3/dist-packages/websockets', 'python3-websockets'));

  function start(port, symbol = 'BTCUSDT') {
    const command = printed('examples/README.md', 'checked_book.py')
      .replace('8080', port)
      .replace('BTCUSDT', symbol);
    // Only the system's Python sees apt's packages.
    const child = spawn('sh', ['-c', `exec ${command}`], { cwd: ROOT, env: { PATH: '/usr/bin:/bin' } });
    onTestFinished(() => child.kill('SIGKILL'));
    const lines = [];
    for (const stream of [child.stdout, child.stderr])
      createInterface(stream).on('line', (line) => lines.push(line));
    return { lines, ended: once(child, 'close') };
  }

  test("keeps the demo's book, names a wrong symbol, and ends with the gateway", async () => {
    const gateway = await startServer(['--demo', '--no-stdout']);
    await gateway.untilAllLive();
    const { port } = new URL(gateway.url);
    const feed = await gateway.feed('?symbols=BTCUSDT');
    const [python, wrong] = [start(port), start(port, 'BTCUSD')];
    await expect.poll(() => python.lines.length).toBeGreaterThan(20);
    expect([(await wrong.ended)[0], ...wrong.lines]).toEqual([
      1,
      expect.stringContaining('Did you mean BTCUSDT?'),
    ]);
    gateway.child.kill();
    await python.ended;

    expect(python.lines.pop()).toBe('The gateway has stopped');
    expect(python.lines.join()).not.toContain('a check failed');
    const tops = feed.events
      .filter(({ type }) => type === 'top')
      .map((top) => `BTCUSDT ${top.updateId} bid ${top.bid} x ${top.bidQty} ask ${top.ask} x ${top.askQty}`);
    const idOf = (line) => line.split(' ')[1];
    const compared = python.lines.filter((line) => tops.map(idOf).includes(idOf(line)));
    expect(compared.length).toBeGreaterThan(0);
    expect(tops).toEqual(expect.arrayContaining(compared));
  });

  test('shows no price after a lost delta or a wrong checksum, and asks for a new snapshot', async () => {
    const snapshot = {
      type: 'snapshot',
      bids: [
        ['10', '1'],
        ['9', '2'],
      ],
      asks: [],
      updateId: 1,
      checksum: crc32('10:1,9:2'),
    };
    const delta = {
      type: 'delta',
      bids: [['10', '0']],
      asks: [],
      prevUpdateId: 1,
      updateId: 2,
      checksum: crc32('9:2'),
    };
    const answers = [{ ...delta, prevUpdateId: 0 }, { ...delta, checksum: 0 }, delta];
    const server = new WebSocketServer({ host: '127.0.0.1', port: 0 }).on('connection', (socket) =>
      socket.on('message', () =>
        [snapshot, answers.shift()].forEach((event) => socket.send(JSON.stringify(event))),
      ),
    );
    onTestFinished(() => server.close());
    await once(server, 'listening');

    const { lines } = start(server.address().port);
    const [first, failed] = ['BTCUSDT 1 bid 10 x 1 ask none', 'BTCUSDT has no price: a check failed'];
    await expect
      .poll(() => lines)
      .toEqual([first, failed, first, failed, first, 'BTCUSDT 2 bid 9 x 2 ask none']);
  });
});
