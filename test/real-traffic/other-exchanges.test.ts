import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { Market } from '../../src/core/market/market.js';
import { VENUES } from '../../src/exchanges/registry.js';
import { connect } from '../ingest/in-band-sync/harness.js';
import { elapse, poll, simulateClock } from '../support/clock.js';
import { play } from '../support/player.js';
import { runDepthgate } from '../support/process.js';
import { saveFile } from '../support/recording-files.js';
import { RECORDINGS, skipRecordings } from '../support/recordings.js';
import { linesOf, naiveBooks, readCapture, readShared } from './captures.js';

/** Each file, its book messages, and the new trades in it. */
const FILES = [
  ['kraken/btcusd-depth25-2026-08-02.gz', 2052, 0],
  ['kraken/ethusd-depth25-2026-08-02.gz', 1129, 0],
  ['kraken/btcusd-depth10-2026-08-01.gz', 301, 0],
  ['okx/books-bbo-2026-09-26.gz', 9, 2],
  ['okx/books-2022-05-13.gz', 290, 74],
  ['bybit/testnet-spot-depth50-2026-09-13.gz', 19, 8],
  ['bybit/spot-depth200-2026-08-09.gz', 550, 20],
  ['coinbase/level2-2026-08-09.gz', 360, 50],
];
const LEVELS = 10;

const venueOf = (file) => file.split('/')[0];
const stateOf = (symbol, ...sides) =>
  `${symbol} ${sides.map((levels) => levels.flat().map(Number)).join(' / ')}`;
const truthsOf = (books) =>
  books.filter((book) => !book.isSnapshot).map(({ symbol, bids, asks }) => stateOf(symbol, bids, asks));

function watch() {
  const market = new Market();
  const served = [];
  market.listen('onUpdate', ({ name }, { bids, asks }) =>
    served.push(stateOf(name, bids.levels(LEVELS).toText(), asks.levels(LEVELS).toText())),
  );
  return { market, served };
}

async function replay(venue, entries) {
  const { market, served } = watch();
  return { served, ...(await play([saveFile('capture', linesOf(entries))], Infinity, { market, venue })) };
}

