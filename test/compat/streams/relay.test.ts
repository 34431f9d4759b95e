import { describe, expect, it, onTestFinished } from 'vitest';
import { Relay } from '../../../src/compat/streams/relay.js';
import { VENUES } from '../../../src/exchanges/binance/venues.js';
import { follow, startExchange } from '../../ingest/rest-sync/harness.js';
import { elapse, poll } from '../../support/clock.js';
import { startStreams } from './harness.js';

const TRADES = 'btcusdt@aggTrade';
const TICKER = 'btcusdt@ticker';

async function startRelay({ venue = VENUES.spot, bounds, askTime = async () => undefined, ...options } = {}) {
  const exchange = await startExchange();
  const { source } = follow(exchange, { symbols: [], ...options });
  const relay = new Relay(venue, source.linesOptions, askTime, bounds);
  onTestFinished(() => relay.close());
  function listen(name) {
    const heard = [];
    const unsubscribe = relay.subscribe(name, {
      data: (payload) => heard.push(JSON.parse(payload)),
      lost: () => heard.push('lost'),
    });
    const untilMore = (count = 1) => poll(() => heard.length).toBeGreaterThanOrEqual(heard.length + count);
    return { heard, unsubscribe, untilMore };
  }
  return { relay, listen, exchange, faults: exchange.faults, stats: exchange.stats };
}

describe('the relay', () => {
  it.each(['spot', 'usdm'])('serves all clients on %s from one subscription', async (venue) => {
    const { gateway, stats, faults } = await startStreams({ venue });
    const CANDLES = 'ethusdt@kline_1m';
    expect(stats.connections).toHaveLength(1);
    const [combined, raw] = [
      await gateway.open(`/stream?streams=${CANDLES}`),
      await gateway.open(`/ws/${CANDLES}`),
    ];
    const bystander = await gateway.open('/ws/btcusdt@depth');
    await combined.untilMore(CANDLES, 2);
    expect(raw.frames.at(-1)).toEqual(combined.of(CANDLES).at(-1));
    expect(raw.frames[0]).toMatchObject({ e: 'kline', s: 'ETHUSDT' });
    expect(stats.connections.map(({ streams }) => streams.includes(CANDLES))).toEqual([false, true]);

    faults.dropConnections({ connection: stats.connections[1].id });
    await raw.untilClosed(1012, `events of ${CANDLES} were lost or late`);
    await (await gateway.open(`/stream?streams=${CANDLES}`)).untilMore(CANDLES);
    expect(bystander.closed).toBeUndefined();
  });

  it('passes on each event once when a connection is replaced', async () => {
    const { listen, stats, faults } = await startRelay({ connectionMaxAgeMs: 2000 });
    const [trades, ticker] = [listen(TRADES), listen(TICKER)];
    await trades.untilMore();
    // The old connection trails the new one, and later the new one trails the old.
    faults.lag(300);
    await elapse(4000);
    faults.lag(300, { on: 'future' });
    await poll(() => stats.connectionAttempts).toBeGreaterThan(6);
    expect(trades.heard.map(({ a }) => a)).toEqual(trades.heard.map((_, i) => trades.heard[0].a + i));
    const steps = ticker.heard.slice(1).map(({ E }, i) => Math.round((E - ticker.heard[i].E) / 1000));
    expect(new Set(steps)).toEqual(new Set([1]));
  });

  it.each([
    ['a dead socket', (faults) => faults.deadSocket()],
    ['one that only answers pings', (faults) => faults.stall()],
    ['a late one', (faults) => faults.lag(5000)],
    ['a backlog behind prompt pongs', (faults) => faults.throttle(0.3, { promptPongs: true })],
    ['a frame that cannot be read', (faults) => faults.garbage()],
    ['a missing aggregate trade', (faults) => faults.loseEvents('aggTrade')],
  ])('tells of %s, passes on nothing late, and recovers', async (_, strike) => {
    const { relay, listen, faults } = await startRelay();
    const { heard, untilMore } = listen(TRADES);
    const lags = [];
    relay.subscribe(TRADES, { data: (text) => lags.push(Date.now() - JSON.parse(text).E), lost() {} });
    expect(relay.isCurrent(TRADES)).toBe(false);
    await untilMore(20);
    expect(relay.isCurrent(TRADES)).toBe(true);
    strike(faults);
    await poll(() => heard).toContain('lost');
    await untilMore(10);
    expect(relay.isCurrent(TRADES)).toBe(true);
    expect(heard.filter((event) => event === 'lost')).toHaveLength(1);
    expect(Math.max(...lags)).toBeLessThan(3000);
  });

  it("carries on when the exchange's clock is set back", async () => {
    const { listen, faults } = await startRelay();
    const { heard, untilMore } = listen(TICKER);
    await untilMore(2);
    faults.stepClock(-20_000);
    await untilMore(5);
    expect(heard).not.toContain('lost');
  });

  it("carries on when the exchange's clock was set back during an outage", async () => {
    const { gateway, faults } = await startStreams();
    const first = await gateway.open(`/stream?streams=${TICKER}`);
    await first.untilMore(TICKER, 2);
    faults.dropConnections();
    faults.stepClock(-20_000);
    await elapse(15_000);
    await (await gateway.open(`/stream?streams=${TICKER}`)).untilMore(TICKER, 3);
  });

  it('passes on no event that REST shows to be old, though all are as late and pongs are prompt', async () => {
    let backlogMs = 5000;
    const { relay, listen } = await startRelay({ askTime: async () => Date.now() + backlogMs });
    const { heard, untilMore } = listen(TRADES);
    await poll(() => heard).toContain('lost');
    await elapse(15_000);
    expect([heard.at(-1), relay.isCurrent(TRADES)]).toEqual(['lost', false]);
    // Late, but well within the limit.
    backlogMs = 1200;
    await untilMore(10);
  });

  it('learns from a new connection that a market comes in bursts', async () => {
    const { listen, exchange } = await startRelay();
    const { heard, untilMore } = listen(TRADES);
    for (let burst = 0; burst < 3; burst++) {
      exchange.market('BTCUSDT').paused = false;
      await untilMore(20);
      exchange.market('BTCUSDT').paused = true;
      await elapse(6000);
    }
    expect(heard.filter((event) => event === 'lost')).toHaveLength(1);
  });

  it('connects once asked, spreads streams over connections, and lets go of idle ones', async () => {
    const venue = { ...VENUES.spot, streamsPerConnection: 2 };
    const { relay, listen, stats } = await startRelay({ venue, bounds: { maxStreams: 3, lingerMs: 2000 } });
    await elapse(300);
    expect(stats.connectionAttempts).toBe(0);
    const listeners = [TRADES, TICKER, 'btcusdt@kline_1M'].map(listen);
    await poll(() => stats.connections.map(({ streams }) => streams.length).sort()).toEqual([1, 2]);
    expect(() => listen('ethusdt@ticker')).toThrow('No more than 3 streams');
    expect(() => listen('btcusdt@depth')).toThrow('not among');

    listeners[0].unsubscribe();
    listeners.push(listen('ethusdt@ticker'));
    await listeners.at(-1).untilMore();
    expect(stats.subscribersOf(TRADES)).toBe(0);
    for (const { unsubscribe } of listeners) unsubscribe();
    await elapse(1000);
    expect(relay.isCurrent(TICKER)).toBe(true);
    await poll(() => stats.connections).toEqual([]);
  });
});
