// The options that make a healthy exchange behave like a real one.
import { describe, expect, it } from 'vitest';
import { elapse, simulateClock } from '../support/clock.js';
import { connect, getJson, start, tick } from './harness.js';
import { join, parse } from './readers.js';

const SYMBOLS = Array.from({ length: 30 }, (_, i) => `C${i}USDT`);

/** The lengths of each book's silences, in ticks. */
function silencesOf(simulator, ticks) {
  const books = SYMBOLS.map((symbol) => ({ market: simulator.market(symbol), silences: [], changedAt: 0 }));
  for (let now = 1; now <= ticks; now++) {
    const ids = books.map(({ market }) => market.updateId);
    simulator.tick();
    for (const book of books.filter(({ market }, i) => market.updateId !== ids[i])) {
      if (now - book.changedAt > 1) book.silences.push(now - book.changedAt - 1);
      book.changedAt = now;
    }
  }
  return books.map(({ silences }) => silences);
}

/** Lets simulated time pass until the promise settles, and returns how much did. */
async function timed(promise) {
  const startedAt = performance.now();
  let result;
  void promise.then((value) => (result = { value, ms: performance.now() - startedAt }));
  while (!result) await elapse(10);
  return result;
}

describe('bursty books', () => {
  it('ticks every tenth book steadily, and pauses the others for seconds to minutes', async () => {
    const simulator = await start({ symbols: SYMBOLS, bursty: true, activity: 2, history: 0 });
    const steady = SYMBOLS.filter((symbol) => simulator.market(symbol).isSteady);
    expect(steady).toEqual(['C0USDT', 'C10USDT', 'C20USDT']);
    const silences = silencesOf(simulator, 6000);
    expect(SYMBOLS.filter((_, i) => silences[i].length === 0)).toEqual(steady);
    const pauses = silences.flat().filter((ticks) => ticks >= 10);
    expect(pauses.toSorted((a, b) => a - b)[pauses.length >> 1]).toBeLessThan(100);
    expect(Math.max(...pauses)).toBeGreaterThan(1200);
  });

  it('gives the same pauses for the same seed only', async () => {
    const run = async (seed) => silencesOf(await start({ symbols: SYMBOLS, bursty: true, seed }), 300);
    expect(await run(1)).toEqual(await run(1));
    expect(await run(1)).not.toEqual(await run(2));
  });

  it('leaves a pausing book alone when a snapshot is taken', async () => {
    const simulator = await start({ symbols: SYMBOLS.slice(0, 2), bursty: true });
    const market = simulator.market('C1USDT');
    let checked = 0;
    for (let quietTicks = 0; checked < 50;) {
      const before = market.updateId;
      simulator.tick();
      quietTicks = market.updateId === before ? quietTicks + 1 : 0;
      if (quietTicks < 3) continue;
      expect((await getJson(simulator, 'depth?symbol=C1USDT&limit=5')).lastUpdateId).toBe(before);
      checked++;
    }
  });
});

it('changes a deepOnly book in every tick, and never its top', async () => {
  const simulator = await start({ bursty: true });
  const market = simulator.market('BTCUSDT');
  const book = (depth) => market.truthAt(market.updateId, depth);
  market.deepOnly = true;
  const top = book(1);
  for (let done = 0; done < 50; done++) {
    const before = book(5);
    simulator.tick();
    expect(book(5)).not.toEqual(before);
    expect(book(1)).toEqual(top);
  }
});

describe('a far link', () => {
  it('takes a round trip for the handshake, a pong and REST, even after faults are cleared', async () => {
    simulateClock();
    const simulator = await start({ roundTripMs: 300 });
    const { value: client, ms } = await timed(connect(simulator));
    simulator.faults.clear();
    const pong = await timed(client.drain());
    const reply = await timed(getJson(simulator, 'ping'));
    expect([ms, pong.ms, reply.ms]).toEqual([300, 300, 300]);
  });

  it('takes half of it in each direction', async () => {
    simulateClock();
    const simulator = await start({ roundTripMs: 300 });
    const { value: client } = await timed(connect(simulator, '/ws'));
    const request = { id: 1, method: 'LIST_SUBSCRIPTIONS' };
    client.send(request);
    await elapse(140);
    expect(simulator.stats.socketRequests).toBe(0);
    await elapse(10);
    expect(simulator.stats.socketRequestBytes).toBe(JSON.stringify(request).length);
    await elapse(140);
    expect(client.frames).toEqual([]);
    await elapse(10);
    expect(client.frames).toHaveLength(1);
  });

  it('spreads REST replies up to restMs, and reads the book in between', async () => {
    simulateClock();
    const simulator = await start({ restMs: 1000, tickMs: 100, bursty: true });
    const market = simulator.market('BTCUSDT');
    const replies = [];
    while (replies.length < 12) {
      const before = market.updateId;
      const { value, ms } = await timed(getJson(simulator, 'depth?symbol=BTCUSDT&limit=5'));
      replies.push({ ms, isBetween: value.lastUpdateId > before && value.lastUpdateId < market.updateId });
    }
    const times = replies.map(({ ms }) => ms);
    expect(Math.min(...times)).toBeLessThan(400);
    expect(Math.max(...times)).toSatisfy((ms) => ms > 600 && ms <= 1000);
    expect(replies.some(({ isBetween }) => isBetween)).toBe(true);
  });

  it('takes the same time for each reply if minRestMs is restMs', async () => {
    simulateClock();
    const simulator = await start({ restMs: 1000, minRestMs: 1000 });
    for (const path of ['time', 'ticker/bookTicker'])
      expect((await timed(getJson(simulator, path))).ms).toBe(1000);
  });
});

