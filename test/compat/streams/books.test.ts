import { describe, expect, it } from 'vitest';
import { FREE_BREAKS } from '../../../src/compat/streams/steadiness.js';
import { elapse, poll } from '../../support/clock.js';
import { Seeded, tally } from '../../support/seeded.js';
import { connect, NaiveBook, serveFrom, startStreams, until } from './harness.js';

const [BTC, ETH] = ['BTCUSDT', 'ETHUSDT'];
const DIFFS = 'btcusdt@depth';
const TRADES = 'btcusdt@trade';
const keysOf = (event) => Object.keys(event).join(' ');

describe.each(['spot', 'usdm'])('the streams of a book on %s', (venue) => {
  const isSpot = venue === 'spot';

  it("have Binance's shapes and the true values", async () => {
    const { gateway, exchange } = await startStreams({ venue });
    const [PARTIAL, QUOTES] = ['btcusdt@depth5@100ms', 'btcusdt@bookTicker'];
    const client = await gateway.open(`/stream?streams=${[DIFFS, PARTIAL, QUOTES, TRADES].join('/')}`);
    await client.untilMore(TRADES, 50);
    const market = exchange.market(BTC);

    expect([DIFFS, PARTIAL, QUOTES, TRADES].map((name) => keysOf(client.of(name)[0]))).toEqual(
      isSpot
        ? ['e E s U u b a', 'lastUpdateId bids asks', 'u s b B a A', 'e E s t p q T m M']
        : [
            'e E T s ps U u pu b a st',
            'e E T s ps U u pu b a st',
            'e u s ps b B a A T E st',
            'e E T s t p q X m st',
          ],
    );
    for (const { u, b, a, lastUpdateId = u, bids = b, asks = a } of client.of(PARTIAL))
      expect({ bids, asks }).toEqual(market.truthAt(lastUpdateId, 5));
    for (const { u, b, B, a, A } of client.of(QUOTES))
      expect({ bids: [[b, B]], asks: [[a, A]] }).toEqual(market.truthAt(u, 1));
    const trades = client.of(TRADES);
    expect(trades.map(({ t }) => t)).toEqual(trades.map((_, i) => trades[0].t + i));
    for (const { t, p, q, m, T } of trades.filter(({ X }) => X !== 'NA'))
      expect({ id: String(t), price: p, qty: q, side: m ? 'sell' : 'buy', ts: T }).toEqual(
        market.tape.truthOf(t),
      );
  });

  it("join a snapshot by Binance's procedure, though no diff came before it", async () => {
    const { gateway, exchange } = await startStreams({ venue });
    exchange.market(BTC).paused = true;
    await elapse(300);
    const client = await gateway.open(`/stream?streams=${DIFFS}`);
    const { lastUpdateId } = (await until(gateway.depth(BTC))).body;
    expect(client.frames).toEqual([]);
    exchange.market(BTC).paused = false;
    await client.untilMore(DIFFS, 5);
    const diffs = client.of(DIFFS);
    const before = [lastUpdateId, ...diffs.slice(0, -1).map(({ u }) => u)];
    expect(diffs.map(({ U, pu }) => ({ U, pu }))).toEqual(
      before.map((id) => (isSpot ? { U: id + 1 } : { U: id, pu: id })),
    );
  });

  it('give a client the levels that a deeper horizon uncovers, and none past it', async () => {
    const args = ['--snapshot-depth', '100'];
    const { gateway, exchange } = await startStreams({ venue, args });
    const client = await gateway.open(`/stream?streams=${DIFFS}`);
    const book = new NaiveBook((await until(gateway.depth(BTC))).body);
    const [farthest] = book.levels('asks').at(-1);
    for (let i = 0; i < 12; i++) {
      exchange.market(BTC).shift(15);
      await elapse(500);
      for (const { data } of client.frames.splice(0)) book.apply(data);
      expect(book.isTrue(exchange.market(BTC))).toBe(true);
    }
    expect(Number(book.levels('asks')[0][0])).toBeGreaterThan(Number(farthest));
    expect(client.closed).toBeUndefined();
  });

  it('leave a client that checks no ids with the true book, or close it', async () => {
    const args = ['--snapshot-depth', '100'];
    const { gateway, exchange, faults } = await startStreams({ venue, args, seed: 7 });
    const random = new Seeded(17);
    const { count, rarerThan } = tally();
    const wrong = [];
    let [isRunning, books] = [true, {}];

    async function follow(client, symbol) {
      let reply;
      while ((reply = await gateway.depth(symbol)).status !== 200) {
        if (client.closed) return;
        await new Promise((resolve) => setTimeout(resolve, 200));
      }
      const book = (client.books[symbol] = new NaiveBook(reply.body));
      for (const diff of client.frames) if (diff.s === symbol) book.apply(diff);
    }
    async function start() {
      const client = await connect(`${gateway.base}/ws/${DIFFS}/ethusdt@depth`);
      books = client.books = {};
      client.socket.on('message', () => {
        const diff = client.frames.at(-1);
        const book = client.books[diff.s];
        book?.apply(diff);
        if (book) count('checked');
        if (book && !book.isTrue(exchange.market(diff.s))) wrong.push(diff);
      });
      client.socket.on('close', () => {
        count('closed');
        if (isRunning) void start();
      });
      await Promise.all([BTC, ETH].map((symbol) => follow(client, symbol)));
    }
    void start();

    const mishaps = [
      (symbol) => faults.diffs(random.pick(['lose', 'garble', 'cross', 'repeat', 'overlap']), { symbol }),
      (symbol) => exchange.market(symbol).shift(random.pick([-150, -40, 40, 150])),
      (symbol) => faults.diffs('lose', { symbol }),
      () => faults.dropConnections(),
    ];
    for (let i = 0; i < 24; i++) {
      await elapse(random.between(200, 1800));
      random.pick(mishaps)(random.pick([BTC, ETH]));
    }
    await elapse(500);
    const { updateId: btc } = exchange.market(BTC);
    const { updateId: eth } = exchange.market(ETH);
    await poll(() => books[BTC]?.id > btc && books[ETH]?.id > eth).toBe(true);
    isRunning = false;
    expect(wrong).toEqual([]);
    expect([rarerThan(100, ['checked']), rarerThan(5, ['closed'])]).toEqual([[], []]);
  });

  it('feed a second gateway the true book and every trade, through a gap', async () => {
    const { gateway, exchange, faults } = await startStreams({ venue });
    const urls = { restUrl: gateway.base, wsUrl: gateway.base.replace('http', 'ws') };
    const second = await serveFrom(urls, venue, ['--symbols', `${BTC},${ETH}`]);
    for (const symbol of [ETH, BTC]) {
      await second.untilLive(symbol);
      await elapse(4000);
      const client = await second.open(`/stream?streams=${symbol.toLowerCase()}@trade`);
      await second.untilLive(symbol);
      const book = new NaiveBook((await until(second.depth(symbol))).body);
      expect(book.isTrue(exchange.market(symbol))).toBe(true);
      await client.untilMore(`${symbol.toLowerCase()}@trade`, 20);
      expect(client.closed).toBeUndefined();
      faults.diffs('lose', { symbol: BTC });
    }
    expect(second.logs.filter(({ msg }) => /lost: .*1012/.test(msg))).toHaveLength(1);
  });
});

