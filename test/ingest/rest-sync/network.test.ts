import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer as createTcpServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { generate } from 'selfsigned';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { poll, simulateClock } from '../../support/clock.js';
import { startExchange, startGateway } from '../../support/gateway.js';
import { FAR_HOST, runDepthgate } from '../../support/process.js';
import { startProxy } from '../../support/proxy.js';
import { BTC, follow, manySymbols } from './harness.js';

const { private: key, cert } = await generate([{ name: 'commonName', value: 'localhost' }], {
  keyType: 'ec',
  algorithm: 'sha256',
  extensions: [{ name: 'subjectAltName', altNames: [{ type: 2, value: 'localhost' }] }],
});
const directory = mkdtempSync(join(tmpdir(), 'depthgate-tls-'));
const TRUSTED = { NODE_EXTRA_CA_CERTS: join(directory, 'ca.pem') };
writeFileSync(TRUSTED.NODE_EXTRA_CA_CERTS, cert);
afterAll(() => rmSync(directory, { recursive: true }));

async function startSecureExchange(host = 'localhost') {
  const exchange = await startExchange({ tls: { key, cert } });
  const authority = `${host}:${exchange.port}`;
  return { ...exchange, restUrl: `https://${authority}`, wsUrl: `wss://${authority}` };
}

/** A TCP relay to `exchange`. */
async function startMiddlebox(exchange) {
  const sockets = [];
  const server = createTcpServer((socket) => {
    sockets.push(socket.on('error', () => undefined));
    socket.pipe(connect(exchange.port, '127.0.0.1').on('error', () => socket.destroy())).pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return { port: server.address().port, sockets };
}

async function expectBothRefused(gateway, exchange, cause) {
  const messages = () => gateway.logs().map(({ msg }) => msg);
  await poll(messages).toContainEqual(expect.stringMatching(`listing.*${cause}`));
  await poll(messages).toContainEqual(expect.stringMatching(`Stream connection failed.*${cause}`));
  await gateway.untilBook(BTC, { reason: 'disconnected', detail: expect.stringMatching(cause) });
  expect(exchange.stats.requests).toEqual([]);
  expect(exchange.stats.connectionAttempts).toBe(0);
}

describe('TLS, for REST and streams alike', () => {
  test('accepts a trusted certificate', async () => {
    const gateway = await startGateway(await startSecureExchange(), [], { env: TRUSTED });

    await poll(() => gateway.lines.length).toBeGreaterThan(0);
  });

  test('refuses one that is not trusted', async () => {
    const exchange = await startSecureExchange();

    await expectBothRefused(await startGateway(exchange), exchange, 'self-signed');
  });

  test('refuses one for another host', async () => {
    const exchange = await startSecureExchange('127.0.0.1');

    await expectBothRefused(await startGateway(exchange, [], { env: TRUSTED }), exchange, 'altnames');
  });
});

describe('HTTPS_PROXY', () => {
  test('carries REST and streams, with a password that is never logged', async () => {
    const exchange = await startSecureExchange();
    const { host, tunnels } = await startProxy(exchange);
    const env = { ...TRUSTED, HTTPS_PROXY: `http://user:hunter2@${host}` };
    const gateway = await startGateway(exchange, ['--log-level', 'debug'], { env });

    await gateway.untilAllLive();
    const authorization = `Basic ${btoa('user:hunter2')}`;
    expect(tunnels[0]).toMatchObject({ target: `localhost:${exchange.port}`, authorization });
    expect(tunnels.length).toBeGreaterThanOrEqual(2);
    for (const { socket } of tunnels) socket.destroy();
    await poll(() => gateway.metric('resyncs_total{symbol="BTCUSDT",reason="disconnected"}')).toBe(1);
    expect(gateway.stderr.join()).not.toContain('hunter2');
  });

  test('does not weaken the check of certificates', async () => {
    const exchange = await startSecureExchange();
    const { host } = await startProxy(exchange);
    const gateway = await startGateway(exchange, [], { env: { HTTPS_PROXY: `http://${host}` } });

    await expectBothRefused(gateway, exchange, 'self-signed');
  });

  test('gives way to NO_PROXY', async () => {
    const exchange = await startSecureExchange();
    const { host, tunnels } = await startProxy(exchange);
    const env = { ...TRUSTED, HTTPS_PROXY: `http://${host}`, NO_PROXY: 'localhost' };

    await (await startGateway(exchange, [], { env })).untilAllLive();
    expect(tunnels).toEqual([]);
  });

  test('is named when it refuses, and Binance is not blamed', async () => {
    const exchange = await startSecureExchange();
    const { host } = await startProxy(exchange, 403);
    const gateway = await startGateway(exchange, [], { env: { HTTPS_PROXY: `http://${host}` } });

    await expectBothRefused(gateway, exchange, `the proxy ${host} answered HTTP 403`);
  });

  test('is named when it stays silent, and its sockets are let go', async () => {
    simulateClock();
    const exchange = await startExchange();
    const { host, tunnels } = await startProxy(exchange, 0);
    const client = follow(exchange, { proxyFor: () => `http://${host}` });

    await poll(() => client.book(BTC).problem.detail).toContain(`the proxy ${host} does not answer`);
    await poll(() => tunnels.slice(0, 2).map(({ socket }) => socket.readable)).toEqual([false, false]);
  });

  test.each(['socks5://user:hunter2@127.0.0.1:1', 'http://user:hunter2@'])('may not be %s', async (proxy) => {
    const { restUrl, wsUrl } = await startSecureExchange();
    const args = ['--rest-url', restUrl, '--ws-url', wsUrl, '--port', '0'];
    const { code, stderr } = await runDepthgate(args, { env: { HTTPS_PROXY: proxy } });

    expect(code).toBe(2);
    expect(stderr).toContain('Write it as http://HOST:PORT');
    expect(stderr).not.toContain('hunter2');
  });
});

describe('a far host that also has a dead IPv6 address is reached', () => {
  const nodeArgs = FAR_HOST;

  test('for REST and streams', async () => {
    const gateway = await startGateway(await startSecureExchange(), [], { env: TRUSTED, nodeArgs });

    await gateway.untilAllLive();
  });

  test('as a proxy', async () => {
    const exchange = await startSecureExchange();
    const { host } = await startProxy(exchange);
    const env = { ...TRUSTED, HTTPS_PROXY: `http://${host.replace('127.0.0.1', 'localhost')}` };

    await (await startGateway(exchange, [], { env, nodeArgs })).untilAllLive();
  });
});

test.each([
  ['drops', false],
  ['resets', false],
  ['drops', true],
])('one failure empties the pool when a middlebox %s its connections (proxy: %s)', async (how, hasProxy) => {
  simulateClock();
  const symbols = manySymbols(12);
  const exchange = await startExchange({ symbols, levels: 20, weightLimit: 1e6 });
  const middlebox = await startMiddlebox(exchange);
  const restUrl = `http://127.0.0.1:${middlebox.port}`;
  const proxy = hasProxy ? `http://${(await startProxy(middlebox)).host}` : '';
  const client = follow(exchange, { symbols, restUrl, proxyFor: (url) => (url === restUrl ? proxy : '') });
  await client.untilAllLive();
  expect(middlebox.sockets.length).toBeGreaterThan(8);
  for (const socket of middlebox.sockets)
    socket
      .unpipe()
      .on('data', () => how === 'resets' && socket.resetAndDestroy())
      .resume();
  exchange.faults.diffs('lose', { symbol: symbols[0] });

  await client.until(symbols[0], 'snapshot-failed');
  await poll(() => client.state(symbols[0]), { timeout: 1000 }).toBe('live');
});
