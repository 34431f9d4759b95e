import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { LevelList } from '../../../src/core/book/level-list.js';
import { startApp } from '../../support/app.js';
import { countInTurns } from '../../support/turns.js';

const symbolsOf = (rows) => rows.map(({ symbol }) => symbol);

test('has what /top has for each live book, and the reason of each other', async () => {
  const app = await startApp({ symbols: ['BTCUSDT', 'ETHUSDT', 'okx:BTCUSDT'] });
  app.goDown('ETHUSDT', 'gap');
  app.update('okx:BTCUSDT', { bids: [['100', '0']] });
  expect(await app.json('/tops')).toEqual({
    tops: [await app.json('/books/BTCUSDT/top'), await app.json('/books/okx:BTCUSDT/top')],
    notLive: [{ symbol: 'ETHUSDT', reason: 'gap' }],
  });
  const { tops, notLive } = await app.json('/tops?symbols=okx:btc-usdt,BTCUSDT,btcusdt');
  expect([symbolsOf(tops), notLive]).toEqual([['okx:BTCUSDT', 'BTCUSDT'], []]);
  expect((await app.json('/tops?symbols=ETHUSDT')).tops).toEqual([]);
});

test('refuses a bad list, an unknown book and a missing key', async () => {
  const app = await startApp({ apiKeys: ['key'] });
  expect(await app.json('/tops')).toMatchObject({ statusCode: 401 });
  for (const query of ['symbols=', 'symbols=BTCUSDT,,ETHUSDT', 'symbols=A&symbols=B']) {
    expect(await app.json(`/tops?key=key&${query}`)).toMatchObject({
      statusCode: 400,
      message: 'symbols must be names of books, separated by commas',
    });
  }
  for (const known of ['BTCUSDT,', 'BTCUSDT,'.repeat(500)])
    expect(await app.json(`/tops?key=key&symbols=${known}NONE`)).toMatchObject({ code: 'BOOK_NOT_FOUND' });
});

describe('of 5000 books', () => {
  const symbols = Array.from({ length: 5000 }, (_, i) => `COIN${i}`);

  test.for(['', `?symbols=${symbols.join().toLowerCase()}`])(
    'is made over many turns (%#)',
    async (query) => {
      const app = await startApp({ symbols });
      const levels = countInTurns(LevelList.prototype, 'qtyText');
      const names = countInTurns(app.market, 'find');
      expect(symbolsOf((await app.json(`/tops${query}`)).tops)).toEqual(symbols);
      expect(levels.most).toBeLessThan(levels.total / 2);
      expect(names.most).toBeLessThan(symbols.length / 2);
    },
  );

  test('has no price of a book that runs out of evidence after it was read', async () => {
    const app = await startApp({ symbols });
    const levels = countInTurns(LevelList.prototype, 'qtyText');
    const reply = app.json('/tops');
    while (levels.total === 0) await setImmediate();
    app.market.review = () => app.goDown('COIN0', 'stalled');
    const { tops, notLive } = await reply;
    expect(notLive).toEqual([{ symbol: 'COIN0', reason: 'stalled' }]);
    expect(symbolsOf(tops)).toEqual(symbols.slice(1));
  });

  test('has no price from before a book was down, though it is live again', async () => {
    const app = await startApp({ symbols });
    const levels = countInTurns(LevelList.prototype, 'qtyText');
    const reply = app.json('/tops');
    while (levels.total === 0) await setImmediate();
    const entry = app.market.find('COIN0');
    const book = entry.live;
    app.update('COIN0', { bids: [['100.5', '1']] });
    app.goDown('COIN0', 'stalled');
    entry.goLive(book);
    expect((await reply).tops[0]).toMatchObject({ symbol: 'COIN0', bid: '100.5' });
  });
});
