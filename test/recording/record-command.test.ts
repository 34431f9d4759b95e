import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startExchange, startGateway, startServer } from '../support/gateway.js';
import { play } from '../support/player.js';
import { runDepthgate } from '../support/process.js';
import { filesIn, readRecording } from '../support/recorder.js';
import { scratchFile } from '../support/scratch.js';
import { Seeded } from '../support/seeded.js';

const SYMBOLS = ['BTCUSDT', 'ETHUSDT'];
const TOKEN = 'a-token-that-only-this-test-knows';
const DAY_MS = 86_400_000;

async function startRecording(args = [], { tickMs = 20, ...options } = {}) {
  const exchange = await startExchange({ tickMs, weightLimit: 1e6 });
  const folder = scratchFile('new/data');
  const gateway = await startGateway(exchange, ['--record', folder, ...args], options);
  await gateway.untilAllLive();
  async function moreLines(count) {
    const target = gateway.lines.length + count;
    await expect.poll(() => gateway.lines.length).toBeGreaterThanOrEqual(target);
  }
  async function stop(signal = 'SIGTERM') {
    gateway.child.kill(signal);
    expect(await gateway.exited).toBe(signal === 'SIGKILL' ? signal : 0);
    return filesIn(folder);
  }
  return { exchange, gateway, folder, moreLines, stop };
}

async function replayed(files) {
  const { code, lines } = await runDepthgate(['replay', ...files, '--speed', 'max', '--port', '0']);
  expect(code).toBe(0);
  return lines;
}

