import { once } from 'node:events';
import { createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { startServer } from '../support/gateway.js';
import { runDepthgate, spawnDepthgate } from '../support/process.js';
import { diffEntry, saveFile, START_MS, traffic, upTo } from '../support/recording-files.js';

const replay = (...args) => runDepthgate(['replay', ...args, '--port', '0']);
/** More lines than a pipe and the backlog of stdout hold together. */
const MANY = 80_000;

test('replay prints the same lines at any speed, and exits 0', async () => {
  const files = ['A', 'B'].map((symbol, i) =>
    saveFile(`${symbol}.gz`, gzipSync(traffic(symbol, 50, { startMs: i }).join(''))),
  );
  const expected = upTo(50).flatMap((id) =>
    ['A', 'B'].map(
      (symbol, i) => `{"symbol":"${symbol}","ask":1000000.00,"bid":${id}.00,"ts":${START_MS + 10 * id + i}}`,
    ),
  );
  for (const run of await Promise.all([replay(...files), replay(...files, '--speed', 'max')])) {
    expect(run).toMatchObject({ code: 0, lines: expected });
    expect(run.stderr).toContain('Replay finished after 100 updates');
    expect(run.stderr).not.toContain('\x1b');
  }
});

/** Resolves once a replay that nobody reads has stopped to wait for its reader. */
async function startStalledReplay() {
  const args = ['replay', saveFile('a', traffic('A', MANY)), '--speed', 'max'];
  const server = await startServer(args, { readStdout: false });
  const ids = [];
  const hasStalled = async () => {
    ids.push((await server.json('/books/A')).updateId);
    return ids.at(-1) > 0 && ids.at(-1) === ids.at(-5);
  };
  await expect.poll(hasStalled).toBe(true);
  expect(ids.at(-1)).toBeLessThan(MANY);
  return server;
}

test('replay waits for a slow reader, and drops no line', async () => {
  const { child, exited } = await startStalledReplay();
  const lines = (await text(child.stdout)).trimEnd().split('\n');
  expect(lines.length).toBe(MANY);
  expect(lines.filter((line, i) => JSON.parse(line).bid !== i + 1)).toEqual([]);
  expect(await exited).toBe(0);
});

test.each([
  ['goes away', (child) => child.stdout.destroy()],
  ['never reads, and SIGINT comes', (child) => child.kill('SIGINT')],
])('replay exits 0 when its reader %s', async (_, end) => {
  const { child, exited } = await startStalledReplay();
  end(child);
  expect(await exited).toBe(0);
});

test('replay serves its books while it plays, and SIGINT ends a wait with exit 0', async () => {
  const path = saveFile('a', [...traffic('A', 1, { stepMs: 0 }), diffEntry(60_000, 'A', 2)]);
  const server = await startServer(['replay', path, '--speed', '0.01']);
  await expect.poll(() => server.json('/books/A/top')).toMatchObject({ bid: '1', updateId: 1 });
  server.child.kill('SIGINT');
  expect(await server.exited).toBe(0);
  expect(server.lines).toHaveLength(1);
});

test('replay warns of damage and of a book with no snapshot, and still exits 0', async () => {
  const cut = saveFile('cut', traffic('A', 3).join('').slice(0, -20));
  const secondDay = saveFile('b', traffic('B', 3).slice(1));
  const { code, lines, stderr } = await replay(cut, secondDay, '--speed', 'max');
  expect([code, lines.length]).toEqual([0, 2]);
  expect(stderr).toContain(`${cut}, line 4, is cut off`);
  expect(stderr).toContain('B never went live');
});

test('replay plays nothing if a file is missing, and exits 2 with one line that names it', async () => {
  const good = saveFile('a', traffic('A', 3));
  const { code, lines, stderr } = await replay(good, `${good}.missing`);
  expect([code, lines]).toEqual([2, []]);
  expect(stderr).toMatch(/^depthgate: Cannot read the recording \S+a\.missing \(.*no such file.*\)$/);
});

test('replay ends quietly once its stdout is closed, however much is left', async () => {
  const path = saveFile('a', traffic('A', 20_000, { stepMs: 50 }));
  const { child, exited, logs } = spawnDepthgate(['replay', path, '--port', '0'], { readStdout: false });
  await once(child.stdout, 'data');
  child.stdout.destroy();
  expect(await exited).toBe(0);
  expect(logs().filter(({ level }) => level !== 'info')).toEqual([]);
});

test.runIf(process.platform === 'linux')('replay fails when its stdout is a full disk', async () => {
  const args = ['replay', saveFile('a', traffic('A', 3)), '--speed', 'max', '--port', '0'];
  const { code, stderr } = await runDepthgate(args, { wrapper: ['sh', '-c', 'exec "$@" > /dev/full', 'sh'] });
  expect(code).toBe(1);
  expect(stderr).toContain('The lines on stdout are not complete: ENOSPC');
});

test('--from and --to cut a window, and what comes before it takes no time', async () => {
  const path = saveFile('a', [
    ...traffic('A', 5, { stepMs: 60_000 }),
    ...[6, 7, 8].map((id) => diffEntry(400_000 + id, 'A', id)),
  ]);
  const from = new Date(START_MS + 400_006).toISOString();
  const { code, lines, stderr } = await replay(path, '--from', from, '--to', String(START_MS + 400_008));
  expect([code, lines.map((line) => JSON.parse(line).bid)]).toEqual([0, [6, 7]]);
  expect(stderr).toContain('after 2 updates');
});

test('a window without a line is refused, with the times that there are', async () => {
  const { code, stderr } = await replay(saveFile('a', traffic('A', 3)), '--from', '2030-01-01');
  expect(code).toBe(2);
  expect(stderr).toMatch(/holds no line.*2023-11-14T22:13:20.000Z.*2023-11-14T22:13:20.030Z/);
});

test('replay takes a free port in place of the default one, but never of one that was named', async () => {
  // An address of its own, where no other test wants this port.
  const host = process.platform === 'linux' ? '127.0.0.77' : '127.0.0.1';
  const holder = createServer().listen(8080, host);
  onTestFinished(() => void holder.close());
  await once(holder, 'listening').catch((error) => expect(error.code).toBe('EADDRINUSE'));
  const args = ['replay', saveFile('a', traffic('A', 1)), '--host', host];
  const [unnamed, named] = await Promise.all([runDepthgate(args), runDepthgate([...args, '--port', '8080'])]);
  expect([unnamed.code, named.code]).toEqual([0, 1]);
  const [, port] = /Port 8080 is in use, so the free port (\d+)/.exec(unnamed.stderr);
  expect(unnamed.stderr).toContain(`Listening on http://${host}:${port}`);
  expect(named.stderr).toContain('the port is in use');
});
