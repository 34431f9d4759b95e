import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../../src/client/node.js';
import { Viewer } from '../../../src/viewers/ladder/viewer.js';
import { renderScreen } from '../../../src/viewers/watch/screen.js';
import { startApp } from '../../support/app.js';
import { makeDiff, makeTrade } from '../../support/levels.js';

function watch({ url }) {
  const viewer = new Viewer({ url, key: undefined }, connect, () => undefined);
  onTestFinished(() => viewer.close());
  viewer.follow('BTCUSDT');
  return () => renderScreen(viewer, undefined, { columns: 80, rows: 24, hasColor: false });
}

test('the tape shows earlier trades, new ones and gaps, newest first and lined up', async () => {
  const app = await startApp();
  const [entry] = app.market.books;
  entry.publishTrade(makeTrade(1, { label: 'f3a9' }));
  const screen = watch(app);
  await expect.poll(() => screen().join()).toMatch(/Live.*buy/);
  await expect.poll(() => app.metric('feed_events_total')).toBeGreaterThanOrEqual(5);
  entry.publishTradeGap(2);
  entry.publishTrade(makeTrade(4, { level: makeDiff(0, 0, { bids: '99:12' }).bids }));

  await expect
    .poll(() => screen().slice(-6, -2))
    .toEqual(['Trades', 'sell   99.0  12.00  00:00:04', '2 missed', 'buy   100.5   0.25  00:00:01']);
});

test('the ladder has the whole window where the gateway takes no trades', async () => {
  const app = await startApp();
  app.market.streams = ['depth'];
  const screen = watch(app);

  await expect.poll(() => screen().join()).toMatch(/^(?!.*Trades).*Live/);
});
