import { expect, onTestFinished, test, vi } from 'vitest';
import { connect } from '../../../src/client/node.js';
import { Viewer } from '../../../src/viewers/ladder/viewer.js';
import { startApp } from '../../support/app.js';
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

test('a viewer that wakes from sleep has no price until it has connected anew', async () => {
  const { viewer } = await view();
  const { now } = Date;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() + 60_000);
  onTestFinished(() => clock.mockRestore());

  expect(viewer.sight).not.toHaveProperty('book');
  await expect.poll(() => viewer.sight.tone).toBe('live');
});

test('a viewer calls a quiet book live, and tells its own late link from that of the gateway', async () => {
  simulateClock();
  const app = await startApp();
  const link = await startSlowLink(app.url);
  const viewer = new Viewer(
    { url: app.url },
    (_url, options) => connect(link.url, options),
    () => {},
  );
  onTestFinished(() => viewer.close());
  viewer.follow('BTCUSDT');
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

test('a viewer follows a book that is removed and added again', async () => {
  const { app, viewer } = await view();
  app.market.remove(app.market.find('BTCUSDT'));
  await expect.poll(() => viewer.sight.label).toBe('Unavailable: removed');

  app.market.add('BTCUSDT');
  app.goLive('BTCUSDT', { bids: [['99', '1']] });
  await expect.poll(() => viewer.sight.book?.bids).toEqual([['99', '1']]);
});
