import { expect, onTestFinished, test } from 'vitest';
import { connect as connectClient } from '../../src/client/node.js';
import { openLibrary, record } from '../library/harness.js';
import { poll, simulateClock } from '../support/clock.js';
import { connectFeed } from '../support/feed-client.js';
import { startGateway, startServer } from '../support/gateway.js';
import { runDepthgate } from '../support/process.js';
import { scratchFile } from '../support/scratch.js';
import { startKrakenWithTwins } from '../support/twins.js';

const TWINS = ['HDX/USD', 'HDx/USD', 'USDT/USD', 'USD/TUSD'];
const NAMES = ['HDXUSD', 'HDxUSD', 'USDT.USD', 'USD.TUSD'];

function follow(kraken, symbols, args = []) {
  return startGateway(kraken, ['--venue', 'kraken', '--symbols', symbols, '--admin-token', 't', ...args]);
}
const pathOf = (name) => `/books/${encodeURIComponent(name)}`;
const topOf = (gateway, name) => gateway.json(`${pathOf(name)}/top`);
const change = (gateway, method, name) =>
  gateway.request(pathOf(name), { method, headers: { authorization: 'Bearer t' } });
const namesAt = async (gateway) => (await gateway.json('/books')).books.map(({ symbol }) => symbol).sort();

test.for([TWINS.join(), NAMES.join(), 'HDx/USD,*USD'])(
  '--symbols %s gives each twin its own prices',
  async (symbols) => {
    const kraken = await startKrakenWithTwins();
    const gateway = await follow(kraken, symbols);
    await gateway.untilAllLive();
    expect(await namesAt(gateway)).toEqual(NAMES.toSorted());
    expect(new Set(TWINS.map(kraken.bidOf)).size).toBe(4);
    for (const [i, twin] of TWINS.entries()) {
      for (const name of [twin, NAMES[i], `Kraken:${twin.replace('/', '-')}`])
        expect(await topOf(gateway, name), name).toMatchObject({ symbol: NAMES[i], bid: kraken.bidOf(twin) });
    }
  },
);

test('a twin that is not followed is not found, and a name that fits both lists them', async () => {
  const gateway = await follow(await startKrakenWithTwins(), 'HDx/USD,usdt/usd,USDTUSD');
  await gateway.untilBook('HDx/USD', { status: 'live' });
  await gateway.untilBook('USDT/USD', { status: 'live' });
  await gateway.untilBook('USDTUSD', {
    reason: 'unknown-symbol',
    detail: expect.stringContaining('USD/TUSD and USDT/USD'),
  });
  for (const name of ['HDX/USD', 'HDXUSD', 'USD/TUSD'])
    expect((await topOf(gateway, name)).code).toBe('BOOK_NOT_FOUND');
  const both = { message: expect.stringContaining('fits HDX/USD and HDx/USD') };
  expect(await topOf(gateway, 'hdx/usd')).toMatchObject(both);
  expect(await change(gateway, 'PUT', 'hdx/usd')).toMatchObject({ status: 404, body: both });
  await (await gateway.feed('?symbols=hdx/usd')).next({ type: 'error', ...both });

  expect(await change(gateway, 'PUT', 'HDX/USD')).toMatchObject({ status: 201, body: { symbol: 'HDXUSD' } });
  for (const name of ['HDx/USD', 'hdx/usd', 'USD/TUSD']) await change(gateway, 'DELETE', name);
  expect(await namesAt(gateway)).toEqual(['HDXUSD', 'USDT.USD', 'USDTUSD']);
});

test("a venue's first book can be a twin", async () => {
  const kraken = await startKrakenWithTwins();
  const gateway = await follow(kraken, 'spot:BTCUSDT');
  expect((await change(gateway, 'PUT', 'HDx/USD')).body.symbol).toBe('HDxUSD');
  await expect.poll(() => topOf(gateway, 'HDxUSD')).toMatchObject({ bid: kraken.bidOf('HDx/USD') });
});