describe('--record', () => {
  test('replays as the lines of the live run, whatever the exchange did', async () => {
    const args = ['--snapshot-depth', '17', '--audit-interval', '0.2', '--connection-max-age', '1'];
    const { exchange, gateway, moreLines, stop } = await startRecording(args);
    const { faults } = exchange;
    const random = new Seeded(6);
    const diffFaults = ['lose', 'repeat', 'overlap', 'garble', 'truncate', 'cross'];
    const troubles = [
      ...diffFaults.map((kind) => (symbol) => faults.diffs(kind, { symbol })),
      ...['stale', 'crossed', 'cut'].map((kind) => (symbol) => faults.snapshots(kind, { symbol })),
      ...['before', 'after'].map((taken) => (symbol) => faults.delaySnapshots(150, { symbol, taken })),
      ...[40, -40].map((levels) => (symbol) => exchange.market(symbol).shift(levels)),
      () => faults.dropConnections(),
    ];
    const logged = (text) => gateway.logs().some(({ msg }) => msg.includes(text));
    const repeatUntil = (cause, effect) =>
      expect.poll(() => (cause(), effect()), { interval: 100 }).toBeTruthy();
    const btc = { symbol: 'BTCUSDT' };
    // Only an audit can find this one.
    await repeatUntil(
      () => faults.diffs('omit', { ...btc, count: 5 }),
      () => gateway.metric('audit_mismatches_total{symbol="BTCUSDT"}'),
    );
    faults.clear();
    await repeatUntil(
      () => exchange.market('ETHUSDT').shift(60),
      () => logged('beyond-horizon'),
    );
    await repeatUntil(
      () => faults.diffs('lose', btc),
      () => gateway.metric('resyncs_total{symbol="BTCUSDT",reason="gap"}'),
    );
    faults.clear();
    await expect.poll(() => logged('Replacing a stream connection')).toBe(true);
    while (troubles.length > 0) {
      troubles.splice(random.between(0, troubles.length - 1), 1)[0](random.pick(SYMBOLS));
      await moreLines(12);
    }
    await gateway.untilAllLive();
    const files = await stop();

    expect(await replayed(files)).toEqual(gateway.lines);
    const reasons = files.flatMap(readRecording).map(({ json }) => json.data?.reason);
    expect(reasons).toEqual(expect.arrayContaining(['gap', 'disconnected']));
  });

  test('starts each day with a snapshot, also for a quiet book, and plays the days together or alone', async () => {
    // The clock stands at noon, until a signal moves it a day on.
    const clock = `const now = Date.now; let shift = ${Date.UTC(2024, 1, 28, 12)} - now();
      Date.now = () => now() + shift; process.on('SIGUSR2', () => (shift += ${DAY_MS}));`;
    const nodeArgs = ['--import', `data:text/javascript,${encodeURIComponent(clock)}`];
    const { exchange, gateway, folder, moreLines, stop } = await startRecording(['--snapshot-depth', '30'], {
      nodeArgs,
    });
    await moreLines(20);
    exchange.market('ETHUSDT').paused = true;
    await gateway.untilBook('ETHUSDT', { updateId: exchange.market('ETHUSDT').updateId });
    gateway.child.kill('SIGUSR2');
    await expect.poll(() => filesIn(folder)).toHaveLength(4);
    await moreLines(20);
    const files = await stop();

    expect(files.map((path) => basename(path))).toEqual(
      ['btcusdt_20240228', 'btcusdt_20240229', 'ethusdt_20240228', 'ethusdt_20240229'].map((s) => `${s}.gz`),
    );
    for (const path of files) expect(readRecording(path)[0].json).toHaveProperty('lastUpdateId');
    expect(await replayed(files)).toEqual(gateway.lines);
    const [first, second] = await Promise.all([0, 1].map((day) => replayed([files[day], files[day + 2]])));
    expect([...first, ...second]).toEqual(gateway.lines);
    expect(second.length).toBeGreaterThanOrEqual(20);
    const quiet = (await play([files[3]])).market.find('ETHUSDT').live;
    expect(quiet.updateId).toBe(exchange.market('ETHUSDT').updateId);
  });

  test('keeps venues apart, and follows books that are added and removed', async () => {
    const folder = scratchFile('data');
    const args = ['--symbols', 'BTCUSDT,usdm:BTCUSDT', '--snapshot-depth', '50', '--audit-interval', '0.2'];
    const gateway = await startServer(['--demo', '--record', folder, '--admin-token', TOKEN, ...args]);
    const change = (method) =>
      gateway.request('/books/coinm:ETHUSD_PERP', { method, headers: { authorization: `Bearer ${TOKEN}` } });
    const count = (name) => gateway.lines.filter((line) => line.includes(`"${name}"`)).length;
    for (let round = 0; round < 2; round++) {
      const before = count('coinm:ETHUSD_PERP');
      await change('PUT');
      await expect.poll(() => count('coinm:ETHUSD_PERP')).toBeGreaterThan(before + 3);
      await change('DELETE');
    }
    await expect.poll(() => Math.min(count('BTCUSDT'), count('usdm:BTCUSDT'))).toBeGreaterThan(3);
    gateway.child.kill('SIGTERM');
    await gateway.exited;
    expect(await replayed(filesIn(folder))).toEqual(gateway.lines);
  });

  test('has written its lines without being asked to, so they play after kill -9', async () => {
    const { gateway, folder, moreLines, stop } = await startRecording(['--symbols', 'BTCUSDT']);
    await moreLines(10);
    const seen = gateway.lines.length;
    const diffs = () =>
      readRecording(filesIn(folder)[0]).filter((line) => JSON.stringify(line).includes('depthUpdate'));
    await expect.poll(() => diffs().length).toBeGreaterThan(seen);
    const lines = await replayed(await stop('SIGKILL'));
    expect(lines.slice(0, seen)).toEqual(gateway.lines.slice(0, seen));
  });

  test('stops at a disk that takes no more, leaves whole files, and serves on', async () => {
    const wrapper = ['sh', '-c', 'ulimit -f 16 && exec "$@"', 'sh'];
    const args = ['--symbols', 'BTCUSDT', '--snapshot-depth', '100'];
    const { exchange, gateway, folder, stop } = await startRecording(args, { wrapper, tickMs: 0 });
    exchange.market('BTCUSDT').set('bid', '1', '1');
    exchange.tick();
    await expect.poll(() => JSON.stringify(readRecording(filesIn(folder)[0]))).toContain('depthUpdate');
    for (let i = 0; i < 500; i++) exchange.tick();
    await expect.poll(() => gateway.metric('recording_errors_total')).toBe(1);
    expect(await gateway.metric('recording_active')).toBe(0);
    exchange.tick();
    await gateway.untilBook('BTCUSDT', { status: 'live', updateId: exchange.market('BTCUSDT').updateId });
    expect((await gateway.request('/readyz')).status).toBe(200);
    const written = await gateway.metric('recording_bytes_total');
    const files = await stop();

    expect(gateway.logs().filter(({ level }) => level === 'error')).toMatchObject([
      { msg: expect.stringMatching(/^Recording has stopped: cannot write .*EFBIG/) },
    ]);
    expect(statSync(files[0]).size).toBe(written);
    const lines = await replayed(files);
    expect(lines.length).toBeGreaterThan(0);
    expect(lines).toEqual(gateway.lines.slice(0, lines.length));
  });

  test('refuses a folder that cannot be used, at start', async () => {
    const { code, stderr } = await runDepthgate([
      '--demo',
      '--port',
      '0',
      '--record',
      scratchFile('file', ''),
    ]);
    expect(stderr).toMatch(/--record ".*file" cannot be used \(ENOTDIR.*Name a folder/);
    expect(code).toBe(2);
  });
});
