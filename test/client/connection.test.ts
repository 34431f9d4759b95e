import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { Link } from '../../src/client/link.js';
import { startApp } from '../support/app.js';
import { freePort } from '../support/free-port.js';
import { startServer } from '../support/gateway.js';
import { FAR_HOST, spawnDepthgate } from '../support/process.js';
import { startClient } from './harness.js';

test('it waits for a gateway, voids its prices when it stops, and follows its successor', async () => {
  const port = String(await freePort());
  const startDemo = (symbols) => spawnDepthgate(['--demo', '--port', port, '--symbols', symbols]);
  const { follow, errors } = startClient(`http://127.0.0.1:${port}`);
  const [btc, sol, all] = [follow('BTCUSDT'), follow('SOLUSDT'), follow('*')];
  await btc.until({ status: 'offline', detail: expect.stringContaining('ECONNREFUSED') });

  const first = startDemo('BTCUSDT,ETHUSDT');
  await btc.until({ status: 'live' });
  await all.until({ symbol: 'ETHUSDT', status: 'live' });
  await sol.until({ reason: 'unknown-symbol' });

  first.child.kill('SIGTERM');
  await first.exited;
  await btc.until({ status: 'offline', reason: 'connection-failed' });
  await all.until({ symbol: 'ETHUSDT', status: 'offline' });
  expect(errors).toContainEqual(expect.stringContaining('1001 (shutting down)'));

  startDemo('BTCUSDT,SOLUSDT');
  await btc.until({ status: 'live' });
  await sol.until({ status: 'live' });
  await all.until({ symbol: 'SOLUSDT', status: 'live' });
  await all.until({ symbol: 'ETHUSDT', status: 'unavailable' });
});

test('a gateway that freezes with its socket open counts as gone, until it thaws', async () => {
  const gateway = await startServer(['--demo']);
  const { follow, errors } = startClient(gateway.url, { timeoutMs: 1000 });
  const btc = follow('BTCUSDT');
  await btc.until({ status: 'live' });
  gateway.child.kill('SIGSTOP');
  await btc.until({ status: 'offline', detail: expect.stringContaining('no answer within 1000 ms') });
  // The next attempt hangs in its handshake.
  await expect.poll(() => errors.length).toBeGreaterThan(1);
  gateway.child.kill('SIGCONT');
  await btc.until({ status: 'live' });
});

test('a quiet book stays live for longer than the time-out', async () => {
  const app = await startApp();
  const { follow, errors } = startClient(app.url, { timeoutMs: 2000, maxLagMs: 0 });
  const btc = follow('BTCUSDT');
  await btc.until({ status: 'live' });
  let probes = 0;
  app.connections[0].on('data', () => probes++);
  await expect.poll(() => probes).toBeGreaterThanOrEqual(3);
  expect(btc.story()).toEqual(['connecting', '100']);
  expect(errors).toEqual([]);
});

test('the API key opens the feed, and a wrong one is named as the cause but not shown', async () => {
  const { url } = await startServer(['--demo', '--api-keys', 'right']);
  await startClient(url, { key: 'right' }).follow('BTCUSDT').until({ status: 'live' });
  const detail = `No feed from ${new URL(url).host}: the API key is missing or wrong (HTTP 401)`;
  await startClient(url, { key: 'secret' }).follow('BTCUSDT').until({ status: 'offline', detail });
});

test('an unknown event is passed over, and an unreadable one ends the connection', async () => {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => server.close());
  server.on('connection', (socket) => {
    socket.once('message', (request) => {
      const top = (bid) => JSON.stringify({ type: 'top', symbol: 'A', bid });
      const reply = JSON.stringify({ ...JSON.parse(request), type: 'subscribed' });
      for (const frame of [reply, '{"type":"news"}', top('1'), '{"type":"sta', top('2')]) socket.send(frame);
    });
  });
  await once(server, 'listening');
  const book = startClient(`ws://127.0.0.1:${server.address().port}`).follow('A');
  await expect.poll(() => book.story().slice(0, 4)).toEqual(['connecting', '1', 'connection-failed', '1']);
});

test('retries slow down to a jittered 5 s, start over after a good connection, and end on close', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const ignore = () => undefined;
  let socket;
  const open = (events) => ((socket = events), { send: ignore, close: ignore });
  const events = { ready: ignore, received: ignore, lagChanged: ignore, failed: ignore };
  const link = new Link(open, { timeoutMs: 60_000, maxLagMs: 3000 }, events);
  function waitAfterFailure() {
    const failedAt = performance.now();
    socket.failed('dropped');
    vi.advanceTimersToNextTimer();
    socket.opened();
    return performance.now() - failedAt;
  }

  const waits = Array.from({ length: 20 }, waitAfterFailure);
  waits.forEach((wait, failures) => {
    const ceiling = Math.min(5000, 250 * 2 ** failures);
    expect(wait).toBeGreaterThanOrEqual(ceiling / 2 - 1);
    expect(wait).toBeLessThanOrEqual(ceiling);
  });
  expect(new Set(waits.slice(5)).size).toBeGreaterThan(5);

  vi.advanceTimersByTime(6000);
  socket.received('{"type":"news"}');
  expect(waitAfterFailure()).toBeLessThanOrEqual(250);
  socket.failed('dropped');
  link.close();
  expect(vi.getTimerCount()).toBe(0);
});

test('it reaches a far gateway that also has a dead IPv6 address', async () => {
  const url = (await startApp()).url.replace('127.0.0.1', 'localhost');
  const program = `
    import { connect } from 'depthgate/client';
    const client = connect('${url}');
    client.top('BTCUSDT', ({ bid, detail }) => {
      if (!bid && !detail) return;
      console.log(bid ?? detail);
      client.close();
    });`;
  const args = [...FAR_HOST, '--input-type', 'module', '--eval', program];
  expect((await promisify(execFile)(process.execPath, args, { timeout: 20_000 })).stdout).toBe('100\n');
});
