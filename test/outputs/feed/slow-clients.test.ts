import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { BEHIND_BYTES, MAX_UNSENT_BYTES } from '../../../src/outputs/feed/subscriber.js';
import { startApp } from '../../support/app.js';
import { startServer } from '../../support/gateway.js';

/** A long name makes large events, which fill the kernel's buffers sooner. */
const BUSY = 'BUSY'.repeat(500);

/** Connects a client that echoes no ping, so is judged by `unsent`: what the server holds for it. It stops reading. */
async function connectStalled(app, query = '?symbols=*') {
  const feed = await app.feed(query, { autoPong: false });
  const serverSide = app.connections.at(-1);
  feed.socket.pause();
  return { ...feed, unsent: () => serverSide.writableLength };
}

async function churn(app, turns) {
  for (let turn = 0; turn < turns; turn++) {
    for (let i = 0; i < 10; i++) app.update(BUSY, { asks: [['101', String(3 + i)]] });
    await setImmediate();
  }
}

async function churnUntilBehind(app, stalled) {
  for (let turn = 0; turn < 5000 && stalled.unsent() <= BEHIND_BYTES; turn++) await churn(app, 1);
}

describe('a client that reads too slowly', () => {
  test('gets the newest state in place of a backlog, while another misses nothing', async () => {
    const app = await startApp({ symbols: [BUSY, 'DOWN', 'BACK'] });
    const healthy = await app.feed(`?symbols=${BUSY}`);
    const slow = await connectStalled(app);
    await churnUntilBehind(app, slow);
    const behindFrom = app.market.find(BUSY).updateId;

    await churn(app, 100);
    const last = app.update(BUSY, { bids: [['100.5', '1']] });
    for (const symbol of ['DOWN', 'BACK']) {
      app.update(symbol, { bids: [['100.5', '1']] });
      app.goDown(symbol, 'gap');
    }
    app.goLive('BACK', { updateId: 50 });
    expect(await app.metric('feed_clients_behind')).toBe(1);
    expect(slow.unsent()).toBeLessThan(2 * BEHIND_BYTES);

    slow.socket.resume();
    await slow.next({ symbol: 'BACK', updateId: 50 });
    expect(slow.events.slice(-5)).toMatchObject([
      { type: 'top', symbol: BUSY, updateId: behindFrom },
      { type: 'status', symbol: 'DOWN', reason: 'gap' },
      { type: 'status', symbol: 'BACK', status: 'live' },
      { type: 'top', symbol: BUSY, updateId: last, bid: '100.5' },
      { type: 'top', symbol: 'BACK', updateId: 50 },
    ]);
    await expect.poll(() => healthy.events.at(-1).updateId).toBe(last);
    expect(healthy.ofType('top').map(({ updateId }) => updateId)).toEqual(
      Array.from({ length: last }, (_, i) => i + 1),
    );

    const next = app.update(BUSY, { bids: [['100.6', '1']] });
    await expect.poll(() => slow.events.at(-1).updateId).toBe(next);
  });

  test('is closed with 1013 if it stays stalled, even if it sends pongs unasked', async () => {
    const app = await startApp({ symbols: [BUSY], clientTimeoutMs: 600 });
    const stalled = await connectStalled(app);
    const pongs = setInterval(() => stalled.socket.pong(), 20);
    void stalled.closed.then(() => clearInterval(pongs));
    await churnUntilBehind(app, stalled);

    await expect.poll(() => app.metric('feed_stalled_clients_total')).toBe(1);
    stalled.socket.resume();
    expect(await stalled.closed).toBe(1013);
  });

  test('cannot make the server hold much by asking for every book again and again', async () => {
    const symbols = Array.from({ length: 100 }, (_, i) => `${'X'.repeat(200)}${i}`);
    const app = await startApp({ symbols });
    const greedy = await connectStalled(app, '');
    for (let i = 0; i < 1500; i++) greedy.send({ op: 'subscribe', symbols: ['*'] });

    await expect.poll(() => greedy.unsent()).toBeGreaterThan(MAX_UNSENT_BYTES);
    expect(greedy.unsent()).toBeLessThan(MAX_UNSENT_BYTES * 2);
    await expect.poll(() => app.metric('feed_stalled_clients_total')).toBe(1);
    greedy.socket.resume();
    expect(await greedy.closed).toBe(1013);
  });

  test('cannot make the server hold much by flooding it with pings', async () => {
    const app = await startApp({ symbols: [BUSY] });
    const stalled = await connectStalled(app);
    const [serverSide] = app.connections;
    await churnUntilBehind(app, stalled);
    const pings = 20_000;
    for (let i = 0; i < pings; i++) stalled.socket.ping(Buffer.alloc(125));

    await expect.poll(() => serverSide.bytesRead).toBeGreaterThan(pings * 131);
    expect(stalled.unsent()).toBeLessThan(3 * BEHIND_BYTES);
    stalled.socket.resume();
    expect(await stalled.closed).toBe(1008);
  });
});

describe('--client-timeout', () => {
  test.skipIf(process.platform === 'win32')(
    'finds a dead peer by ping, and spares an idle one even when the gateway itself was frozen',
    async () => {
      const gateway = await startServer(['--demo', '--client-timeout', '0.9']);
      const idle = await gateway.feed();
      let pings = 0;
      idle.socket.on('ping', () => pings++);
      const dead = await gateway.feed('', { autoPong: false });
      expect(await dead.closed).toBe(1013);

      gateway.child.kill('SIGSTOP');
      await new Promise((resolve) => setTimeout(resolve, 1000));
      const pingsBefore = pings;
      gateway.child.kill('SIGCONT');
      await expect.poll(() => pings).toBeGreaterThan(pingsBefore + 1);
      expect(await gateway.metric('feed_clients')).toBe(1);
    },
  );
});
