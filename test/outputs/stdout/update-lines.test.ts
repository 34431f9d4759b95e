import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MAX_BACKLOG_BYTES } from '../../../src/util/bounded-writer.js';
import { clientsFor } from '../../support/gateway.js';
import { MAIN } from '../../support/process.js';
import { startScriptedBook } from '../../support/scripted-book.js';

const BOOK = { bids: [['100000', '1']], asks: [['100001', '1']] };
const FAR_BID = { bids: [['5.00', '1.00']] };

describe('the stdout line', () => {
  test('is printed for each diff, whether or not the top changed, and nothing else is', async () => {
    const { gateway, sendDiff } = await startScriptedBook({ ...BOOK, args: ['--log-level', 'trace'] });
    sendDiff(FAR_BID);
    sendDiff({});
    await gateway.untilBook('BTCUSDT', sendDiff({ bids: [['100000.10', '1.00']] }));
    gateway.child.kill();
    await gateway.exited;

    expect(gateway.lines).toEqual([
      '{"symbol":"BTCUSDT","ask":100001.00,"bid":100000.00,"ts":1672515782136}',
      '{"symbol":"BTCUSDT","ask":100001.00,"bid":100000.00,"ts":1672515782137}',
      '{"symbol":"BTCUSDT","ask":100001.00,"bid":100000.10,"ts":1672515782138}',
    ]);
  });

  test('is off with --no-stdout', async () => {
    const { gateway, sendDiff } = await startScriptedBook({ ...BOOK, args: ['--no-stdout'] });
    await gateway.untilBook('BTCUSDT', sendDiff(FAR_BID));
    gateway.child.kill();
    await gateway.exited;
    expect(gateway.lines).toEqual([]);
  });
});

describe('a reader of stdout', () => {
  const warnings = (gateway) => gateway.logs().filter(({ msg }) => msg.startsWith('stdout'));

  async function overflow() {
    const symbol = 'LONG'.repeat(5);
    const { gateway, sendDiff } = await startScriptedBook({ ...BOOK, symbol, readStdout: false });
    let sent = 0;
    do {
      const diffs = Array.from({ length: 5000 }, () => sendDiff({}));
      sent += diffs.length;
      await gateway.untilBook(symbol, diffs.at(-1));
    } while (sent < 100_000 && (await gateway.metric('stdout_dropped_total')) < 1000);
    return { gateway, sendDiff, sent };
  }

  test('that is slow loses whole lines past the bound, which are counted and logged once', async () => {
    const { gateway, sendDiff, sent } = await overflow();
    const dropped = await gateway.metric('stdout_dropped_total');
    const lines = [];
    createInterface(gateway.child.stdout).on('line', (line) => lines.push(line));

    await expect.poll(() => lines.length).toBe(sent - dropped);
    expect(lines.join('\n').length).toBeLessThan(MAX_BACKLOG_BYTES * 1.25);
    expect(lines.filter((line) => JSON.parse(line).bid !== 100000)).toEqual([]);
    expect(warnings(gateway)).toMatchObject([{ level: 'warn', msg: expect.stringContaining('keeping up') }]);

    const { ts } = sendDiff({});
    await expect.poll(() => JSON.parse(lines.at(-1)).ts).toBe(ts);
  });

  test('that never reads does not keep the process from exiting', async () => {
    const { gateway } = await overflow();
    gateway.child.kill();
    expect(await gateway.exited).toBe(0);
  });

  test.skipIf(process.platform === 'win32')('such as head may leave, and the server goes on', async () => {
    const pipeline = 'sh -c \'echo $$ >&3; exec "$@"\' sh "$@" | head -n 1';
    const command = [process.execPath, MAIN, '--demo', '--port', '0'];
    const shell = spawn('sh', ['-c', pipeline, 'sh', ...command], {
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    });
    const pid = Number(String((await once(shell.stdio[3], 'data'))[0]));
    onTestFinished(() => void process.kill(pid, 'SIGKILL'));
    const logs = [];
    // The shell adds a word of its own when the gateway is killed.
    createInterface(shell.stderr).on('line', (line) => line.startsWith('{') && logs.push(JSON.parse(line)));

    await expect.poll(() => warnings({ logs: () => logs })).toHaveLength(1);
    const gateway = clientsFor(logs.find(({ url }) => url).url);
    await expect.poll(() => gateway.metric('stdout_dropped_total')).toBeGreaterThan(3);
    expect((await gateway.request('/books/BTCUSDT/top')).status).toBe(200);
    expect(warnings({ logs: () => logs })).toMatchObject([{ msg: expect.stringContaining('closed') }]);
  });
});
