import { expect, test } from 'vitest';
import { take } from '../support/feed-client.js';
import { play } from '../support/player.js';
import { filesIn } from '../support/recorder.js';
import { scratchFile } from '../support/scratch.js';
import { startEngine, startProcess } from './harness.js';

const MAIN = 'local:MAIN';

test('matches are trades that name no user, and their ids go on after a restart', async () => {
  const first = await startEngine();
  const feed = await first.feed(`?symbols=${MAIN}&channel=trades`);
  await take(feed);
  await first.alice.sell('100', '1');
  await first.carol.sell('101', '1');
  const { order } = await first.bob.buy('101', '1.5');
  const trade = { type: 'trade', symbol: MAIN, side: 'buy', ts: order.createdAt };
  expect(await take(feed)).toEqual([
    { ...trade, id: '1', price: '100', qty: '1' },
    { ...trade, id: '2', price: '101', qty: '0.5' },
  ]);
  await first.close();

  const second = await startEngine({ directory: first.directory });
  await second.alice.buy('99', '2');
  await second.bob.sell('98', '1');
  expect((await second.json(`/books/${MAIN}/trades`)).trades).toMatchObject([
    { id: '3', price: '99', side: 'sell' },
  ]);
  expect(await second.json(`/books/${MAIN}/bbo`)).toEqual(await second.json(`/books/${MAIN}/top`));
});

test('a market is recorded, crossed or not, and replays with its trades beside an exchange', async () => {
  const folder = scratchFile('data');
  const gateway = await startProcess(scratchFile('orders'), ['--record', folder]);
  await gateway.untilAllLive();
  await gateway.alice.buy('101', '2');
  await gateway.alice.sell('100', '1');
  await gateway.bob.sell('101', '0.5');
  await expect.poll(() => gateway.metric('trades_total{symbol="BTCUSDT"}')).toBeGreaterThan(3);
  const listed = await Promise.all(
    [MAIN, 'BTCUSDT'].map((name) => gateway.json(`/books/${name}/trades?limit=1000`)),
  );
  gateway.child.kill('SIGTERM');
  await gateway.exited;

  const { tops, market, warnings } = await play(filesIn(folder));
  expect(tops.filter(({ symbol }) => symbol === MAIN)).toMatchObject([
    { bid: '101', bidQty: '2', ask: undefined },
    { bid: '101', ask: '100' },
    { bid: '101', bidQty: '1.5', ask: '100' },
  ]);
  for (const { symbol, trades } of listed) {
    const played = market.find(symbol).trades.newest(1000).slice(0, trades.length);
    expect(played.map(({ id, level }) => [String(id), ...level.toText()[0]])).toEqual(
      trades.map(({ id, price, qty }) => [id, price, qty]),
    );
  }
  expect([warnings, market.find('BTCUSDT').quotes.count > 0]).toEqual([[], true]);
});
