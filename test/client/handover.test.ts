import { expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { startBalancer } from '../support/balancer.js';
import { makeTrade } from '../support/levels.js';
import { startClient } from './harness.js';

const BTC = 'BTCUSDT';
const trade = (app, ...ids) => ids.forEach((id) => app.market.find(BTC).publishTrade(makeTrade(id)));

/** A client of `old` that has had trade 2. `drain` leads it to `next`, and waits until it has subscribed there. */
async function start(nextOptions) {
  const [old, next] = await Promise.all([startApp(), startApp(nextOptions)]);
  const balancer = await startBalancer(old.url);
  const { client, follow } = startClient(balancer.url, { maxLagMs: 0, timeoutMs: 60_000 });
  const trades = [];
  client.trades(BTC, ({ id, type }) => trades.push(id ? Number(id) : type));
  const top = follow(BTC);
  await top.until({ status: 'live' });
  trade(old, 1, 2);
  await expect.poll(() => trades).toEqual([1, 2]);
  async function drain() {
    balancer.urls = [next.url];
    old.announceDraining();
    await expect.poll(() => next.metric('feed_events_total')).toBeGreaterThanOrEqual(5);
  }
  const untilMoved = () => expect.poll(() => old.connections[0].destroyed).toBe(true);
  return { old, next, balancer, follow, top, trades, drain, untilMoved };
}

test('it stays until the old gateway has brought a trade that the new one had before', async () => {
  const { old, next, trades, drain, untilMoved } = await start();
  trade(next, 1, 2, 3);
  await drain();
  trade(next, 4);
  trade(old, 3);
  await untilMoved();
  await expect.poll(() => trades).toEqual([1, 2, 3, 4]);
});

test('if the old gateway closes before that, there is a gap but no change of status', async () => {
  const { old, next, top, trades, drain } = await start();
  trade(next, 1, 2, 3);
  await drain();
  trade(next, 4);
  old.connections[0].destroy();
  await expect.poll(() => trades).toEqual([1, 2, 'gap', 4]);
  expect(top.story()).toEqual(['connecting', '100']);
});

test('a new gateway that trails repeats no trade, and shows no older price', async () => {
  const { old, next, top, trades, drain, untilMoved } = await start();
  for (const price of ['100.1', '100.2']) old.update(BTC, { bids: [[price, '1']] });
  await top.until({ bid: '100.2' });
  await drain();
  await untilMoved();
  for (const price of ['100.1', '100.2', '100.3']) next.update(BTC, { bids: [[price, '1']] });
  trade(next, 1, 2, 3);
  await expect.poll(() => trades).toEqual([1, 2, 3]);
  expect(top.story()).toEqual(['connecting', '100', '100.1', '100.2', '100.3']);
});

test("the old gateway's price stands only for a while", async () => {
  const { old, top, drain } = await start();
  old.update(BTC, { bids: [['100.1', '1']] });
  await drain();
  await expect.poll(top.story).toEqual(['connecting', '100', '100.1', '100']);
});

test('it stays while the book is not live on the new gateway, and takes along changes of its subscriptions', async () => {
  const { old, next, follow, top, drain, untilMoved } = await start();
  next.goDown(BTC, 'starting');
  await drain();
  const eth = follow('ETHUSDT');
  old.update(BTC, { bids: [['100.1', '1']] });
  await eth.until({ bid: '100' });
  next.goLive(BTC, { bids: [['100.1', '1']] });
  for (const name of [BTC, 'ETHUSDT']) next.update(name, { bids: [['100.2', '1']] });
  await untilMoved();
  await expect.poll(top.story).toEqual(['connecting', '100', '100.1', '100.2']);
  expect(eth.story()).toEqual(['connecting', '100', '100.2']);
});

test('a book that the new gateway lacks has no price once the old one closes', async () => {
  const { old, next, balancer, top, trades } = await start({ symbols: ['ETHUSDT'] });
  balancer.urls = [next.url];
  old.announceDraining();
  await expect.poll(() => next.metric('feed_events_total')).toBe(2);
  old.update(BTC, { bids: [['100.1', '1']] });
  await top.until({ bid: '100.1' });
  old.connections[0].destroy();
  await top.until({ status: 'unavailable', reason: 'unknown-symbol' });
  expect(trades).toEqual([1, 2, 'gap']);
});

test('it does not move to a gateway that is draining too', async () => {
  const { old, next, balancer, top, untilMoved } = await start();
  old.announceDraining();
  await expect.poll(() => balancer.connections).toBeGreaterThan(3);
  expect(old.connections[0].destroyed).toBe(false);
  balancer.urls = [next.url];
  await untilMoved();
  expect(top.story()).toEqual(['connecting', '100']);
});
