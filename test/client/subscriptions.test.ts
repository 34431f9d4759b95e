import { expect, test } from 'vitest';
import { connect } from '../../src/client/node.js';
import { startApp } from '../support/app.js';
import { poll, simulateClock } from '../support/clock.js';
import { startClient } from './harness.js';

test('a listener hears each top, and why there is none in between', async () => {
  const app = await startApp();
  const btc = startClient(app.url).follow('BTCUSDT');
  expect(btc.states).toEqual([]);
  await btc.until({ status: 'live' });
  app.update('BTCUSDT', { bids: [['100.5', '3']] });
  app.goDown('BTCUSDT', 'gap');
  app.goLive('BTCUSDT', { bids: [['99', '1']], updateId: 7 });
  await btc.until({ updateId: 7 });

  expect(btc.story()).toEqual(['connecting', '100', '100.5', 'gap', '99']);
  expect(btc.states[3]).toEqual({ symbol: 'BTCUSDT', status: 'syncing', reason: 'gap' });
  expect(btc.states[4]).toEqual({ status: 'live', ...(await app.json('/books/BTCUSDT/top')) });
});

test('a book keeps the spelling that it was asked for in, and an unknown one spoils no other', async () => {
  const { follow, errors } = startClient((await startApp()).url);
  const books = follow(['BTCUSD', 'eth/usdt']);
  await books.until({ symbol: 'eth/usdt', status: 'live' });
  await books.until({ symbol: 'BTCUSD', status: 'unavailable', reason: 'unknown-symbol' });
  expect(errors).toEqual([expect.stringMatching(/^Cannot subscribe to BTCUSD: .*Did you mean BTCUSDT/)]);
});

test('listeners of one book come and go without disturbing each other', async () => {
  const app = await startApp();
  const { follow } = startClient(app.url);
  const first = follow('BTCUSDT');
  await first.until({ status: 'live' });
  const all = follow('*');
  await all.until({ symbol: 'BTCUSDT', status: 'live' });
  all.close();
  app.update('BTCUSDT', { bids: [['100.1', '1']] });
  await first.until({ bid: '100.1' });

  // The first leaves while the gateway has yet to say that the newcomer's book is the same.
  const last = follow('btc-usdt');
  first.close();
  await follow('ETHUSDT').until({ status: 'live' });
  app.update('BTCUSDT', { bids: [['100.2', '1']] });
  await last.until({ bid: '100.2' });
  expect(first.story()).toEqual(['connecting', '100', '100.1', 'closed']);
});

test.for(['before', 'after'])('closing %s the reply frees the subscription at the gateway', async (when) => {
  const { follow } = startClient((await startApp({ symbols: ['A', 'B', 'C'], maxSubscriptions: 2 })).url);
  await follow('A').until({ status: 'live' });
  const b = follow('B');
  if (when === 'after') await b.until({ status: 'live' });
  b.close();
  await follow('A').until({ status: 'live' });
  await follow('C').until({ status: 'live' });
  await follow('B').until({ status: 'unavailable', reason: 'too-many-subscriptions' });
});

test('a listener that closes the client hears no further price, and "closed" last', async () => {
  const app = await startApp();
  const { client, follow } = startClient(app.url);
  client.top('BTCUSDT', (state) => state.bid === '100.1' && client.close());
  const btc = follow('BTCUSDT');
  await btc.until({ status: 'live' });
  for (const price of ['100.1', '100.2']) app.update('BTCUSDT', { bids: [[price, '1']] });

  await expect.poll(() => app.metric('feed_clients')).toBe(0);
  expect(btc.story()).toEqual(['connecting', '100', 'closed']);
  expect(() => follow('BTCUSDT')).toThrow('This client is closed');
});

test("more books than the gateway's message limit are asked for at a pace that it accepts", async () => {
  simulateClock();
  const symbols = Array.from({ length: 2100 }, (_, i) => `COIN${i}`);
  const app = await startApp({ symbols });
  const { follow, errors } = startClient(app.url, { timeoutMs: 60_000 });
  const books = follow(symbols);
  const latest = (name) => books.states.findLast(({ symbol }) => symbol === name);
  await poll(() => latest('COIN600')).toMatchObject({ status: 'live' });
  app.update('COIN0', { bids: [['100.1', '1']] });
  await poll(() => latest('COIN0')).toMatchObject({ bid: '100.1' });
  expect(errors).toEqual([]);
});

test.for(['/', '/ws', '/ws/#part'])('the address may end in %s', async (ending) => {
  const { url } = await startApp();
  await startClient(url + ending)
    .follow('BTCUSDT')
    .until({ status: 'live' });
});

test('an address needs no scheme', async () => {
  const { url } = await startApp();
  await startClient(new URL(url).host).follow('BTCUSDT').until({ status: 'live' });
});

test('wrong arguments throw at once, and name the rule', async () => {
  const { url } = await startApp();
  expect(() => connect('/md/')).toThrow('must be a URL such as http://localhost:8080');
  for (const timeoutMs of [5, NaN, Infinity]) expect(() => connect(url, { timeoutMs })).toThrow('200 to');
  const { client, follow } = startClient(url);
  for (const symbols of [undefined, '', ['BTCUSDT', 7], 'X'.repeat(70_000)]) {
    expect(() => follow(symbols)).toThrow('symbols must be a name');
  }
  expect(() => client.top('BTCUSDT')).toThrow('needs a listener');
});
