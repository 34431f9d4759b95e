import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { Broker } from '../../src/cluster/broker.js';
import { serversOf } from '../../src/cluster/servers.js';
import { startEdge } from '../support/edge.js';
import { startExchange } from '../support/gateway.js';
import { startBroker, startIngest } from './support/cluster.js';
import { startSlowLink } from './support/slow-link.js';

test('an edge gives up a link that delivers everything, but ever later', async () => {
  const exchange = await startExchange({ tickMs: 20 });
  const broker = await startBroker();
  let slowSince = Infinity;
  // Half speed: no pause is long enough to pass for silence.
  const link = await startSlowLink(broker, () => Math.max(0, performance.now() - slowSince));
  const only = ['--symbols', 'BTCUSDT'];
  const [edge] = await Promise.all([startEdge(link, only), startIngest(exchange, broker, only)]);
  await edge.untilAllLive();
  const feed = await edge.feed('?symbols=*');

  slowSince = performance.now();
  await feed.next({ type: 'status', reason: 'no-broker' });
  await expect.poll(() => edge.stderr.join()).toContain('no answer within 4 s');
  slowSince = Infinity;
  await edge.untilAllLive();
});

test('an edge that starts while the link of its ingest is late does not take that for prompt', async () => {
  const exchange = await startExchange();
  const broker = await startBroker();
  let delayMs = 1500;
  const only = ['--symbols', 'BTCUSDT'];
  await startIngest(exchange, await startSlowLink(broker, () => delayMs, { isUplink: true }), only);
  const edge = await startEdge(broker, [...only, '--max-lag', '1']);

  await edge.untilBook('BTCUSDT', { reason: 'lagging' });
  expect(edge.lines).toEqual([]);
  delayMs = 0;
  await edge.untilAllLive();
});

test('an edge gets many deep books over a thin link, and takes none of them down meanwhile', async () => {
  const symbols = Array.from({ length: 16 }, (_, i) => `COIN${i}USDT`);
  const exchange = await startExchange({ symbols, levels: 6000, tickMs: 0, weightLimit: 100_000 });
  const broker = await startBroker();
  const ingest = await startIngest(exchange, broker, ['--symbols', symbols.join(), '--stale-after', '600']);
  const levelsOf = async (symbol) => (await ingest.json(`/books/${symbol}/depth?limit=all`)).bids?.length;
  await expect.poll(() => Promise.all(symbols.map(levelsOf))).toEqual(symbols.map(() => 5000));

  const BYTES_PER_MS = 600;
  let busyUntil = 0;
  const link = await startSlowLink(broker, (bytes) => {
    busyUntil = Math.max(busyUntil, performance.now()) + bytes / BYTES_PER_MS;
    return busyUntil - performance.now();
  });
  const edge = await startEdge(link, ['--symbols', symbols.join()]);
  await edge.untilAllLive();
  expect(edge.stderr.join()).not.toMatch(/no-ingest|no-broker/);
});

test('a hung broker is given up, though more waits for it than the socket takes', async () => {
  const server = await startBroker();
  const broker = new Broker(serversOf({ natsUrl: [server.url] }, 'test'), pino({ level: 'silent' }));
  onTestFinished(() => broker.close());
  broker.start();
  await expect.poll(() => broker.isConnected).toBe(true);

  server.signal('SIGSTOP');
  for (let i = 0; i < 64; i++) broker.publish('ballast', 'x'.repeat(2 ** 19));
  await expect.poll(() => broker.isConnected).toBe(false);
  server.signal('SIGCONT');
  await expect.poll(() => broker.isConnected).toBe(true);
});
