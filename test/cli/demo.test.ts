import { describe, expect, test } from 'vitest';
import { startServer } from '../support/gateway.js';
import { runDepthgate } from '../support/process.js';

describe('depthgate --demo', () => {
  test.each(['SIGINT', 'SIGTERM'])(
    'serves every output, says it is simulated, and exits 0 on %s',
    async (signal) => {
      const gateway = await startServer(['--demo']);
      await gateway.untilAllLive();
      const feed = await gateway.feed('?symbols=BTCUSDT');

      await feed.next({ type: 'top', symbol: 'BTCUSDT' });
      await expect.poll(() => gateway.lines.length).toBeGreaterThan(3);
      expect(gateway.lines[0]).toMatch(
        /^\{"symbol":"(BTC|ETH)USDT","ask":\d+\.\d\d,"bid":\d+\.\d\d,"ts":\d{13}\}$/,
      );
      expect(await gateway.json('/books/BTCUSDT/top')).toMatchObject({
        symbol: 'BTCUSDT',
        bid: expect.any(String),
      });
      expect(await gateway.metric('book_live{symbol="ETHUSDT"}')).toBe(1);
      expect(gateway.logs()[0].msg).toContain('simulated');
      expect((await gateway.json('/books')).source).toBe('simulated');

      gateway.child.kill(signal);
      expect(await feed.closed).toBe(1001);
      expect(await gateway.exited).toBe(0);
    },
  );

  test('has one pair on several exchanges at nearly one price, and no symbol that is not a pair', async () => {
    const names = ['BTCUSDT', 'okx:BTCUSDT', 'kraken:BTCUSDT'];
    const gateway = await startServer([
      '--demo',
      '--symbols',
      'BTCUSDT,okx:BTC-USDT,kraken:BTC/USDT,okx:BTC',
    ]);
    const range = async () => {
      const tops = await Promise.all(names.map((name) => gateway.json(`/books/${name}/top`)));
      const bids = tops.map(({ bid }) => Number(bid));
      return Math.max(...bids) - Math.min(...bids);
    };
    await expect.poll(range).toBeLessThan(1);
    await gateway.untilBook('okx:BTC', { reason: 'unknown-symbol' });
  });
});

test('depthgate simulate names a symbol that its venue could not list', async () => {
  expect(await runDepthgate(['simulate', '--venue', 'okx', '--symbols', 'BTC'])).toMatchObject({
    code: 2,
    stderr: 'depthgate: --symbols holds BTC, but okx lists pairs, such as BTCUSDT',
  });
});
