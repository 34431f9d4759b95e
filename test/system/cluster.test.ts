import { connect } from '@nats-io/transport-node';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { Broker } from '../../src/cluster/broker.js';
import { Edge } from '../../src/cluster/edge.js';
import { serversOf } from '../../src/cluster/servers.js';
import { limitsFor } from '../../src/core/freshness/limits.js';
import { Market } from '../../src/core/market/market.js';
import { startProcess } from '../orders/harness.js';
import { expectNoOldPriceAfterFreeze } from '../support/freeze.js';
import { scratchFile } from '../support/scratch.js';
import { startEdge } from '../support/edge.js';
import { startExchange, startServer } from '../support/gateway.js';
import { kill, startBroker, startIngest } from './support/cluster.js';

const everything = (symbol) => `/books/${encodeURIComponent(symbol)}/depth?limit=all&unverified=true`;
const ADMIN = { args: ['--admin-token', 'secret'], headers: { authorization: 'Bearer secret' } };

test("an edge's answers equal the ingests', for shards, odd names and books above the largest payload", async () => {
  const shards = [['BTCUSDT', '币安人生USDT'], ['A.B']];
  const symbols = shards.flat();
  const exchange = await startExchange({ symbols, tickMs: 0, levels: 1500 });
  const broker = await startBroker('max_payload: 8192');
  const [edge, ...ingests] = await Promise.all([
    // Its default venue is another, so it names the same books with a prefix.
    startEdge(broker, ['--venue', 'us', '--symbols', symbols.map((symbol) => `spot:${symbol}`).join()]),
    ...shards.map((shard) =>
      startIngest(exchange, broker, ['--symbols', shard.join(), '--snapshot-depth', '1000']),
    ),
  ]);
  async function expectEqual(symbol, ingest) {
    await ingest.untilBook(symbol, { status: 'live', updateId: exchange.market(symbol).updateId });
    const reply = await ingest.json(everything(symbol));
    await expect
      .poll(() => edge.json(everything(`spot:${symbol}`)))
      .toEqual({ ...reply, symbol: `spot:${symbol}` });
    return reply;
  }

  await edge.untilAllLive();
  for (let i = 0; i < 50; i++) exchange.tick();
  await expectEqual('A.B', ingests[1]);
  await expectEqual('币安人生USDT', ingests[0]);
  const before = await expectEqual('BTCUSDT', ingests[0]);
  exchange.market('BTCUSDT').shift(700);
  exchange.tick();
  await expect
    .poll(async () => (await ingests[0].json(everything('BTCUSDT'))).horizon)
    .not.toEqual(before.horizon);
  await expectEqual('BTCUSDT', ingests[0]);
  expect((await edge.request('/readyz')).status).toBe(200);
});

test('killing one of two ingests costs no event, and losing the other or the broker is said and mended', async () => {
  const exchange = await startExchange({ tickMs: 20 });
  const broker = await startBroker();
  const only = ['--symbols', 'BTCUSDT'];
  const [edge, first] = await Promise.all([startEdge(broker, only), startIngest(exchange, broker, only)]);
  await edge.untilAllLive();
  const upstream = ['--rest-url', exchange.restUrl, '--ws-url', exchange.wsUrl];
  const second = await startServer(['--role', 'ingest', '--nats-url', broker.url, ...upstream, ...only]);
  await expect.poll(() => second.lines.length).toBeGreaterThan(10);
  const [feed, reference] = await Promise.all([edge.feed('?symbols=*'), second.feed('?symbols=*')]);
  await expect.poll(() => feed.ofType('top').length).toBeGreaterThan(5);

  await kill(first);
  await expect.poll(() => edge.stderr.join()).toContain('has gone silent');
  const from = feed.ofType('top')[3].updateId;
  const to = feed.ofType('top').at(-1).updateId;
  const tops = (client) => client.ofType('top').filter(({ updateId }) => updateId >= from && updateId <= to);
  await expect.poll(() => tops(reference)).toEqual(tops(feed));
  expect(tops(feed).length).toBeGreaterThan(20);
  expect(edge.lines.join('\n')).toContain(second.lines.slice(10, -50).join('\n'));
  expect(feed.ofType('status')).toHaveLength(1);

  async function expectOutage(reason, begin, end) {
    feed.events.length = 0;
    await begin();
    await feed.next({ type: 'status', reason });
    expect(await edge.request('/books/BTCUSDT/top')).toMatchObject({ status: 503, body: { reason } });
    expect(await edge.request('/readyz')).toMatchObject({
      status: 503,
      text: expect.stringContaining(reason),
    });
    await end();
    await feed.next({ type: 'status', status: 'live' });
  }
  const brokerDown = () => Promise.all([edge, second].map((gateway) => gateway.metric('broker_down')));
  await expectOutage('no-broker', broker.kill, async () => {
    await expect
      .poll(() => second.json('/readyz'))
      .toMatchObject({ message: expect.stringContaining('NATS') });
    expect(await brokerDown()).toEqual([1, 1]);
    await broker.start();
  });
  expect(await brokerDown()).toEqual([0, 0]);
  await expectOutage(
    'no-broker',
    () => broker.signal('SIGSTOP'),
    () => broker.signal('SIGCONT'),
  );
  await expectOutage(
    'no-ingest',
    () => kill(second),
    () => startIngest(exchange, broker, only),
  );
});

