import { expect, test } from 'vitest';
import { manySymbols } from '../ingest/rest-sync/harness.js';
import { startBalancer } from '../support/balancer.js';
import { startExchange, startGateway, startServer } from '../support/gateway.js';
import { behindLateLink } from '../support/late-link.js';
import { startClient } from './harness.js';

const WAITING = /^Waiting up to/;
const hasLogged = (gateway, pattern) => gateway.logs().some(({ msg }) => pattern.test(msg));

test.each([
  { venue: 'spot', books: 200, late: 'neither' },
  { venue: 'spot', books: 2, late: 'old' },
  { venue: 'kraken', books: 2, late: 'new' },
])(
  'a rolling update costs no price or trade of $books books on $venue, with $late gateway late',
  async ({ venue, books, late }) => {
    const symbols = books > 2 ? manySymbols(books) : ['BTCUSDT', 'ETHUSDT'];
    const exchange = await startExchange({ venue, symbols, levels: 30, tickMs: books > 2 ? 1000 : 50 });
    const links = { old: { ms: 0 }, new: { ms: 0 }, neither: {} };
    const args = ['--venue', venue, '--symbols', symbols.join(), '--no-stdout', '--max-lag', '20'];
    const [old, next] = await Promise.all(
      [links.old, links.new].map(async (link) => startGateway(await behindLateLink(exchange, link), args)),
    );
    await Promise.all([old.untilAllLive(), next.untilAllLive()]);
    links[late].ms = 400;

    const balancer = await startBalancer(old.url);
    const { client, follow, errors } = startClient(balancer.url, { maxLagMs: 0, timeoutMs: 20_000 });
    const trades = [];
    client.trades('*', (event) => trades.push(event));
    const followers = [follow(symbols), follow('*', { depth: 5 })];
    const tradesOf = (symbol) => trades.filter((trade) => trade.symbol === symbol);
    const untilMoreTrades = (count) => {
      const goal = trades.length + count;
      return expect.poll(() => trades.length).toBeGreaterThan(goal);
    };
    await followers[1].until({ symbol: symbols.at(-1), status: 'live' });
    await untilMoreTrades(20);

    // The balancer has not noticed, so it leads to the old gateway once more.
    balancer.urls = [next.url, old.url];
    old.child.kill('SIGTERM');
    expect(await old.exited).toBe(0);
    await untilMoreTrades(Math.max(books, 30));

    expect(errors).toEqual([]);
    // On a busy machine a gateway may find this client slow, and then says how many trades it skipped.
    expect(trades.filter(({ missed }) => missed === null)).toEqual([]);
    for (const symbol of symbols) {
      for (const { states } of followers) {
        const own = states.filter((state) => state.symbol === symbol && state.reason !== 'connecting');
        expect(new Set(own.map(({ status }) => status))).toEqual(new Set(['live']));
        const times = own.map(({ ts, updateId }) => (venue === 'spot' ? updateId : ts));
        expect(times).toEqual(times.toSorted((a, b) => a - b));
      }
      const events = tradesOf(symbol);
      const ids = events.flatMap(({ id }) => id ?? []);
      expect(ids).toEqual([...new Set(ids)]);
      const isAfterHole = ({ id }, i) => id && events[i - 1]?.id && id - events[i - 1].id !== 1;
      expect(events.filter(isAfterHole)).toEqual([]);
    }
  },
);

test('every client hears of draining, and the gateway does not wait for one that will not move', async () => {
  const gateway = await startServer(['--demo']);
  const feed = await gateway.feed('?symbols=BTCUSDT');
  gateway.child.kill('SIGTERM');
  expect(await feed.closed).toBe(1001);
  expect(feed.ofType('draining')).toEqual([{ type: 'draining' }]);
  expect(await gateway.exited).toBe(0);
  expect(hasLogged(gateway, WAITING)).toBe(false);
});

test('a client that never leaves is served until the wait ends, with the port closed', async () => {
  const gateway = await startServer(['--demo']);
  const feed = await gateway.feed('?symbols=BTCUSDT&handover=true');
  gateway.child.kill('SIGTERM');
  await expect.poll(() => hasLogged(gateway, WAITING)).toBe(true);
  feed.events.length = 0;
  await expect(gateway.request('/healthz')).rejects.toThrow();
  await feed.next({ type: 'top' });
  expect(await feed.closed).toBe(1001);
  expect(await gateway.exited).toBe(0);
});
