import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { startExchange, startGateway, startServer } from '../support/gateway.js';
import { runDepthgate } from '../support/process.js';
import { connectRaw } from '../support/raw-http.js';
import { scratchFile } from '../support/scratch.js';

describe('the command', () => {
  test('prints its version, and the help of the command that was named', async () => {
    const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
    expect(await runDepthgate(['simulate', '--version'])).toEqual({ code: 0, lines: [version], stderr: '' });
    for (const args of [
      ['replay', '--port', 'bad', '--help'],
      ['help', 'replay'],
    ]) {
      const { code, lines } = await runDepthgate(args);
      expect([code, lines.some((line) => line.includes('--speed'))]).toEqual([0, true]);
    }
  });

  test('exits 2 on a wrong setting, with one line and no stack trace', async () => {
    expect(await runDepthgate(['--demo'], { env: { DEPTHGATE_PORT: '99999' } })).toEqual({
      code: 2,
      lines: [],
      stderr: 'depthgate: DEPTHGATE_PORT is "99999", but it must be a whole number from 0 to 65535',
    });
  });

  test.each([
    ['apiKeys: ["${API_KEY}"]', 401, false],
    ['apiKeys: []', 200, true],
  ])(
    'with %s in its file answers %i to no key, and warns only if it is open',
    async (text, status, warns) => {
      const args = ['--demo', '--config', scratchFile('settings.yaml', text)];
      const gateway = await startServer(args, { env: { API_KEY: 'hush' } });
      expect((await gateway.request('/books')).status).toBe(status);
      expect((await gateway.request('/books?key=hush')).status).toBe(200);
      expect(gateway.stderr.some((line) => line.includes('No API key is asked for'))).toBe(warns);
    },
  );

  test.each(['--demo', 'simulate'])('%s exits 1 if the port is in use', async (command) => {
    const { port } = await startExchange();
    expect(await runDepthgate([command, '--port', String(port), '--log-level', 'error'])).toEqual({
      code: 1,
      lines: [],
      stderr: `depthgate: Cannot listen on 127.0.0.1:${port}: the port is in use. Choose another with --port`,
    });
  });

  test('runs with settings from a flag, a variable and a file at once', async () => {
    const file = scratchFile('settings.yaml', 'demo: true\nport: 1\nsymbols: BTCUSDT\napiKeys: from-file');
    const env = { DEPTHGATE_PORT: '2', DEPTHGATE_SYMBOLS: 'solusdt' };
    const gateway = await startServer(['--demo', '--config', file], { env });

    expect(Number(new URL(gateway.url).port)).toBeGreaterThan(2);
    expect((await gateway.request('/books')).status).toBe(401);
    expect((await gateway.json('/books?key=from-file')).books).toMatchObject([{ symbol: 'SOLUSDT' }]);
  });
});

describe('on SIGTERM', () => {
  async function startDraining(delay) {
    const gateway = await startGateway(await startExchange({ tickMs: 20 }), ['--drain-delay', delay]);
    await gateway.untilAllLive();
    expect((await gateway.request('/readyz')).status).toBe(200);
    const feed = await gateway.feed('?symbols=*');
    gateway.child.kill('SIGTERM');
    return { gateway, feed };
  }

  test('readiness fails first while all else goes on, until a second signal cuts the delay short', async () => {
    const { gateway, feed } = await startDraining('600');
    await expect.poll(() => gateway.json('/readyz')).toMatchObject({ statusCode: 503, message: 'draining' });
    expect((await gateway.request('/healthz')).status).toBe(200);
    expect((await gateway.request('/books/BTCUSDT/top')).status).toBe(200);
    const [events, lines] = [feed.events.length, gateway.lines.length];
    await expect.poll(() => feed.events.length > events && gateway.lines.length > lines).toBe(true);

    // Signals in quick succession count as one.
    const signals = setInterval(() => gateway.child.kill('SIGINT'), 100);
    expect(await feed.closed.finally(() => clearInterval(signals))).toBe(1001);
    expect(await gateway.exited).toBe(0);
  });

  test('the process ends after the delay, though clients hang on', async () => {
    const { gateway, feed } = await startDraining('1');
    feed.socket.pause();
    (await connectRaw(gateway.url)).write('GET /books HTT');

    expect(await gateway.exited).toBe(0);
    feed.socket.resume();
    expect(await feed.closed).toBe(1001);
  });
});
