import { expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { makeQuote, makeTrade } from '../support/levels.js';
import { startClient } from './harness.js';

test('bbo follows the quotes, beside a top that follows the book', async () => {
  const app = await startApp();
  const { client, follow } = startClient(app.url);
  const states = [];
  client.bbo('btc/usdt', (state) => states.push(state));
  const top = follow('BTCUSDT');
  await top.until({ bid: '100' });
  app.market.find('BTCUSDT').publishQuote(makeQuote(5, '100.5:3', '101:2'), 0);
  app.goDown('BTCUSDT', 'gap');

  await top.until({ reason: 'gap' });
  expect(states.map(({ bid, reason }) => bid ?? reason)).toEqual(['connecting', '100', '100.5', 'gap']);
  expect(states[2]).toMatchObject({ symbol: 'btc/usdt', status: 'live', updateId: 5, mid: '100.75' });
  expect(top.story()).toEqual(['connecting', '100', 'gap']);
});

test.each([
  ['btcusdt', 'btcusdt'],
  ['*', 'BTCUSDT'],
])('trades of %s come with their gaps, of which a lost connection is one', async (name, symbol) => {
  const app = await startApp({ symbols: ['BTCUSDT'] });
  const [entry] = app.market.books;
  const { client, follow } = startClient(app.url);
  const events = [];
  const subscription = client.trades(name, (event) => events.push(event));
  // Requests are answered in order, so this shows when the trades are subscribed to.
  const top = follow('BTCUSDT');
  await top.until({ status: 'live' });
  entry.publishTrade(makeTrade(1));
  entry.publishTradeGap(3);
  await expect.poll(() => events).toHaveLength(2);
  app.connections[0].destroy();
  await expect.poll(top.story).toEqual(['connecting', '100', 'connection-failed', '100']);
  app.goDown('BTCUSDT', 'gap');
  entry.publishTrade(makeTrade(9));
  await expect.poll(() => events).toHaveLength(4);
  subscription.close();
  entry.publishTrade(makeTrade(10));
  app.goLive('BTCUSDT');
  await top.until({ status: 'live' });

  expect(events).toEqual([
    { type: 'trade', symbol, id: '1', price: '100.5', qty: '0.25', side: 'buy', ts: 1000 },
    { type: 'gap', symbol, missed: 3 },
    { type: 'gap', symbol, missed: null },
    expect.objectContaining({ id: '9' }),
  ]);
});
