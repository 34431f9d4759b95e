import { describe, expect, test } from 'vitest';
import { VENUES } from '../../../src/exchanges/binance/venues.js';
import { elapse, poll } from '../../support/clock.js';
import {
  ALL_STREAMS,
  BTC,
  depthRequests,
  ETH,
  follow,
  manySymbols,
  startExchange,
  startLive,
} from './harness.js';

/** Books on two lines, and a second client on the same exchange with a line that nothing strikes. */
async function start(venue) {
  const options = { ...ALL_STREAMS, venueName: venue };
  const started = await startLive({ venue, tickMs: 100, levels: 50 }, { ...options, lines: 2 });
  const { exchange, client, stats } = started;
  const reference = follow(exchange, options);
  await reference.untilAllLive();
  await elapse(1000);
  const quotes = () => [client, reference].map(({ book }) => book(BTC).quotes.count);
  const marks = [client, reference].map(({ ids, trades }) => [ids(BTC).length, trades(BTC).length]);
  const [quotesBefore, requests] = [quotes(), stats.requests.length];
  return {
    ...started,
    expectNoCost({ mayOvertakeQuotes = false } = {}) {
      const [ours, theirs] = [client, reference].map(({ ids, trades }, i) => [
        ids(BTC).slice(marks[i][0]),
        trades(BTC).slice(marks[i][1]),
        mayOvertakeQuotes || quotes()[i] - quotesBefore[i],
      ]);
      expect(ours).toEqual(theirs);
      expect(ours[1].length).toBeGreaterThan(10);
      expect([client.states(BTC), client.states(ETH)]).toEqual([['live'], ['live']]);
      expect(stats.requests.slice(requests)).toEqual([]);
    },
  };
}

describe.each(['spot', 'usdm'])('with two lines to %s, it costs no event, status or request', (venue) => {
  test.each([
    ['cut', (faults, one) => faults.dropConnections(one)],
    ['dead', (faults, one) => faults.deadSocket(one)],
    ['stalled', (faults, one) => faults.stall(one)],
    ['5 s late', (faults, one) => faults.lag(5000, one)],
    ['ever later', (faults, one) => faults.throttle(0.25, { ...one, promptPongs: true })],
    ['shut down', (faults, one) => faults.serverShutdown(2000, one)],
  ])('when one is %s and replaced, and then the other', async (_name, strike) => {
    const { faults, stats, expectNoCost } = await start(venue);
    for (const connection of [1, 2]) {
      strike(faults, { connection });
      await elapse(10_000);
    }

    expectNoCost();
    expect(stats.connections.map(({ id }) => id)).toEqual([3, 4, 5]);
  });

  test('when the one that leads is cut, and returns ahead of the one that trails', async () => {
    const { faults, expectNoCost } = await start(venue);
    faults.lag(700, { connection: 2 });
    await elapse(2000);
    faults.dropConnections({ connection: 1 });
    await elapse(6000);

    // A newer quote never waits for an older one.
    expectNoCost({ mayOvertakeQuotes: true });
  });

  test("when the exchange's clock is set back while one trails", async () => {
    const { faults, expectNoCost } = await start(venue);
    faults.lag(500, { connection: 2 });
    await elapse(1000);
    faults.stepClock(-30_000);
    await elapse(6000);

    expectNoCost();
  });
});

test('a diff that both lines lack is a gap at once', async () => {
  const { client, faults } = await start('spot');
  faults.diffs('lose', { symbol: BTC });
  await elapse(300);

  expect(client.states(BTC).slice(0, 2)).toEqual(['live', 'gap']);
});

test('on quiet books, a line that returns does not make the other look silent', async () => {
  const { faults, stats } = await startLive({ quiet: true }, { lines: 2 });
  await elapse(3000);
  faults.dropConnections({ connection: 1 });
  await elapse(15_000);

  expect(stats.connectionAttempts).toBe(3);
});

test('a line that is late on every connection leaves the attempts to the good one', async () => {
  const { client, faults, stats } = await start('spot');
  faults.lag(5000, { on: 'future' });
  faults.dropConnections({ connection: 1 });
  await elapse(40_000);

  expect([client.states(BTC), stats.connectionAttempts]).toEqual([['live'], 6]);
});

test('when both lines stop, both are replaced', async () => {
  const { client, faults, stats } = await start('spot');
  for (const connection of [1, 2]) faults.stall({ connection });

  await poll(() => stats.connections.map(({ id }) => id)).toEqual([3, 4, 5]);
  expect(client.states(BTC)).toEqual(['live', 'stalled', 'live']);
});

test.each([
  ["by the venue's second address", true, [1, 1]],
  ['by the address that was given, and no other', false, [2, 0]],
])('the second line goes %s', async (_name, isUsual, expected) => {
  const [exchange, other] = [await startExchange(), await startExchange({ tickMs: 0 })];
  const venue = { ...VENUES.spot, secondWsUrl: other.wsUrl, ...(isUsual && { wsUrl: exchange.wsUrl }) };
  await follow(exchange, { venue, lines: 2 }).untilAllLive();

  expect([exchange, other].map(({ stats }) => stats.connections.length)).toEqual(expected);
  expect(depthRequests(other)).toEqual([]);
});

test('three streams a book keep within the limit of a connection', async () => {
  const symbols = manySymbols(70);
  const options = { ...ALL_STREAMS, venueName: 'coinm', lines: 2 };
  const { stats } = await startLive({ venue: 'coinm', symbols, levels: 5, quiet: true }, options);

  await poll(() => stats.connections.map(({ streams }) => streams.length).sort()).toEqual([12, 12, 198, 198]);
});
