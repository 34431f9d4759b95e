import { expect, onTestFinished, test, vi } from 'vitest';
import { connect } from '../../../src/client/node.js';
import { parseDecimal } from '../../../src/core/book/decimal.js';
import { Viewer } from '../../../src/viewers/ladder/viewer.js';
import { ladder, startApp } from '../../support/app.js';
import { elapse, poll, simulateClock } from '../../support/clock.js';
import { startSlowLink } from '../../support/slow-link.js';

async function view() {
  const app = await startApp();
  app.market.provenance = 'replay';
  const viewer = new Viewer({ url: app.url }, connect, () => {});
  onTestFinished(() => viewer.close());
  viewer.follow('BTCUSDT');
  await expect.poll(() => viewer.sight.tone).toBe('live');
  return { app, viewer };
}

async function viewOverSlowLink(settings) {
  simulateClock();
  const app = await startApp(settings);
  const link = await startSlowLink(app.url);
  const viewer = new Viewer(
    { url: app.url },
    (_url, options) => connect(link.url, options),
    () => {},
  );
  onTestFinished(() => viewer.close());
  viewer.follow('BTCUSDT');
  return { app, link, viewer };
}

test('a viewer that wakes from sleep has no price until it has connected anew', async () => {
  const { viewer } = await view();
  const { now } = Date;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() + 60_000);
  onTestFinished(() => clock.mockRestore());

  expect(viewer.sight).not.toHaveProperty('book');
  await expect.poll(() => viewer.sight.tone).toBe('live');
});

test('a viewer calls a quiet book live, and tells its own late link from that of the gateway', async () => {
  const { app, link, viewer } = await viewOverSlowLink();
  await elapse(10_000);
  expect(viewer.sight).toMatchObject({ tone: 'live', label: 'Live' });

  link.delayMs = 2400;
  const explanation = expect.stringContaining('reaches this viewer too late');
  await poll(() => viewer.sight).toEqual({ tone: 'syncing', label: 'Your link is late', explanation });
  link.delayMs = 0;
  await poll(() => viewer.sight.label).toBe('Live');

  app.goDown('BTCUSDT', 'lagging', 'It is 4 s behind.');
  await poll(() => viewer.sight).toMatchObject({
    label: expect.stringMatching(/^Syncing: lagging$/),
    explanation: "The exchange's data reaches the gateway later than --max-lag allows. It is 4 s behind.",
  });
});

test('the best prices of a pair are withdrawn while the link is late', async () => {
  const { app, link, viewer } = await viewOverSlowLink({ symbols: ['BTCUSDT', 'okx:BTCUSDT'] });
  app.update('okx:BTCUSDT', { bids: [['100.5', '1']] });
  const best = { bid: { price: '100.5', symbol: 'okx:BTCUSDT' }, ask: { price: '101', symbol: 'BTCUSDT' } };
  await poll(() => viewer.bestOfPair()).toMatchObject(best);

  link.delayMs = 2400;
  await poll(() => viewer.sight.label).toBe('Your link is late');
  expect(viewer.bestOfPair()).toMatchObject({ bid: undefined, ask: undefined });
  link.delayMs = 0;
  await poll(() => viewer.bestOfPair()).toMatchObject(best);
});

test('a viewer follows a book that is removed and added again', async () => {
  const { app, viewer } = await view();
  app.market.remove(app.market.find('BTCUSDT'));
  await expect.poll(() => viewer.sight.label).toBe('Unavailable: removed');

  app.market.add('BTCUSDT');
  app.goLive('BTCUSDT', { bids: [['99', '1']] });
  await expect.poll(() => viewer.sight.book?.bids).toEqual([['99', '1']]);
});

test("groups that reach past the feed come from REST up to the horizon, and do not outlive the book's status", async () => {
  const { app, viewer } = await view();
  const deep = { bids: ladder(9999, -1, 2100), asks: ladder(10_001, 1, 2100), cutOff: true };
  app.goLive('BTCUSDT', deep);
  app.update('BTCUSDT', { bids: [['6500', '9']], asks: [['13500', '9']] });
  const rows = (group) => {
    const { bids, asks, isFar } = viewer.ladder(viewer.sight.book, { rows: 8, group: parseDecimal(group) });
    return [
      isFar,
      ...[bids, asks].map((side) => side.map(({ price, size }) => `${price} ${size}`).join(', ')),
    ];
  };
  await expect
    .poll(() => rows('1000'))
    .toEqual([true, '9,000 1,000, 8,000 1,000, 7,000 ≥100', '11,000 1,000, 12,000 1,000, 13,000 ≥100']);

  app.goDown('BTCUSDT', 'gap');
  await expect.poll(() => viewer.sight.tone).toBe('syncing');
  app.goLive('BTCUSDT', deep);
  await expect.poll(() => viewer.sight.tone).toBe('live');
  expect(rows('1000')).toEqual([false, '9,000 1,000', '11,000 1,000']);
});
