import { expect, test } from 'vitest';
import { connect } from '../../src/client/node.js';
import { startApp } from '../support/app.js';
import { BUSY_BYTES_PER_SECOND, skipTime, startBusyBook } from '../support/busy-book.js';
import { elapse, poll, simulateClock } from '../support/clock.js';
import { startSlowLink } from '../support/slow-link.js';
import { startClient } from './harness.js';

/** A client behind a link that the test can slow down, live on BTCUSDT. */
async function followQuietBook(options, bookOptions) {
  simulateClock();
  const app = await startApp();
  const link = await startSlowLink(app.url);
  const client = startClient(link.url, options);
  const btc = client.follow('BTCUSDT', bookOptions);
  await poll(btc.story).toEqual(['connecting', '100']);
  return { app, link, btc, ...client };
}

test('on a link that carries a fifth of the feed, no price passes for live once it is 3 s old', async () => {
  const app = await startBusyBook();
  const link = await startSlowLink(app.url);
  const { follow, errors } = startClient(link.url);
  const { states, story } = follow('*');
  await poll(story).toContain('100');
  link.bytesPerSecond = BUSY_BYTES_PER_SECOND / 5;
  let worst = 0;
  await elapse(60_000, () => {
    if (states.at(-1).status === 'live') worst = Math.max(worst, app.ageOf(states.at(-1).updateId));
  });
  expect(worst).toBeLessThanOrEqual(3000);
  const detail = `The feed from ${new URL(link.url).host} is over 3000 ms behind.`;
  expect(states).toContainEqual({ symbol: states[0].symbol, status: 'syncing', reason: 'lagging', detail });

  link.bytesPerSecond = Infinity;
  await poll(() => states.at(-1)).toMatchObject({ status: 'live', updateId: app.stop() });
  expect(errors).toEqual([]);
});

test('a late client keeps its copies, and a prompt pong gives each listener the newest state', async () => {
  const { app, link, btc, follow, errors } = await followQuietBook({ timeoutMs: 60_000 }, {});
  link.delayMs = 4000;
  await poll(btc.story, { timeout: 3000 }).toContain('lagging');
  const [newcomer, eth] = [follow('BTCUSDT'), follow('ETHUSDT')];
  app.goDown('ETHUSDT', 'gap');
  for (const price of ['100.1', '100.2']) app.update('BTCUSDT', { bids: [[price, '1']] });
  await elapse(5000);
  // Within the limit, but not by enough.
  link.delayMs = 1800;
  await elapse(8000);
  expect(btc.story()).toEqual(['connecting', '100', 'lagging']);

  link.delayMs = 0;
  await poll(btc.story).toEqual(['connecting', '100', 'lagging', '100.2']);
  expect(btc.states.at(-1).bids.map(([price]) => price)).toEqual(['100.2', '100.1', '100']);
  expect(newcomer.story()).toEqual(['connecting', 'lagging', '100.2']);
  expect(eth.story()).toEqual(['connecting', 'gap']);
  expect(errors).toEqual([]);
});

test('a link that stays late is replaced, and its prices are never told', async () => {
  const { app, link, btc, errors } = await followQuietBook();
  link.delayMs = 2400;
  await poll(btc.story).toContain('lagging');
  await elapse(29_000);
  expect(errors).toEqual([]);
  await poll(() => errors).toEqual([expect.stringContaining('it stayed late for 30000 ms')]);
  app.update('BTCUSDT', { bids: [['100.1', '1']] });
  link.delayMs = 0;
  await poll(btc.story).toEqual(['connecting', '100', 'lagging', 'connection-failed', '100.1']);
});

test.for([
  ['a quiet book and a round trip of 1 s', {}, 1000],
  ['maxLagMs 0', { maxLagMs: 0, timeoutMs: 60_000 }, 10_000],
])('there is no alarm with %s', async ([, options, delayMs]) => {
  const { link, btc } = await followQuietBook(options);
  link.delayMs = delayMs;
  await elapse(40_000);
  expect(btc.story()).toEqual(['connecting', '100']);
});

test('what waited while a listener held up the process is not told, though no timer has run', async () => {
  simulateClock();
  const app = await startApp();
  const { client, follow } = startClient(app.url);
  const btc = follow('BTCUSDT');
  client.top('BTCUSDT', ({ bid }) => bid === '100.1' && skipTime(10_000));
  await poll(btc.story).toContain('100');
  for (const price of ['100.1', '100.2', '100.3']) app.update('BTCUSDT', { bids: [[price, '1']] });
  await poll(btc.story).toEqual(['connecting', '100', '100.1', 'lagging', '100.3']);
});

test('maxLagMs must be in range', () => {
  for (const maxLagMs of [-1, 5, NaN, Infinity]) {
    expect(() => connect('http://127.0.0.1:1', { maxLagMs })).toThrow('must be 0, or 500 to');
  }
});
