import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startApp } from '../../support/app.js';
import { freePort } from '../../support/free-port.js';
import { FAR_HOST, MAIN, runDepthgate, spawnDepthgate } from '../../support/process.js';

const hasScript = String(spawnSync('script', ['--version']).stdout).includes('util-linux');
const LEAVE = '\x1b[?25h\x1b[?1049l';

/** Runs `watch` in a real terminal, between two readings of the terminal's modes. */
async function watchInTerminal(env) {
  const app = await startApp();
  const watch = `'${process.execPath}' '${MAIN}' watch BTCUSDT --url ${app.url}`;
  const command = `stty cols 60 rows 12; stty -g; sh -c "echo pid \\$\\$; exec ${watch}"; echo "exit $?"; stty -g`;
  const terminal = spawn('script', ['-qec', command, '/dev/null'], {
    env: { PATH: process.env.PATH, ...env },
  });
  onTestFinished(() => void terminal.kill('SIGKILL'));
  let output = '';
  terminal.stdout.on('data', (chunk) => (output += chunk));
  await expect.poll(() => output).toContain('spread 1  mid 100.5');
  return { terminal, output: () => output, pid: Number(/pid (\d+)/.exec(output)[1]) };
}

describe('depthgate watch', () => {
  test("takes a name in its exchange's spelling", async () => {
    const app = await startApp({ symbols: ['okx:BTCUSDTSWAP'] });
    const watch = spawnDepthgate(['watch', 'okx:BTC-USDT-SWAP', '--url', app.url]);
    await expect.poll(() => watch.lines.at(-1)).toContain('okx:BTCUSDTSWAP live bid 100 x 1');
  });

  test('reaches a far gateway that also has a dead IPv6 address', async () => {
    const app = await startApp();
    const url = app.url.replace('127.0.0.1', 'localhost');
    const watch = spawnDepthgate(['watch', 'BTCUSDT', '--url', url], { nodeArgs: FAR_HOST });
    await expect.poll(() => watch.lines.at(-1)).toContain('BTCUSDT live bid 100 x 1');
  });

  test('prints plain lines on a pipe, says why there is no price, and ends with its reader', async () => {
    const app = await startApp({ apiKeys: ['secret'] });
    app.market.provenance = 'replay';
    const watch = spawnDepthgate(['watch', 'btc/usdt', '--url', new URL(app.url).host], {
      env: { DEPTHGATE_KEY: 'secret' },
    });
    const lastLine = () => watch.lines.at(-1);

    await expect
      .poll(lastLine)
      .toBe('1970-01-01T00:00:01.000Z BTCUSDT live bid 100 x 1 ask 101 x 2 spread 1 mid 100.5');
    await expect.poll(() => watch.stderr).toEqual(['Replayed data: these prices are from a recording']);
    app.goDown('BTCUSDT', 'gap');
    await expect.poll(lastLine).toContain('BTCUSDT no price. Syncing: gap. An update was lost');

    watch.child.stdout.destroy();
    app.goLive('BTCUSDT');
    expect(await watch.exited).toBe(0);
    expect(watch.stderr).toHaveLength(1);
  });

  test('names what is wrong at the start', async () => {
    const { url } = await startApp({ apiKeys: ['secret'] });
    const cases = [
      [['--url', url], 2, 'Name one book'],
      [['BTCUSDT', '--url', url], 2, 'needs an API key. Give it with --key'],
      [['BTCUSDT', '--url', url, '--key', 'wrong'], 2, 'refused the API key'],
      [['BTCUSD', '--url', url, '--key', 'secret'], 2, 'Did you mean BTCUSDT?'],
      [['X'.repeat(101), '--url', url, '--key', 'secret'], 2, 'must be a name of 1 to 100'],
      [['BTCUSDT', '--url', `${url}/other`], 1, 'did not answer with a book'],
      [['BTCUSDT', '--url', `http://127.0.0.1:${await freePort()}`], 1, 'No gateway answers at'],
    ];
    for (const [args, code, message] of cases) {
      expect(await runDepthgate(['watch', ...args])).toEqual({
        code,
        lines: [],
        stderr: expect.stringContaining(message),
      });
    }
  });

  test.skipIf(!hasScript).each([
    ['q', {}, ({ terminal }) => terminal.stdin.write('q')],
    ['Ctrl-C', { NO_COLOR: '1' }, ({ terminal }) => terminal.stdin.write('\x03')],
    ['SIGTERM', {}, ({ pid }) => process.kill(pid)],
  ])('restores the terminal on %s, and colors it as %j asks', async (_name, env, end) => {
    const watch = await watchInTerminal(env);
    end(watch);
    await once(watch.terminal, 'close');

    const [screen, after] = watch.output().split(LEAVE);
    expect(after.trim().split('\r\n')).toEqual(['exit 0', screen.split('\r\n')[0]]);
    expect(screen.includes('\x1b[0m')).toBe(!env.NO_COLOR);
  });
});
