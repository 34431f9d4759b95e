import { expect, test } from 'vitest';
import { startClient } from '../client/harness.js';
import { startBalancer } from '../support/balancer.js';
import { startEdge } from '../support/edge.js';
import { freePort } from '../support/free-port.js';
import { startExchange } from '../support/gateway.js';
import { startBroker, startIngest } from './support/cluster.js';

test('with one exchange down, an ingest and its edges are ready, name it, and hand a client over', async () => {
  const [broker, exchange] = await Promise.all([startBroker(), startExchange()]);
  const nowhere = `127.0.0.1:${await freePort()}`;
  const venues = JSON.stringify({ okx: { restUrl: `http://${nowhere}`, wsUrl: `ws://${nowhere}` } });
  const args = ['--symbols', 'BTCUSDT,okx:BTCUSDT', '--ready-when', 'any', '--max-lag', '20'];
  const [ingest, old, next] = await Promise.all([
    startIngest(exchange, broker, [...args, '--venues', venues]),
    startEdge(broker, args),
    startEdge(broker, args),
  ]);
  for (const { metric } of [ingest, old, next]) {
    await expect.poll(() => metric('ready')).toBe(1);
    await expect.poll(() => metric('books{venue="okx",status="syncing",reason="disconnected"}')).toBe(1);
  }

  const balancer = await startBalancer(old.url, next.url);
  const { follow, errors } = startClient(balancer.url);
  const top = follow('BTCUSDT');
  await top.until({ status: 'live' });
  old.child.kill('SIGTERM');
  expect(await old.exited).toBe(0);
  const { length } = top.states;
  await expect.poll(() => top.states.length).toBeGreaterThan(length);
  expect(top.states.flatMap(({ reason }) => reason ?? [])).toEqual(['connecting']);
  expect(errors).toEqual([]);
});