describe.each(['bybit', 'bybit-linear'])('old snapshots on %s', (venue) => {
  async function running() {
    simulateClock();
    const simulator = await start({ venue, oldSnapshots: true, bursty: true, tickMs: 100, history: 0 });
    await elapse(5000);
    return { simulator, market: simulator.market('BTCUSDT'), client: await join(simulator, venue) };
  }

  it('sends a true book of 1 to 3 s ago, and at once the deltas since', async () => {
    const { market, client } = await running();
    await client.ask('subscribe');
    const books = await client.books();
    const { ts, cts } = books[0].frame;
    expect(cts).toBe(ts);
    expect(Date.now() - ts).toSatisfy((age) => age >= 1000 && age <= 3000);
    expect(books.filter(({ isSnapshot }) => isSnapshot)).toEqual([books[0]]);
    expect(books.length).toBeGreaterThan(9);
    for (const { follows, time, bids, asks } of books) {
      expect(follows).toBe(true);
      expect(market.truthAtTime(time, 50)).toMatchObject({ bids, asks });
    }
    expect(books.at(-1)).toMatchObject(market.truthAt(market.updateId, 50));
  });

  it('repeats the deltas that a client had before it subscribed again', async () => {
    const { client } = await running();
    await client.ask('subscribe');
    await elapse(4000);
    const earlier = await client.ask('unsubscribe');
    await client.ask('subscribe');
    const repeated = client.frames.slice(earlier.length + 2).map(parse);
    expect(repeated.length).toBeGreaterThan(8);
    expect(repeated).toEqual(earlier.slice(-1 - repeated.length, -1));
    await elapse(500);
    expect((await client.books()).every(({ follows }) => follows)).toBe(true);
  });

  it('sends only a snapshot of a book that has been quiet', async () => {
    const { market, client } = await running();
    market.paused = true;
    await elapse(10_000);
    await client.ask('subscribe');
    const books = await client.books();
    expect(books).toMatchObject([market.truthAt(market.updateId, 50)]);
    expect(Date.now() - books[0].time).toSatisfy((age) => age >= 1000 && age <= 3000);
  });
});

describe('a stall until the client subscribes again', () => {
  it.each(['okx', 'bybit', 'coinbase', 'kraken'])('ends on %s, where a plain stall stays', async (venue) => {
    for (const until of ['resubscribe', undefined]) {
      const simulator = await start({ venue, symbols: undefined, bursty: true, levels: 50 });
      const client = await join(simulator, venue);
      await client.ask('subscribe');
      simulator.faults.stall({ until });
      tick(simulator, 3);
      await client.ask('unsubscribe');
      await client.ask('subscribe');
      simulator.tick();
      const kinds = (await client.books()).map(({ isSnapshot }) => isSnapshot);
      expect(kinds).toEqual(until ? [true, true, false] : [true]);
      expect(simulator.stats.streamSnapshots).toBe(until ? 2 : 1);
      const snapshots = client.frames.filter((frame) => frame.includes(':"snapshot"'));
      expect(simulator.stats.streamSnapshotBytes).toBe(snapshots.join('').length);
      if (venue !== 'coinbase') continue;
      const numbers = (await client.read()).map((frame) => frame.sequence_num);
      expect(numbers).toEqual([...numbers.keys()]);
    }
  });

  it('ends on Binance for that symbol alone, and only after an unsubscribe', async () => {
    const simulator = await start();
    const client = await connect(simulator, '/ws/btcusdt@depth@100ms/ethusdt@depth@100ms');
    simulator.faults.stall({ until: 'resubscribe' });
    const symbolsAfter = async (...methods) => {
      for (const method of methods) client.send({ id: 1, method, params: ['btcusdt@depth@100ms'] });
      await expect.poll(() => client.frames.length).toBe(methods.length);
      tick(simulator, 3);
      const frames = (await client.drain()).splice(0).slice(methods.length);
      return [...new Set(frames.map((frame) => JSON.parse(frame).s))];
    };
    expect(await symbolsAfter('SUBSCRIBE')).toEqual([]);
    expect(await symbolsAfter('UNSUBSCRIBE', 'SUBSCRIBE')).toEqual(['BTCUSDT']);
  });
});