test('fifty edges that start at once cost the exchange nothing', async () => {
  const exchange = await startExchange({ levels: 6000, tickMs: 0 });
  const broker = await startBroker();
  const ingest = await startIngest(exchange, broker, ['--stale-after', '600', '--max-lag', '0']);
  await ingest.untilAllLive();
  const { weightUsed, connectionAttempts } = exchange.stats;

  const log = pino({ level: 'silent' });
  const books = Array.from({ length: 50 }, () => {
    const connection = new Broker(serversOf({ natsUrl: [broker.url] }, 'test'), log);
    const edge = new Edge(new Market(), connection, 'spot', limitsFor(3000), log);
    onTestFinished(() => edge.close());
    edge.start();
    return edge.add('BTCUSDT');
  });
  await expect.poll(() => books.map(({ live }) => live?.bids.count)).toEqual(Array(50).fill(5000));
  expect(exchange.stats).toMatchObject({ weightUsed, connectionAttempts });
});

test('another service reads a book with a plain client, as the docs say', async () => {
  const exchange = await startExchange({ tickMs: 0 });
  const market = exchange.market('BTCUSDT');
  market.paused = true;
  exchange.tick();
  const broker = await startBroker();
  const ingest = await startIngest(exchange, broker);
  await expect.poll(async () => (await ingest.request('/readyz')).status).toBe(200);
  const nats = await connect({ servers: broker.url });
  onTestFinished(() => nats.close());
  const messages = [];
  nats.subscribe('depthgate.v1.book.spot.BTCUSDT', {
    callback: (_, message) => messages.push(message.json()),
  });

  const { updateId } = market;
  const snapshot = (await nats.request('depthgate.v1.snapshot.spot.BTCUSDT', '', { timeout: 20_000 })).json();
  const { bids, asks } = market.truthAt(updateId);
  expect(snapshot).toMatchObject({ type: 'snapshot', book: 'spot:BTCUSDT', updateId, parts: 1, bids, asks });
  market.set('bid', bids[0][0], '7');
  exchange.tick();
  await expect
    .poll(() => messages.at(-1))
    .toMatchObject({
      type: 'diff',
      prevUpdateId: updateId,
      updateId: market.updateId,
      bids: [[bids[0][0], '7']],
    });
});