describe('a client starts over', () => {
  it('when a book is repaired', async () => {
    const { gateway, faults } = await startStreams({ args: ['--audit-interval', '2'], activity: 2 });
    const client = await gateway.open(`/ws/${DIFFS}`);
    faults.diffs('omit', { count: 20 });
    await client.untilClosed(1012, 'BTCUSDT was repaired');
  });

  it('when a book falls silent, whichever of its prices it follows', async () => {
    const { gateway, faults } = await startStreams();
    const clients = [await gateway.open('/ws/btcusdt@bookTicker'), await gateway.open('/ws/btcusdt@depth20')];
    faults.deadSocket();
    for (const client of clients)
      await client.untilClosed(1012, expect.stringMatching(/^BTCUSDT is not live: (stalled|lagging)$/));
  });

  it('when trades are lost, but only once for the gaps of one outage', async () => {
    const { gateway, exchange, faults } = await startStreams({ venue: 'usdm' });
    const path = `/stream?streams=${TRADES}/ethusdt@trade`;
    const first = await gateway.open(path);
    await first.untilMore('ethusdt@trade');
    faults.refuseUpgrades(503, { count: Infinity });
    faults.dropConnections();
    await elapse(3000);
    exchange.market(ETH).paused = true;
    faults.clear();
    await first.untilClosed(1012, 'trades of BTCUSDT were lost');

    const second = await gateway.open(path);
    await gateway.untilLive(ETH);
    exchange.market(ETH).paused = false;
    await second.untilMore('ethusdt@trade', 3);
    expect(second.closed).toBeUndefined();
  });

  it('when a book is removed, even one that it still waits for', async () => {
    const token = 'admin-token-0123456789';
    const { gateway, faults } = await startStreams({ args: ['--admin-token', token] });
    faults.snapshots('html', { symbol: ETH, count: Infinity });
    const clients = [await gateway.open('/ws/ethusdt@depth'), await gateway.open('/ws/ethusdt@trade')];
    const removal = { method: 'DELETE', headers: { authorization: `Bearer ${token}` } };
    await gateway.request(`${gateway.url}/books/${ETH}`, removal);
    for (const client of clients) await client.untilClosed(1012, 'ETHUSDT was removed');
  });

  it('not for a book that has yet to be live, which begins when it is', async () => {
    const { gateway, faults } = await startStreams();
    faults.snapshots('html', { symbol: ETH, count: Infinity });
    const client = await gateway.open(`/stream?streams=${DIFFS}/ethusdt@depth`);
    await client.untilMore(DIFFS, 20);
    expect(client.of('ethusdt@depth')).toEqual([]);
    faults.clear();
    await client.untilMore('ethusdt@depth');
    expect(client.closed).toBeUndefined();
  });

  it('only a few times for a book that keeps breaking, whose snapshots wait with its diffs', async () => {
    const { gateway, faults } = await startStreams();
    const path = `/stream?streams=${DIFFS}/ethusdt@depth`;
    let [client, closes] = [await gateway.open(path), 0];
    for (let i = 0; i < FREE_BREAKS + 5; i++) {
      await gateway.untilLive(BTC);
      faults.diffs('lose', { symbol: BTC });
      await elapse(400);
      if (!client.closed) continue;
      closes++;
      client = await gateway.open(path);
    }
    expect(closes).toBe(FREE_BREAKS + 1);
    expect(client.of('ethusdt@depth').length).toBeGreaterThan(10);

    await gateway.untilLive(BTC);
    expect(await gateway.depth(BTC)).toMatchObject({ status: 503, body: { code: -1001 } });
    await client.untilMore(DIFFS);
    expect((await gateway.depth(BTC)).status).toBe(200);
  });
});
