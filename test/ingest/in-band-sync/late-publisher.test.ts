import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { VENUES } from '../../../src/exchanges/registry.js';
import { elapse, simulateClock } from '../../support/clock.js';
import { BTC, connect } from './harness.js';

/** An OKX whose book changes every 100 ms. Its updates and snapshots are `lagMs` old, and its pongs are prompt. */
async function startPublisher() {
  simulateClock();
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  const publisher = {
    lagMs: 0,
    clockMs: 0,
    isSilent: false,
    drop: () => server.clients.forEach((s) => s.terminate()),
  };
  const dueId = () => Math.floor((Date.now() - publisher.lagMs) / 100);
  let id = dueId();
  const send = (socket, action, prevSeqId) => {
    const ts = String(id * 100 + publisher.clockMs);
    const data = [{ asks: [], bids: [['1', String(id)]], ts, seqId: id, prevSeqId }];
    socket.send(JSON.stringify({ arg: { channel: 'books', instId: 'BTC-USDT' }, action, data }));
  };
  server.on('connection', (socket) =>
    socket.on('message', (text) => {
      if (String(text).includes('"subscribe"') && !publisher.isSilent) send(socket, 'snapshot', -1);
    }),
  );
  const timer = setInterval(() => {
    while (id < dueId()) {
      id++;
      if (!publisher.isSilent) for (const socket of server.clients) send(socket, 'update', id - 1);
    }
  }, 20);
  onTestFinished(() => (clearInterval(timer), server.close()));
  const address = `127.0.0.1:${server.address().port}`;
  const client = connect('okx', { restUrl: `http://${address}`, wsUrl: `ws://${address}` }, [BTC], {
    adapter: { ...VENUES.okx, list: async () => ({ rows: [{ exchangeSymbol: 'BTC-USDT' }] }) },
  });
  await client.untilAllLive();
  await elapse(3000);
  const ageMs = () => (client.book(BTC).live ? Date.now() - (client.book(BTC).updateId + 1) * 100 : 0);
  return { publisher, client, ageMs };
}

test.each([7, 2])('no new connection excuses a publisher that loses %i ms in every 10', async (lossMs) => {
  const { publisher, client, ageMs } = await startPublisher();
  const fallBehind = () => {
    publisher.lagMs = Math.min(publisher.lagMs + lossMs, 10_000);
    expect(ageMs()).toBeLessThanOrEqual(3000);
  };
  await elapse(25_000, fallBehind);
  publisher.drop();
  await elapse(10_000, fallBehind);
  expect(client.states[BTC].slice(0, 2)).toEqual(['live', 'lagging']);
  expect(client.states[BTC].lastIndexOf('live')).toBe(0);
  publisher.lagMs = 0;
  await elapse(3000);
  expect(client.book(BTC).problem).toBeUndefined();
});

test.each([
  ['hides in an outage', 0, -4000],
  ['comes as a lag ends', 7, -60_000],
])('a step of the clock that %s does not keep a book down', async (_, lossMs, clockMs) => {
  const { publisher, client } = await startPublisher();
  await elapse(5000, () => void (publisher.lagMs += lossMs));
  publisher.isSilent = true;
  await elapse(5000);
  Object.assign(publisher, { isSilent: false, lagMs: 0, clockMs });
  publisher.drop();
  await elapse(12_000);
  const { length } = client.states[BTC];
  await elapse(5000);
  expect(client.states[BTC].slice(length - 1)).toEqual(['live']);
});
