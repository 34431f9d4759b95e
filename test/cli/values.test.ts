import { describe, expect, test } from 'vitest';
import { startScriptedBook } from '../support/scripted-book.js';

describe.each(['scan', 'json'])('values from the wire to every output, with --decoder %s', (decoder) => {
  /** `check` sends a diff, and holds stdout, REST and the feed against what should follow from it. */
  async function start(book) {
    const { gateway, sendDiff } = await startScriptedBook({ ...book, args: ['--decoder', decoder] });
    const { symbol = 'BTCUSDT' } = book;
    const feed = await gateway.feed(`?symbols=${encodeURIComponent(symbol.toLowerCase())}`);
    await feed.next({ type: 'top' });
    const path = `/books/${encodeURIComponent(symbol)}`;

    async function check(diff, prices, expected) {
      const sent = sendDiff(diff);
      await expect.poll(() => gateway.lines.at(-1)).toBe(`{"symbol":"${symbol}",${prices},"ts":${sent.ts}}`);
      const top = await gateway.json(`${path}/top`);
      expect(top).toMatchObject({ symbol, ...expected, ...sent });
      expect(await feed.next(sent)).toEqual({ type: 'top', ...top });
      expect(await gateway.json(`${path}/depth?limit=1`)).toMatchObject({
        bids: top.bid === null ? [] : [[top.bid, top.bidQty]],
        asks: top.ask === null ? [] : [[top.ask, top.askQty]],
      });
    }
    return { gateway, check };
  }

  test('every spelling of zero deletes a level, and an empty side is null', async () => {
    const bids = ['100000', '99999.5', '99999.125'].map((price) => [price, '1']);
    const { check } = await start({ bids, asks: [['100001', '2']] });

    await check({ bids: [['100000.00000000', '0']] }, '"ask":100001.00,"bid":99999.50', { bid: '99999.5' });
    await check({ bids: [['99999.50', '0.000']] }, '"ask":100001.00,"bid":99999.125', { bid: '99999.125' });
    const noBid = { bid: null, bidQty: null, spread: null, mid: null };
    await check({ bids: [['99999.12500000', '0.00000000']] }, '"ask":100001.00,"bid":null', noBid);
    await check({ asks: [['100001', '0']] }, '"ask":null,"bid":null', { ...noBid, ask: null, askQty: null });
  });

  test('tiny and huge values stay exact, under a name that is not ASCII', async () => {
    const symbol = '币安人生USDT';
    const huge = '92233720368.12345678';
    const { gateway, check } = await start({ symbol, bids: [['0.00000080', huge]], asks: [] });

    await check({ asks: [['1544876773.00', huge]] }, '"ask":1544876773.00,"bid":0.0000008', {
      bid: '0.0000008',
      bidQty: huge,
      ask: '1544876773',
      askQty: huge,
      spread: '1544876772.9999992',
      mid: '772438386.5000004',
    });
    await check({ asks: [['0.00000081', '0.00000001']] }, '"ask":0.00000081,"bid":0.0000008', {
      askQty: '0.00000001',
      spread: '0.00000001',
      mid: '0.000000805',
    });
    await check({ bids: [['0.00000080', '92233720368.12345679']] }, '"ask":0.00000081,"bid":0.0000008', {
      bidQty: '92233720368.12345679',
    });
    await check(
      { bids: [['0.0000008099999999', '0.000000001']] },
      '"ask":0.00000081,"bid":0.0000008099999999',
      {
        bidQty: '0.000000001',
        spread: '0.0000000000000001',
        mid: '0.00000080999999995',
      },
    );
    expect(await gateway.metric(`book_live{symbol="${symbol}"}`)).toBe(1);
    expect(await gateway.metric(`updates_total{symbol="${symbol}"}`)).toBe(4);
  });
});
