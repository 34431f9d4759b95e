import { readFileSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { VENUES } from '../../src/exchanges/binance/venues.js';
import { decodeScan } from '../../src/exchanges/binance/wire/scan-decoder.js';
import { readSnapshot } from '../../src/exchanges/binance/wire/snapshot.js';
import { SyncedBook } from '../../src/core/market/synced-book.js';
import { MAX_BACKLOG_BYTES } from '../../src/recording/folder-writer.js';
import { play } from '../support/player.js';
import { filesIn, readRecording, recordInProcess } from '../support/recorder.js';
import { entry, saveFile, START_MS, traffic, upTo } from '../support/recording-files.js';

const MIDNIGHT = Date.UTC(2024, 0, 1);
const decode = (raw) => ({ ...decodeScan(raw), raw });
const names = (paths) => paths.map((path) => basename(path));
const order = ({ tops }) => tops.map(({ symbol, bid }) => `${symbol}=${bid}`).join(' ');

function setClock(ms) {
  if (!vi.isFakeTimers()) vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  vi.setSystemTime(ms);
}

/** A book that starts at update id `id`, cut off at a bid of 0.5. By default, diff N makes N the best bid. */
function addBook(market, name, { venue = 'spot', id = 0 } = {}) {
  const book = new SyncedBook(market.add(name), VENUES[venue].rule);
  const s = name.split(':').at(-1);
  const times = (id) => (venue === 'spot' ? {} : { T: 100 + id });
  const snapshot = (lastUpdateId, bids = [['0.5', '1']]) =>
    book.pushSnapshot(
      book.sync.expectSnapshot(),
      readSnapshot({ lastUpdateId, ...times(lastUpdateId), bids, asks: [] }, 200, () => true),
    );
  function diff(u, b = [[`${u}`, '1']], space = '') {
    const futures = venue === 'spot' ? {} : { T: 100 + u, pu: u - 1 };
    const data = { e: 'depthUpdate', E: 200 + u, s, U: u, u, ...futures, b, a: [] };
    book.sync.pushDiff(decode(Buffer.from(`{"stream":"x@depth",${space}"data":${JSON.stringify(data)}}`)));
  }
  snapshot(id);
  return { entry: book.entry, synced: book, snapshot, diff };
}

describe('a recording', () => {
  test('has the documented lines, which must never change', async () => {
    setClock(START_MS);
    const { market, finish } = await recordInProcess();
    const book = addBook(market, 'usdm:A', { venue: 'usdm' });
    book.diff(1, [['0.25', '3']]);
    book.snapshot(1);
    book.diff(9);
    const [path] = await finish();
    const snapshot = (members, bids) => ({
      ...members,
      bids: [['0.5', '1']],
      asks: [],
      depthgate: {
        version: 1,
        name: 'usdm:A',
        venue: 'usdm',
        simulated: false,
        horizon: { bid: '0.5', ask: null },
        unverified: { bids, asks: [] },
      },
    });
    expect(basename(path)).toBe('usdm-a_20231114.gz');
    expect(readRecording(path)).toEqual(
      [
        snapshot({ lastUpdateId: 0, E: 200, T: 100 }, []),
        { stream: 'x@depth', data: expect.objectContaining({ u: 1 }) },
        snapshot({ lastUpdateId: 1, E: 201, T: 101 }, [['0.25', '3']]),
        { stream: 'a@resync', data: { e: 'resync', s: 'A', reason: 'gap' } },
      ].map((json, i) => ({ time: `${START_MS}00000${i}`, json })),
    );
    expect((await play([path])).market.find('usdm:A').problem).toEqual({ reason: 'gap' });
  });

  test('gives a futures book the T of its last change, also if that change is not in the file', async () => {
    const { market, finish } = await recordInProcess();
    const book = addBook(market, 'usdm:A', { venue: 'usdm' });
    book.synced.setStale({ reason: 'lagging' });
    book.diff(1);
    book.synced.setStale(undefined);
    book.synced.sync.expectSnapshot();
    book.diff(2);
    book.snapshot(1);
    const books = readRecording((await finish())[0]).filter(({ json }) => json.depthgate);
    expect(books.map(({ json }) => json.T)).toEqual([100, 101, 102]);
  });

  test('of a later version is refused', async () => {
    const path = saveFile('a.gz', entry(0, { lastUpdateId: 1, depthgate: { version: 2 } }));
    await expect(play([path])).rejects.toThrow('is not in version 1 of the recording format');
  });

  test('keeps a frame with line breaks on one line', async () => {
    const { market, finish } = await recordInProcess();
    addBook(market, 'A').diff(1, undefined, '\r\n');
    expect(await play(await finish())).toMatchObject({ bids: [1], warnings: [] });
  });

  test('keeps its order when the clock steps back', async () => {
    setClock(MIDNIGHT + 5);
    const { market, finish } = await recordInProcess();
    const [a, b] = [addBook(market, 'A'), addBook(market, 'B')];
    b.diff(1);
    setClock(MIDNIGHT - 5000);
    a.diff(1);
    b.diff(2);
    expect(order(await play(await finish()))).toBe('B=1 A=1 B=2');
  });

  test('starts a day with a horizon whose own level is gone, and with the levels past it', async () => {
    setClock(MIDNIGHT - 1);
    const { market, finish } = await recordInProcess();
    const book = addBook(market, 'A');
    book.diff(1, [
      ['0.5', '0'],
      ['0.25', '1'],
    ]);
    setClock(MIDNIGHT);
    book.diff(2, [['0.4', '1']]);
    book.diff(3, [['0.5', '1']]);
    const files = await finish();
    expect(names(files)).toEqual(['a_20231231.gz', 'a_20240101.gz']);
    const played = await play([files[1]]);
    expect(played.bids).toEqual([0.5]);
    expect(played.market.find('A').live.bids.count).toBe(3);
  });

  test('does not start a day for a book that is out of sync, until it has a snapshot', async () => {
    setClock(MIDNIGHT - 1);
    const { market, finish } = await recordInProcess();
    const book = addBook(market, 'A');
    setClock(MIDNIGHT);
    book.diff(5);
    book.snapshot(4);
    const [before, after] = (await finish()).map(readRecording);
    expect(before.at(-1)).toMatchObject({ time: `${MIDNIGHT - 1}999999`, json: { data: { e: 'resync' } } });
    expect(after).toMatchObject([{ json: { lastUpdateId: 4 } }, { json: { data: { u: 5 } } }]);
  });
});

describe('several runs', () => {
  test('never share a file, and play together even if the ids start over', async () => {
    setClock(START_MS);
    const first = await recordInProcess();
    addBook(first.market, '币安USDT', { id: 50 }).diff(51);
    const [path] = await first.finish();
    const bytes = readFileSync(path);
    setClock(START_MS + 1);
    const second = await recordInProcess('spot', first.folder);
    addBook(second.market, '币安USDT').diff(1);
    const files = await second.finish();
    expect(names(files)).toEqual(['币安usdt_20231114.gz', '币安usdt_20231114_002.gz']);
    expect(readFileSync(path)).toEqual(bytes);
    expect(order(await play(files))).toBe('币安USDT=51 币安USDT=1');
  });

  test("that overlap print each diff once, and make up for each other's gaps", async () => {
    let now = START_MS;
    const later = (step) => (setClock(++now), step());
    const runs = [await recordInProcess(), await recordInProcess()];
    const old = later(() => addBook(runs[0].market, 'A'));
    later(() => old.diff(1));
    const fresh = later(() => addBook(runs[1].market, 'A'));
    for (const [book, id] of [
      [fresh, 1],
      [old, 3],
      [fresh, 2],
      [fresh, 3],
    ])
      later(() => book.diff(id));
    const files = await Promise.all(runs.map(({ finish }) => finish()));
    expect(await play(files.flat())).toMatchObject({ bids: [1, 2, 3], warnings: [] });
  });
});

describe('names in a replay', () => {
  test('are those of the run, also for one symbol on two venues', async () => {
    const { market, finish } = await recordInProcess('usdm');
    addBook(market, 'A', { venue: 'usdm' }).diff(1);
    addBook(market, 'spot:A', { id: 6 }).diff(7);
    const files = await finish();
    expect(order(await play(files))).toBe('A=1 spot:A=7');
    expect(order(await play([files[1]]))).toBe('spot:A=7');
  });

  test('follow --venue where two runs gave one name to different books', async () => {
    const files = [];
    for (const venue of ['spot', 'usdm']) {
      const { market, finish } = await recordInProcess(venue);
      addBook(market, 'A', { venue }).diff(1);
      files.push(...(await finish()));
    }
    const books = async (venue) => (await play(files, Infinity, { venue })).market.books.map((b) => b.name);
    expect((await books('spot')).sort()).toEqual(['A', 'usdm:A']);
    expect((await books('usdm')).sort()).toEqual(['A', 'spot:A']);
  });

  test("take a quiet futures file's venue from its snapshot", async () => {
    const quiet = saveFile('btcusd_perp_20231114', entry(0, { lastUpdateId: 1, T: 1, bids: [], asks: [] }));
    const { market } = await play([quiet, saveFile('a', traffic('A', 1, { startMs: 1 }))]);
    expect(market.books.map(({ name }) => name)).toEqual(['coinm:BTCUSD_PERP', 'A']);
  });
});

describe('the recorder', () => {
  test('ends the file of a removed book, and starts another if it comes back', async () => {
    const { market, folder, finish } = await recordInProcess();
    const book = addBook(market, 'A');
    book.diff(1);
    market.remove(book.entry);
    await expect.poll(() => readRecording(filesIn(folder)[0]).at(-1).json.data.reason).toBe('removed');
    addBook(market, 'A', { id: 7 }).diff(8);
    const files = await finish();
    expect(files).toHaveLength(2);
    expect(await play(files)).toMatchObject({ bids: [1, 8], warnings: [] });
  });

  test('stops when too much waits for the disk, and still writes what it took', async () => {
    const { market, recorder, errors, finish } = await recordInProcess();
    const book = addBook(market, 'A');
    const padding = ' '.repeat(MAX_BACKLOG_BYTES / 16);
    for (const id of upTo(20)) book.diff(id, undefined, padding);
    expect(errors).toEqual([expect.stringContaining('Recording has stopped: the disk is too slow')]);
    expect(recorder).toMatchObject({ isActive: false, hasFailed: true });
    expect(book.entry.updates).toBe(20);
    expect((await play(await finish())).bids).toEqual(upTo(17));
  });

  test('stops when its folder is gone', async () => {
    const { market, folder, errors } = await recordInProcess();
    rmSync(folder, { recursive: true });
    addBook(market, 'A');
    await expect.poll(() => errors).toEqual([expect.stringMatching(/cannot write .*a_\d{8}.*ENOENT/)]);
  });
});