test('a client that subscribes before the listing is read gets the twin that it named', async () => {
  let release;
  const kraken = await startKrakenWithTwins({ held: new Promise((resolve) => (release = resolve)) });
  const gateway = await follow(kraken, 'HDX/USD,HDx/USD');
  const client = connectClient(gateway.url);
  onTestFinished(() => client.close());
  const heard = record(client, 'top', 'HDx/USD');
  await expect.poll(() => heard.at(-1)?.status).toBe('syncing');
  release();
  await expect.poll(() => heard.at(-1).status).toBe('live');
  expect(heard.flatMap(({ bid }) => bid ?? [])).toEqual([kraken.bidOf('HDx/USD')]);
});

test('a book of the library keeps its asset when a twin is listed later', async () => {
  // The library loads this in real time, which simulated time would not wait for.
  await import('../../src/ingest/source.js');
  simulateClock();
  const hidden = new Set(['HDX/USD']);
  const kraken = await startKrakenWithTwins({ hidden });
  const books = await openLibrary(kraken, { venue: 'kraken', symbols: ['HDx/USD'] });
  const heard = record(books, 'top', 'HDx/USD');
  const listed = async () => (await books.getBooks()).books;
  expect(await listed()).toMatchObject([{ symbol: 'HDXUSD' }]);
  hidden.clear();
  await poll(listed, { timeout: 60_000 }).toMatchObject([{ symbol: 'HDxUSD', status: 'live' }]);
  await poll(() => heard.at(-1).status).toBe('live');
  expect(new Set(heard.flatMap(({ bid }) => bid ?? []))).toEqual(new Set([kraken.bidOf('HDx/USD')]));
});

test('a replay tells twins apart as the recorder did', async () => {
  const [kraken, folder] = [await startKrakenWithTwins(), scratchFile('recordings')];
  const gateway = await follow(kraken, 'HDX/USD,HDx/USD,USDT/USD', ['--record', folder]);
  await gateway.untilAllLive();
  gateway.child.kill('SIGINT');
  await gateway.exited;

  const replay = await startServer(['replay', folder, '--wait-for-clients', '1']);
  for (const name of ['USD/TUSD', 'hdxusd']) expect((await topOf(replay, name)).code).toBe('BOOK_NOT_FOUND');
  const feed = await replay.feed(`?symbols=${TWINS.slice(0, 3).join()}`);
  for (const i of [0, 1, 2]) await feed.next({ type: 'top', symbol: NAMES[i], bid: kraken.bidOf(TWINS[i]) });
});

test("a replay keeps the twins of a capture of Kraken's messages apart", async () => {
  const kraken = await startKrakenWithTwins();
  const capture = await connectFeed(`${kraken.wsUrl}/v2`);
  const texts = [];
  capture.socket.on('message', (bytes) => texts.push(`${1_700_000_000_000 + texts.length}000000 ${bytes}\n`));
  capture.send({ method: 'subscribe', params: { channel: 'book', symbol: TWINS, depth: 10 } });
  await expect.poll(() => capture.ofType('snapshot')).toHaveLength(4);

  const file = scratchFile('capture', texts.join(''));
  const replay = await startServer(['replay', file, '--venue', 'kraken', '--wait-for-clients', '1']);
  const feed = await replay.feed(`?symbols=${TWINS.join()}`);
  for (const [i, twin] of TWINS.entries())
    await feed.next({ type: 'top', symbol: NAMES[i], bid: kraken.bidOf(twin) });
});

test('depthgate symbols shows both twins with their names', async () => {
  const { restUrl, wsUrl } = await startKrakenWithTwins();
  const args = ['symbols', 'HDx/USD', '--venue', 'kraken', '--rest-url', restUrl, '--ws-url', wsUrl];
  const rows = (await runDepthgate(args)).lines.map((line) => line.split('\t'));
  expect(rows.map((cells) => `${cells[0]} ${cells.at(-1)}`)).toEqual(['HDXUSD HDX/USD', 'HDxUSD HDx/USD']);
});
