import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { Market } from '../../src/core/market/market.js';
import { VENUES } from '../../src/exchanges/registry.js';
import { Upstream } from '../../src/ingest/upstream.js';
import { elapse, poll, simulateClock } from '../support/clock.js';
import { startExchange } from '../support/gateway.js';
import { BTC, connect } from './in-band-sync/harness.js';

/** Follows a book on OKX, whose listing goes through `change`. */
async function follow(change) {
  simulateClock();
  const exchange = await startExchange({ venue: 'okx', levels: 20, tickMs: 0 });
  const adapter = { ...VENUES.okx, list: async (api) => change(await VENUES.okx.list(api)) };
  const { market, logs } = connect('okx', exchange, [BTC], { adapter, staleAfterMs: 1000 });
  return { market, book: market.find(BTC), logged: (words) => logs.filter((line) => line.includes(words)) };
}

test('each skipped row is logged once, up to a bound, and holds up no book', async () => {
  let skipped = [{ symbol: 'BAD-USDT', cause: 'tickSz is null' }];
  const { book, logged } = await follow((reply) => ({ ...reply, skipped }));
  await poll(() => book.status).toBe('live');
  await elapse(7000);
  expect(logged('Skipping')).toEqual([expect.stringContaining('"BAD-USDT" (tickSz is null)')]);
  skipped = Array.from({ length: 500 }, (_, i) => ({ symbol: `ROW${i}`, cause: 'odd' }));
  await elapse(7000);
  expect(logged('Skipping')).toHaveLength(100);
});

test('a book stays live when its row can no longer be read', async () => {
  let isOdd = false;
  const { book, logged } = await follow((reply) =>
    isOdd ? { rows: reply.rows.slice(1), skipped: [{ symbol: 'BTC-USDT', cause: 'odd' }] } : reply,
  );
  await poll(() => book.status).toBe('live');
  isOdd = true;
  await poll(() => logged('Skipping')).toHaveLength(1);
  expect(book.status).toBe('live');
});

test('a twin whose row cannot be read is still told from the other', async () => {
  const skipped = [{ symbol: 'BTc-USDT', cause: 'odd' }];
  const { book, market } = await follow((reply) => ({ rows: reply.rows, skipped }));
  await poll(() => market.find('BTC-USDT')?.status).toBe('live');
  expect([market.find('BTC-USDT'), market.find('BTc-USDT')]).toEqual([book, undefined]);
});

test('a listing that cannot be read is logged with its cause while that lasts, and is tried until it works', async () => {
  let isBroken = true;
  const schema = z.object({ data: z.array(z.object({ instId: z.string() })) });
  const { book, logged } = await follow((reply) =>
    isBroken ? schema.parse({ data: [{ instId: 7 }] }) : reply,
  );
  const cause = 'at data.0.instId, Invalid input: expected string, received number';
  await elapse(10_000);
  expect(book.problem.detail).toContain(cause);
  expect(logged(cause)).toHaveLength(1);
  await poll(() => logged(cause), { timeout: 100_000 }).toHaveLength(2);
  isBroken = false;
  await poll(() => book.status, { timeout: 40_000 }).toBe('live');
});

test('a venue that could not be opened is opened again for the next request', async () => {
  const { restUrl, wsUrl } = await startExchange({ levels: 20, tickMs: 0 });
  let attempts = 0;
  const upstream = new Upstream(new Market(), {
    ...{ defaultVenue: 'spot', streams: ['depth'], lines: 1, updateSpeed: '100ms', staleAfterMs: 10_000 },
    addressesOf: async () => (attempts++ === 0 ? Promise.reject(new Error('no port')) : { restUrl, wsUrl }),
    proxyFor: () => '',
    log: pino({ level: 'silent' }),
  });
  onTestFinished(() => upstream.close());
  await expect(upstream.list('spot')).rejects.toThrow('no port');
  expect(await upstream.list('spot')).toHaveLength(2);
});
