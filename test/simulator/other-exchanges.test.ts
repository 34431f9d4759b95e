import { describe, expect, it } from 'vitest';
import { start, tick } from './harness.js';
import { follow, join, READERS } from './readers.js';

const VENUES = Object.keys(READERS);
const sides = ({ bids, asks }) => ({ bids, asks });

async function expectTrueBooks(client, truthOf, least) {
  const books = await client.books();
  expect(books.length).toBeGreaterThanOrEqual(least);
  expect(books.filter(({ follows }) => !follows)).toEqual([]);
  for (const book of books) expect(JSON.stringify(sides(book))).toBe(JSON.stringify(truthOf(book)));
  return books;
}

describe.each(VENUES)('%s', (venue) => {
  it('keeps an early and a late subscriber at the true window, through jumps', async () => {
    const { simulator, market, client, truthOf } = await follow(venue);
    tick(simulator, 15);
    market.shift(30);
    const late = await join(simulator, venue);
    await late.ask('subscribe');
    tick(simulator, 5);
    market.shift(-420);
    tick(simulator, 10);
    await expectTrueBooks(client, truthOf, 15);
    await expectTrueBooks(late, truthOf, 5);
    expect(simulator.stats.violations).toEqual({});
  });

  it('sends a new snapshot after an unsubscribe, and none for a repeated subscribe', async () => {
    const { simulator, client, truthOf } = await follow(venue);
    await client.ask('subscribe');
    await client.ask('unsubscribe');
    tick(simulator, 5);
    await client.ask('subscribe');
    const books = await expectTrueBooks(client, truthOf, 2);
    expect(books.map(({ isSnapshot }) => isSnapshot)).toEqual([true, true]);
  });

  it('sends the true trades and quotes', async () => {
    const { simulator, market, client } = await follow(venue);
    market.paused = true;
    await client.ask('subscribe', 'trades');
    await client.ask('subscribe', 'quotes');
    for (const levels of [8, -8]) market.shift(levels);
    simulator.tick();
    const trades = await client.trades();
    expect(trades).toHaveLength(16);
    expect(trades).toEqual(trades.map(({ id }) => market.tape.truthOf(Number(id.slice(-10)))));
    expect(trades.map(({ side }) => side).slice(7, 9)).toEqual(['buy', 'sell']);
    const { bids, asks } = market.truthAt(market.updateId, 1);
    expect((await client.quotes()).at(-1)).toEqual([...bids[0], ...asks[0]]);
  });

  it.each(['lose', 'stall'])('lets a loss be seen by its own rule: %s', async (fault) => {
    const { simulator, market, client } = await follow(venue);
    market.paused = true;
    if (fault === 'lose') simulator.faults.diffs('lose', { symbol: READERS[venue].symbol });
    else simulator.faults.stall({ symbol: READERS[venue].symbol, stream: 'depth' });
    for (const side of ['bid', 'ask']) {
      market.set(side, market.truthAt(market.updateId, 1)[`${side}s`][0][0], '77');
      simulator.tick();
      simulator.faults.clear();
    }
    expect((await client.books()).map(({ follows }) => follows)).toEqual([true, false]);
  });

  it('garbles the last quantity of a frame', async () => {
    const { simulator, market, client } = await follow(venue);
    market.paused = true;
    simulator.faults.diffs('garble');
    market.set('bid', '96500', '12.34567');
    simulator.tick();
    expect((await client.drain()).at(-1)).toMatch(/12\.3456(700)?x/);
  });

  it('is silent and empty during a break, and then replaces the book', async () => {
    const { simulator, market, client, truthOf } = await follow(venue);
    market.status = 'BREAK';
    tick(simulator, 3);
    const late = await join(simulator, venue);
    await late.ask('subscribe');
    market.status = 'TRADING';
    tick(simulator, 3);
    expect((await expectTrueBooks(client, truthOf, 3))[1].isSnapshot).toBe(true);
    expect((await expectTrueBooks(late, truthOf, 3))[0]).toMatchObject({ bids: [], asks: [] });
  });

  it('sends a snapshot unasked', async () => {
    const { simulator, client, truthOf } = await follow(venue);
    simulator.faults.quirk('snapshot');
    tick(simulator, 5);
    const books = await expectTrueBooks(client, truthOf, 3);
    expect(books.slice(0, 3).map(({ isSnapshot }) => isSnapshot)).toEqual([true, true, false]);
  });
});

it.each([
  ['okx', 'BABYDOGE-USDT'],
  ['bybit', 'BABYDOGEUSDT'],
  ['kraken', 'BABYDOGE/USD'],
])('%s has prices of 13 places in %s', async (venue, symbol) => {
  const { simulator, client, truthOf } = await follow(venue, { symbol });
  tick(simulator, 10);
  expect((await expectTrueBooks(client, truthOf, 5))[0].bids[0][0]).toBe('0.0000000004321');
});

it('keeps the prices of a pair close on exchanges that start and tick at different times', async () => {
  const leaders = new Map();
  const first = await start({ symbols: ['SOLUSDT'], leaders, history: 0 });
  tick(first, 3000);
  const others = await Promise.all(
    ['okx', 'coinbase'].map((venue) => start({ venue, symbols: ['SOLUSD'], leaders, history: 0 })),
  );
  const bidOf = (market) => Number(market.truthAt(market.updateId, 1).bids[0][0]);
  const leading = [];
  for (let round = 0; round < 100; round++) {
    tick(first, 10);
    others.forEach((other, index) => tick(other, 5 + 5 * index));
    leading.push(bidOf(first.market('SOLUSDT')));
    for (const other of others)
      expect(Math.abs(bidOf(other.market('SOLUSD')) - leading.at(-1))).toBeLessThan(0.25);
  }
  expect(Math.max(...leading) - Math.min(...leading)).toBeGreaterThan(1);
});