test('an edge labels a demo, and serves the books that are added to it and its ingest', async () => {
  const broker = await startBroker();
  const [edge, ingest] = await Promise.all([
    startEdge(broker, ['--symbols', 'BTCUSDT', ...ADMIN.args]),
    startServer([
      '--demo',
      '--role',
      'ingest',
      '--nats-url',
      broker.url,
      '--symbols',
      'BTCUSDT',
      ...ADMIN.args,
    ]),
  ]);
  const change = (gateway, method) =>
    gateway.request('/books/usdm:ETHUSDT', { method, headers: ADMIN.headers });
  await edge.untilAllLive();
  expect(await edge.json('/books')).toMatchObject({ source: 'simulated' });
  expect((await change(edge, 'PUT')).body.message).toContain('Add it to an ingest first');

  await change(ingest, 'PUT');
  await expect.poll(async () => (await change(edge, 'PUT')).status).toBeLessThan(300);
  await expect.poll(() => edge.lines.join()).toContain('"usdm:ETHUSDT"');
  await change(ingest, 'DELETE');
  await edge.untilBook('usdm:ETHUSDT', { status: 'unavailable', reason: 'no-ingest' });
  await change(edge, 'DELETE');
  expect((await edge.request('/books/usdm:ETHUSDT')).status).toBe(404);

  for (const { child } of [edge, ingest]) child.kill('SIGTERM');
  expect(await Promise.all([edge.exited, ingest.exited])).toEqual([0, 0]);
});

test('quotes and trades reach an edge once each from two ingests, also when one is killed', async () => {
  const exchange = await startExchange({ venue: 'usdm', tickMs: 20 });
  const broker = await startBroker();
  const only = ['--venue', 'usdm', '--symbols', 'BTCUSDT'];
  const [edge, first, second] = await Promise.all([
    startEdge(broker, only),
    ...[0, 1].map(() => startIngest(exchange, broker, only)),
  ]);
  await Promise.all([edge, first, second].map((gateway) => gateway.untilAllLive()));
  await expect.poll(() => edge.logs().filter(({ ingest }) => ingest)).toHaveLength(2);
  const [feed, reference] = await Promise.all(
    [edge, second].map((gateway) => gateway.feed('?symbols=*&channel=trades')),
  );
  for (const each of [feed, reference]) each.send({ op: 'subscribe', channel: 'bbo', symbols: ['*'] });
  const moreTrades = async () => {
    const target = feed.ofType('trade').length + 60;
    await expect.poll(() => feed.ofType('trade').length).toBeGreaterThan(target);
  };
  await moreTrades();
  exchange.faults.loseTrades({ count: 2 });
  await moreTrades();
  await kill(first);
  await moreTrades();
  exchange.market('BTCUSDT').paused = true;

  const lastOf = ({ events }, types) => events.filter(({ type }) => types.includes(type)).slice(-170);
  await expect
    .poll(
      () =>
        JSON.stringify(lastOf(feed, ['trade', 'gap'])) ===
        JSON.stringify(lastOf(reference, ['trade', 'gap'])),
    )
    .toBe(true);
  expect(feed.ofType('gap')).toMatchObject([{ missed: 2 }]);
  const ids = (client) =>
    lastOf(client, ['bbo'])
      .map(({ updateId }) => updateId)
      .join();
  await expect.poll(() => ids(feed) === ids(reference)).toBe(true);
});

test("an edge serves an ingest's matching engine, crossed or not, with its trades", async () => {
  const broker = await startBroker();
  const [edge, ingest] = await Promise.all([
    startEdge(broker, ['--symbols', 'local:MAIN']),
    startProcess(scratchFile('orders'), ['--role', 'ingest', '--nats-url', broker.url]),
  ]);
  await edge.untilAllLive();
  await ingest.alice.buy('101', '2');
  await ingest.alice.sell('100', '1');
  await ingest.bob.sell('101', '0.5');

  const later = await startEdge(broker, ['--symbols', 'local:MAIN']);
  for (const each of [edge, later])
    await expect.poll(() => each.json('/books/local:MAIN/depth?limit=all')).toEqual(await ingest.depth());
  expect((await edge.json('/books/local:MAIN/trades')).trades).toMatchObject([{ id: '1', qty: '0.5' }]);
  expect((await edge.request('/readyz')).status).toBe(200);
});

test('an edge that was frozen answers no question with the price from before', async () => {
  const exchange = await startExchange();
  const broker = await startBroker();
  const [edge] = await Promise.all([startEdge(broker, ['--max-lag', '1.5']), startIngest(exchange, broker)]);
  await edge.untilAllLive();
  await expectNoOldPriceAfterFreeze(exchange, edge, 1500);
});
