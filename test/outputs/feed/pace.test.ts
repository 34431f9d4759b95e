import { describe, expect, test } from 'vitest';
import { MAX_HELD_PONGS } from '../../../src/outputs/feed/subscriber.js';
import { BUSY, BUSY_BYTES_PER_SECOND, skipTime, startBusyBook } from '../../support/busy-book.js';
import { elapse, poll } from '../../support/clock.js';
import { connectFeed } from '../../support/feed-client.js';
import { startSlowLink } from '../../support/slow-link.js';

async function subscribe(settings, socketOptions, bytesPerSecond = Infinity) {
  const app = await startBusyBook(settings);
  const link = await startSlowLink(app.url);
  link.bytesPerSecond = bytesPerSecond;
  const [feed] = await Promise.all([connectFeed(`${link.url}/ws?symbols=*`, socketOptions), elapse(500)]);
  const ids = () => feed.ofType('top').map(({ updateId }) => updateId);
  const newest = () => feed.events.findLast(({ type }) => type === 'top').updateId;
  const skips = () => ids().filter((id, i, all) => i > 0 && id !== all[i - 1] + 1).length;
  async function worstAgeIn(ms) {
    let worst = 0;
    await elapse(ms, () => (worst = Math.max(worst, app.ageOf(newest()))));
    return worst;
  }
  return { app, link, feed, newest, skips, worstAgeIn };
}

describe('a subscriber whose backlog the gateway cannot see', () => {
  test.for([
    { share: 2, firstMs: 10_000 },
    { share: 5, firstMs: 10_000 },
    { share: 20, firstMs: 42_000 },
  ])(
    'that slows to 1/$share of the rate is under 10 s behind after its first backlog',
    async ({ share, firstMs }) => {
      const { app, link, feed, newest, skips, worstAgeIn } = await subscribe();
      await elapse(5000);
      link.bytesPerSecond = BUSY_BYTES_PER_SECOND / share;
      let first = 0;
      while (skips() === 0 && first < firstMs) first = Math.max(first, await worstAgeIn(100));
      const later = await worstAgeIn(90_000);
      expect(first).toBeLessThan(firstMs);
      expect(later).toBeLessThan(10_000);

      await poll(newest).toBe(app.stop());
      expect(feed.socket.readyState).toBe(feed.socket.OPEN);
    },
  );

  test('that reads a tenth as fast as its feed from the start is never 10 s behind', async () => {
    const { feed, worstAgeIn } = await subscribe({}, {}, BUSY_BYTES_PER_SECOND / 10);
    await poll(() => feed.ofType('top').length).toBeGreaterThan(0);
    expect(await worstAgeIn(40_000)).toBeLessThan(10_000);
  });

  test('counts as behind, and its pings are answered only after the newest state', async () => {
    const { app, link, feed } = await subscribe();
    link.bytesPerSecond = 0;
    await elapse(2500);
    expect(await app.metric('feed_clients_behind')).toBe(1);
    for (let id = 0; id <= MAX_HELD_PONGS; id++) feed.send({ op: 'ping', id });
    await elapse(500);
    const updateId = app.stop();

    link.bytesPerSecond = Infinity;
    await poll(() => feed.events.at(-1)).toEqual({ type: 'pong', id: MAX_HELD_PONGS });
    expect(feed.events.slice(-MAX_HELD_PONGS - 1, -MAX_HELD_PONGS + 1)).toMatchObject([
      { type: 'top', symbol: BUSY, updateId },
      { type: 'pong', id: 1 },
    ]);
    expect(await app.metric('feed_clients_behind')).toBe(0);
  });

  test('is closed only after --client-timeout, whatever pongs it makes up', async () => {
    const { app, link, feed } = await subscribe({ clientTimeoutMs: 15_000 });
    link.bytesPerSecond = 0;
    async function makeUpPongs(seconds) {
      for (let second = 0; second < seconds; second++) {
        for (const payload of ['', '1', '99999', 'text']) feed.socket.pong(payload);
        await elapse(1000);
      }
    }
    await makeUpPongs(15);
    expect(await app.metric('feed_clients_behind')).toBe(1);
    expect(await app.metric('feed_stalled_clients_total')).toBe(0);
    await makeUpPongs(6);
    expect(await app.metric('feed_stalled_clients_total')).toBe(1);
  });

  test('catches up even if it answers only the last of the pings that waited', async () => {
    const { app, link, feed, newest } = await subscribe({ clientTimeoutMs: 15_000 }, { autoPong: false });
    let answer;
    feed.socket.on('ping', (payload) => {
      clearTimeout(answer);
      answer = setTimeout(() => feed.socket.pong(payload), 20);
    });
    await elapse(6000);
    link.bytesPerSecond = 0;
    await elapse(6000);
    expect(await app.metric('feed_clients_behind')).toBe(1);
    link.bytesPerSecond = Infinity;
    await poll(newest, { timeout: 500 }).toBe(app.stop());
  });
});

describe('a subscriber that keeps up', () => {
  test('misses nothing with a round trip of 300 ms, though the gateway pauses with a ping on its way', async () => {
    const { app, link, feed, newest, skips } = await subscribe();
    link.delayMs = 300;
    await elapse(3000);
    let pings = 0;
    feed.socket.on('ping', () => pings++);
    await elapse(10_000);
    expect(pings).toBeGreaterThanOrEqual(9);
    expect(pings).toBeLessThanOrEqual(10);

    await poll(() => pings).toBe(pings + 1);
    await elapse(750);
    skipTime(90_000);
    link.delayMs += 90_000;
    await elapse(250);
    link.delayMs = 300;
    await elapse(3000);
    await poll(newest).toBe(app.stop());
    expect(skips()).toBe(0);
  });

  test('soon misses nothing again after one long stall', async () => {
    const { link, skips } = await subscribe();
    Object.assign(link, { delayMs: 300, bytesPerSecond: 0 });
    await elapse(30_000);
    link.bytesPerSecond = Infinity;
    await elapse(10_000);
    const before = skips();
    expect(before).toBeGreaterThan(0);
    await elapse(10_000);
    expect(skips()).toBe(before);
  });

  test('misses nothing and stays connected if its pongs echo no payload', async () => {
    const { app, feed, newest, skips } = await subscribe({ clientTimeoutMs: 3000 }, { autoPong: false });
    feed.socket.on('ping', () => feed.socket.pong());
    await elapse(10_000);
    await poll(newest, { timeout: 100 }).toBe(app.stop());
    expect(skips()).toBe(0);
  });
});
