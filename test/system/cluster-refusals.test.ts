import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { connectBroker } from '../support/broker.js';
import { startEdge } from '../support/edge.js';
import { startExchange } from '../support/gateway.js';
import { startBroker, startIngest } from './support/cluster.js';

const messagesOf = (gateway) =>
  gateway
    .logs()
    .map(({ msg }) => msg)
    .join('\n');

async function connected(url) {
  const client = connectBroker(url);
  await expect.poll(() => client.broker.isConnected).toBe(true);
  return client;
}

test.concurrent.for([
  ['says nothing', ''],
  ['never answers the login', 'INFO {"version":"2.10.0"}\r\n'],
  ['never answers the TLS handshake', 'INFO {"version":"2.10.0","tls_required":true}\r\n'],
])(
  'an attempt leaves no socket open at a server that %s',
  async ([, greeting], { expect, onTestFinished }) => {
    const sockets = [];
    const server = createServer((socket) => {
      sockets.push(socket.on('error', () => undefined).resume());
      socket.write(greeting);
    }).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const { broker, logs } = connectBroker(`nats://127.0.0.1:${server.address().port}`, {}, onTestFinished);
    await expect.poll(() => sockets.map(({ closed }) => closed)).toEqual([true, false]);
    expect([logs(), broker.refusals]).toEqual([expect.stringContaining('no answer within 5 s'), 1]);
    sockets[1].destroy();
  },
);

test('permissions that are granted, taken away and granted again need no restart', async () => {
  const config = (ingest, edge) => `authorization { users: [
    { user: ingest, password: p, permissions: { ${ingest} } }, { user: edge, password: p, permissions: { ${edge} } } ] }`;
  const [all, none] = ['publish: ">", subscribe: ">"', 'publish: "other", subscribe: "other"'];
  const broker = await startBroker(config(none, none));
  const as = (user) => ({ url: broker.url.replace('//', `//${user}:p@`) });
  const [ingest, edge] = await Promise.all([
    startIngest(await startExchange(), as('ingest')),
    startEdge(as('edge')),
  ]);
  const refused = {
    reason: 'no-broker',
    detail: expect.stringContaining('Permissions Violation for Subscription'),
  };
  await edge.untilBook('BTCUSDT', refused);
  await expect.poll(() => ingest.metric('broker_refusals_total')).toBeGreaterThan(20);
  expect(
    messagesOf(ingest)
      .match(/Permissions Violation for \w+/g)
      .sort(),
  ).toEqual(['Permissions Violation for Publish', 'Permissions Violation for Subscription']);

  broker.reload(config(all, all));
  await edge.untilAllLive();
  broker.reload(config(all, none));
  await edge.untilBook('BTCUSDT', refused);
  broker.reload(config(all, all));
  await edge.untilAllLive();
  expect(messagesOf(edge).match(/Connected to NATS/g)).toHaveLength(1);
});

test('a subscription past the limit is made once there is room, and the others go on', async () => {
  const { url } = await startBroker('max_subscriptions: 2');
  const { broker, logs } = await connected(url);
  const heard = new Set();
  for (const subject of ['a', 'b', 'c']) broker.subscribe(subject, () => heard.add(subject));
  const hears = (subject) => expect.poll(() => (broker.publish(subject, '1'), heard.has(subject))).toBe(true);
  await expect.poll(() => broker.refusals).toBeGreaterThan(1);
  expect(logs()).toContain('maximum subscriptions exceeded');
  await hears('b');
  broker.unsubscribe('a');
  await hears('c');
});

test('a connection past the limit is made once there is room', async () => {
  const { url } = await startBroker('max_connections: 1');
  const first = await connected(url);
  const { broker, logs } = connectBroker(url);
  await expect.poll(() => broker.refusals).toBeGreaterThan(1);
  await expect.poll(logs).toContain('maximum connections exceeded');
  await first.broker.close();
  await expect.poll(() => broker.isConnected).toBe(true);
});

test('a limit on payloads that is lowered while connected is logged, and then kept to', async () => {
  const server = await startBroker();
  const { broker, logs } = await connected(server.url);
  server.reload('max_payload: 2048');
  await expect
    .poll(() => (broker.publish('a', 'x'.repeat(4096)), logs()))
    .toMatch(/Maximum Payload Violation[^]*Connected[^]*max_payload/);
  expect(broker.maxPayload).toBe(2048);
});

test('an edge that is cut off as a slow consumer counts it, and comes back', async () => {
  const server = await startBroker('max_payload: 65536\nmax_pending: 262144');
  const [, edge] = await Promise.all([startIngest(await startExchange(), server), startEdge(server)]);
  await edge.untilAllLive();
  const { broker } = await connected(server.url);
  edge.child.kill('SIGSTOP');
  for (let sent = 0; sent < 1000 && !server.log().includes('Slow Consumer'); sent++) {
    broker.publish('depthgate.v1.heartbeat', 'x'.repeat(60_000));
    await broker.flush();
  }
  edge.child.kill('SIGCONT');
  expect(server.log()).toContain('Slow Consumer');
  await expect.poll(() => messagesOf(edge)).toMatch(/No connection to NATS[^]*Connected to NATS/);
  expect(await edge.metric('broker_refusals_total')).toBeGreaterThan(0);
  await edge.untilAllLive();
});

test('an edge counts the messages that it cannot read, and logs a sample', async () => {
  const server = await startBroker();
  const [, edge] = await Promise.all([startIngest(await startExchange(), server), startEdge(server)]);
  await edge.untilAllLive();
  const { broker } = await connected(server.url);
  const { ingest } = edge.logs().find((log) => log.ingest);
  const trade = {
    type: 'trade',
    ingest,
    book: 'spot:BTCUSDT',
    id: '1',
    ts: 1,
    price: 'x',
    qty: '1',
    side: 'buy',
  };
  for (const payload of ['no JSON', JSON.stringify(trade)])
    broker.publish('depthgate.v1.book.spot.BTCUSDT', payload);
  await expect.poll(() => edge.metric('broker_unreadable_total')).toBe(2);
  expect(edge.logs().flatMap(({ sample }) => sample ?? [])).toEqual(['no JSON']);
});
