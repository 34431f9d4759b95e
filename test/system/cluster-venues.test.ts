import { isDeepStrictEqual } from 'node:util';
import { expect, test } from 'vitest';
import { advance } from '../../src/client/local-book.js';
import { startKrakenWithTwins } from '../support/twins.js';
import { startEdge } from '../support/edge.js';
import { startExchange } from '../support/gateway.js';
import { kill, startBroker, startIngest } from './support/cluster.js';

const SYMBOL = 'BTCUSDT';
const DEPTH = 10;

test.each([
  { venue: 'kraken', quirk: 'checksum', depth: '25' },
  { venue: 'okx', quirk: 'reset', depth: '400' },
])(
  'an edge serves only true values of $venue when the ingest that it follows is killed, and after a $quirk',
  async ({ venue, quirk, depth }) => {
    const exchange = await startExchange({ venue, symbols: [SYMBOL], tickMs: 20, levels: 600 });
    const market = exchange.market(SYMBOL);
    const broker = await startBroker();
    const args = ['--venue', venue, '--symbols', SYMBOL];
    const addIngest = () => startIngest(exchange, broker, [...args, '--snapshot-depth', depth]);
    const [edge, first] = await Promise.all([startEdge(broker, args), addIngest()]);
    await edge.untilAllLive();
    const feed = await edge.feed(`?symbols=${SYMBOL}&channel=book&depth=${DEPTH}`);
    feed.send({ op: 'subscribe', channel: 'trades', symbols: [SYMBOL] });
    async function untilMore() {
      for (const type of ['trade', 'delta']) {
        const { length } = feed.ofType(type);
        await expect.poll(() => feed.ofType(type).length).toBeGreaterThan(length + 10);
      }
    }
    await untilMore();
    const second = await addIngest();
    await second.untilAllLive();
    await untilMore();

    await kill(first);
    await feed.next({ type: 'gap', missed: null });
    await untilMore();
    const snapshots = feed.ofType('snapshot').length;
    exchange.faults.quirk(quirk);
    await expect.poll(() => feed.ofType('snapshot').length).toBeGreaterThan(snapshots);
    await untilMore();

    market.paused = true;
    const answers = async (gateway) => {
      const { exchangeSymbol, base, tickSize } = await gateway.json(`/books/${SYMBOL}`);
      const book = await gateway.json(`/books/${SYMBOL}/depth?limit=all&unverified=true`);
      return { exchangeSymbol, base, tickSize, ...book };
    };
    await expect
      .poll(() => Promise.all([edge, second].map(answers)))
      .toSatisfy(([a, b]) => isDeepStrictEqual(a, b));
    expect(await answers(edge)).toMatchObject({ base: 'BTC', horizon: { bid: expect.any(String) } });

    let book;
    for (const event of feed.events.filter(({ type }) => type === 'snapshot' || type === 'delta')) {
      book = advance(book, event);
      const { bids, asks } = market.truthAtTime(event.ts, DEPTH);
      expect(book).toMatchObject({ bids, asks });
    }
    let lastId = 0;
    let mayJump = true;
    for (const { type, symbol, ...trade } of feed.events) {
      if (type === 'gap') mayJump = true;
      if (type !== 'trade') continue;
      const id = Number(trade.id);
      expect([symbol, trade]).toEqual([SYMBOL, market.tape.truthOf(id)]);
      expect(id).toBeGreaterThan(lastId);
      if (!mayJump)
        for (let skipped = lastId + 1; skipped < id; skipped++)
          expect(market.tape.truthOf(skipped)).toBeUndefined();
      [lastId, mayJump] = [id, false];
    }
  },
);

test('an edge learns of twins from its ingest, and never serves one for the other', async () => {
  const [broker, kraken] = await Promise.all([startBroker(), startKrakenWithTwins()]);
  const edge = await startEdge(broker, ['--symbols', 'kraken:HDx/USD', '--admin-token', 't']);
  const change = (gateway, name) =>
    gateway.request(`/books/${encodeURIComponent(name)}`, {
      method: 'PUT',
      headers: { authorization: 'Bearer t' },
    });
  const ingest = await startIngest(kraken, broker, [
    '--venue',
    'kraken',
    '--symbols',
    'HDX/USD',
    '--admin-token',
    't',
  ]);
  await edge.untilBook('kraken:HDx/USD', { symbol: 'kraken:HDxUSD', reason: 'no-ingest' });
  expect(edge.lines).toEqual([]);

  await change(ingest, 'HDx/USD');
  await edge.untilBook('kraken:HDx/USD', { status: 'live', exchangeSymbol: 'HDx/USD' });
  expect((await edge.request('/books/kraken:HDX%2FUSD/top')).status).toBe(404);
  expect((await change(edge, 'kraken:hdx/usd')).body.message).toContain('HDX/USD and HDx/USD');
  await change(edge, 'kraken:HDX/USD');
  await edge.untilBook('kraken:HDXUSD', { status: 'live', exchangeSymbol: 'HDX/USD' });
});