describe.skipIf(skipRecordings)('real traffic', () => {
  test.each(FILES)('%s replays to the best ten levels of a plain reading', async (file, messages, trades) => {
    const entries = readCapture(file);
    const books = naiveBooks(venueOf(file), entries, LEVELS);
    const { served, warnings, market } = await replay(venueOf(file), entries);
    expect(books).toHaveLength(messages);
    // On Kraken, a checksum that does not agree is a warning, and costs lines.
    expect(warnings).toEqual([]);
    expect(served).toEqual(truthsOf(books));
    expect(market.books.reduce((sum, book) => sum + book.trades.count, 0)).toBe(trades);
    expect(market.books.filter((book) => book.trades.gaps + book.quotes.mismatches > 0)).toEqual([]);
  });

  test("the plain reading has OKX's old checksums", () => {
    const books = naiveBooks('okx', readCapture('okx/books-2022-05-13.gz'), 25);
    const sum = ({ bids, asks }) => crc32(bids.flatMap((bid, i) => [...bid, ...asks[i]]).join(':')) | 0;
    expect(books.map(sum)).toEqual(books.map(({ message }) => message.checksum));
  });

  test.each([
    ['okx/books-bbo-2026-09-26.gz', 'bbo-tbt', ({ seqId, bids, asks }) => [seqId, bids[0], asks[0]]],
    ['bybit/testnet-spot-depth50-2026-09-13.gz', 'orderbook.1.', ({ seq, b, a }) => [seq, b[0], a[0]]],
  ])("the tops of %s are those of the exchange's quotes", async (file, mark, read) => {
    const entries = readCapture(file);
    const quotes = entries
      .filter(({ text }) => text.includes(mark))
      .flatMap(({ text }) => JSON.parse(text).data ?? [])
      .map(read);
    const expected = naiveBooks(venueOf(file), entries, 1)
      .filter(({ isSnapshot }) => !isSnapshot)
      .map(({ message }) => quotes.findLast(([id]) => id <= (message.seqId ?? message.seq)))
      .map(([, [bid, bidQty], [ask, askQty]]) => ({ bid, bidQty, ask, askQty }));
    expect((await replay(venueOf(file), entries)).tops).toMatchObject(expected);
  });

  test.each(FILES)('%s gives no wrong line with a message left out', async (file) => {
    const venue = venueOf(file);
    // Coinbase's snapshot takes most of the time, so it gets fewer cases.
    const entries = readCapture(file).slice(0, 300);
    const books = naiveBooks(venue, entries, LEVELS);
    const updates = books.filter(({ isSnapshot }) => !isSnapshot);
    const truths = truthsOf(books);
    const step = Math.ceil(updates.length / (venue === 'coinbase' ? 2 : 8));
    for (let lost = 1; lost < updates.length; lost += step) {
      const { served } = await replay(venue, entries.toSpliced(updates[lost].line, 1));
      // What is served is the true states in their order, with some left out.
      const rest = truths.toSpliced(lost, 1).values();
      const isNext = (state) => {
        for (let next = rest.next(); !next.done; next = rest.next()) if (next.value === state) return true;
        return false;
      };
      expect(served.filter((state) => !isNext(state))).toEqual([]);
      expect(served.length).toBeGreaterThanOrEqual(lost);
    }
  });

  test('a capture plays the same when it is cut into files, or overlapped by another', async () => {
    const entries = readCapture('kraken/btcusd-depth25-2026-08-02.gz');
    const expected = truthsOf(naiveBooks('kraken', entries, LEVELS));
    for (const parts of [
      [entries.slice(0, 900), entries.slice(900)],
      [entries.slice(0, 900), entries],
    ]) {
      const { market, served } = watch();
      const files = parts.map((part, i) => saveFile(`part${i}`, linesOf(part)));
      const { warnings } = await play(files, Infinity, { market, venue: 'kraken' });
      // At the change, the one update that both files have may come twice or not at all.
      expect(Math.abs(served.length - expected.length)).toBeLessThanOrEqual(parts[1] === entries ? 1 : 0);
      expect(served.slice(-1000)).toEqual(expected.slice(-1000));
      expect(warnings).toEqual([]);
    }
  });

  test("Coinbase's trades have the taker's side, and come oldest first", async () => {
    const entries = readCapture('coinbase/level2-2026-08-09.gz').filter(({ text }) => text.length < 1e6);
    const sent = entries
      .flatMap(({ text }) => JSON.parse(text).events)
      .filter(({ type }) => type === 'update')
      .flatMap(({ trades = [] }) => trades);
    const trades = (await replay('coinbase', entries)).market.find('ETHUSD').trades.newest(100);
    const expected = sent
      .filter(({ product_id }) => product_id === 'ETH-USD')
      .sort((a, b) => a.trade_id - b.trade_id);
    expect(trades.map(({ label, isBuy }) => [label, isBuy])).toEqual(
      expected.map(({ trade_id, side }) => [trade_id, side === 'SELL']),
    );
  });

  test('the command plays a file of two symbols, and refuses one of another venue', async () => {
    const file = join(RECORDINGS, 'bybit/spot-depth200-2026-08-09.gz');
    const run = (venue) => runDepthgate(['replay', '--venue', venue, file, '--speed', 'max', '--port', '0']);
    const [played, refused] = await Promise.all([run('bybit'), run('kraken')]);
    expect(played.lines).toHaveLength(548);
    expect(played.lines.findLast((line) => line.includes('ETHUSDT'))).toContain(
      '"ask":1923.29,"bid":1923.28',
    );
    expect([played.code, refused.code]).toEqual([0, 2]);
  });

  test.each([
    [
      'bybit',
      'bybit/instruments-spot.json.gz',
      557,
      { exchangeSymbol: 'BABYDOGEUSDT', tickSize: '0.0000000000001' },
    ],
    [
      'bybit-linear',
      'bybit/instruments-linear.json.gz',
      800,
      { exchangeSymbol: 'BTCUSDT', base: 'BTC', lotSize: '0.001' },
    ],
    [
      'coinbase',
      'coinbase/products.json.gz',
      920,
      { exchangeSymbol: 'BTC-USDC', aliasOf: 'BTC-USD', halt: undefined },
    ],
  ])('the listing of %s parses', async (venue, file, count, example) => {
    // Bybit's pre-market contracts take a request of their own.
    const get = async ({ query }) => ({
      body: query?.status ? { result: { list: [] } } : JSON.parse(readShared(file)),
    });
    const { rows, skipped } = await VENUES[venue].list({ get });
    expect(skipped).toEqual([]);
    expect(rows).toHaveLength(count);
    expect(rows).toContainEqual(expect.objectContaining(example));
    expect(rows.filter(({ tickSize, lotSize }) => !tickSize || !lotSize)).toEqual([]);
  });

  test.each([
    ['kraken/btcusd-depth10-2026-08-01.gz', ['BTC/USD']],
    ['okx/books-2022-05-13.gz', ['BTC-USDT', 'UNI-USD-SWAP', 'BTC-USD-220527']],
    ['bybit/testnet-spot-depth50-2026-09-13.gz', ['BTCUSDT']],
    ['bybit/spot-depth200-2026-08-09.gz', ['BTCUSDT', 'ETHUSDT']],
    ['coinbase/level2-2026-08-09.gz', ['BTC-USD', 'ETH-USD']],
  ])('%s stays live over a socket at its own pace', async (file, symbols) => {
    simulateClock();
    const venue = venueOf(file);
    const entries = readCapture(file);
    const server = createServer();
    const streams = new WebSocketServer({ server });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const address = `127.0.0.1:${server.address().port}`;
    const { market, served } = watch();
    const adapter = {
      ...VENUES[venue],
      list: async () => ({ rows: symbols.map((exchangeSymbol) => ({ exchangeSymbol })) }),
      allQuotes: async () => [],
    };
    const names = symbols.map((symbol) => symbol.replace(/[-/]/g, ''));
    const client = connect(venue, { restUrl: `http://${address}`, wsUrl: `ws://${address}` }, names, {
      market,
      adapter,
    });
    await poll(() => client.source.connections).toBe(1);

    // It answers no request, so the books have to live on what the recording holds.
    const [socket] = streams.clients;
    let lastMs = Number(entries[0].ns.slice(0, 13));
    for (const { ns, text } of entries) {
      const ms = Number(ns.slice(0, 13));
      if (ms > lastMs) await elapse(ms - lastMs);
      lastMs = ms;
      socket.send(text);
    }
    await elapse(10);
    expect(client.states).toEqual(Object.fromEntries(names.map((name) => [name, ['live']])));
    expect(served).toEqual(truthsOf(naiveBooks(venue, entries, LEVELS)));
  });
});
