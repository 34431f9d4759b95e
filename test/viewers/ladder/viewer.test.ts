import { expect, onTestFinished, test, vi } from 'vitest';
import { connect } from '../../../src/client/node.js';
import { Viewer } from '../../../src/viewers/ladder/viewer.js';
import { startApp } from '../../support/app.js';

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

test('a viewer calls an old price stale, unless the book is local', async () => {
  const { app, viewer } = await view();
  app.market.provenance = 'exchange';
  app.market.add('local:MAIN');
  app.goLive('local:MAIN');
  await expect.poll(() => viewer.sight.tone).toBe('stale');
  viewer.follow('local:MAIN');
  await expect.poll(() => viewer.sight.tone).toBe('live');
});

test('a viewer follows a book that is removed and added again', async () => {
  const { app, viewer } = await view();
  app.market.remove(app.market.find('BTCUSDT'));
  await expect.poll(() => viewer.sight.label).toBe('Unavailable: removed');

  app.market.add('BTCUSDT');
  app.goLive('BTCUSDT', { bids: [['99', '1']] });
  await expect.poll(() => viewer.sight.book?.bids).toEqual([['99', '1']]);
});
