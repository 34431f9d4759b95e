import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { settingsSchema } from '../../src/cli/settings/settings.js';
import { createUpstream } from '../../src/cli/upstream.js';
import { Market } from '../../src/core/market/market.js';
import { startExchange } from '../support/gateway.js';

async function open(venue, settings = {}) {
  const symbols = ['SOLUSDT', 'ETHBTC', 'ETHUSDT', 'BTCUSDT'];
  const exchange = await startExchange({ venue, symbols, levels: 20, tickMs: 0 });
  exchange.market('SOLUSDT').status = 'BREAK';
  const { restUrl, wsUrl } = exchange;
  const market = new Market();
  const { upstream } = createUpstream(
    market,
    settingsSchema.parse({ venue, restUrl, wsUrl, ...settings }),
    pino({ level: 'silent' }),
  );
  onTestFinished(() => upstream.close());
  return { upstream, books: () => market.books.map(({ name }) => name) };
}

test.for(['spot', 'usdm', 'okx', 'bybit', 'bybit-linear', 'coinbase', 'kraken'])(
  '%s lists all its symbols, and a pattern takes each that trades once',
  async (venue) => {
    const { upstream, books } = await open(venue);
    const step = expect.stringMatching(/^[\d.]+$/);
    expect(await upstream.list(venue)).toMatchObject([
      ['BTCUSDT', { halt: undefined, base: 'BTC', quote: 'USDT', tickSize: step, lotSize: step }],
      ['ETHBTC', {}],
      ['ETHUSDT', {}],
      ['SOLUSDT', { halt: expect.any(String) }],
    ]);
    await upstream.load(['ETHUSDT', `${venue}:*USDT`, 'B*C*', 'UNLISTED']);
    expect(books()).toEqual(['ETHUSDT', 'BTCUSDT', 'UNLISTED']);
  },
);

test('a pattern that matches nothing that trades, or too much, leaves no book behind', async () => {
  const { upstream, books } = await open('spot', { maxBooks: '2' });
  await expect(upstream.load(['BTCUSDT', 'SOL*'])).rejects.toThrow('"SOL*" matches no symbol that trades');
  await expect(upstream.load(['BTC.*'])).rejects.toThrow('matches no symbol');
  await expect(upstream.load(['ETHBTC', '*USDT'])).rejects.toThrow(/3 books.*--max-books from 2/);
  expect(books()).toEqual([]);
  await upstream.load(['ETHUSDT', '*USDT']);
  expect(books()).toHaveLength(2);
});

test('names alone may be more than --max-books', async () => {
  const { upstream, books } = await open('spot', { maxBooks: '1' });
  await upstream.load(['BTCUSDT', 'ETHUSDT']);
  expect(books()).toHaveLength(2);
});
