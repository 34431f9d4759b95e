import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Market } from '../../../src/core/market/market.js';
import { MAX_HELD_TRADES, TradeSequence } from '../../../src/core/market/trade-sequence.js';
import { makeTrade } from '../../support/levels.js';

function setUp() {
  const market = new Market();
  const entry = market.add('A');
  const sequence = new TradeSequence(entry);
  const events = [];
  market.listen('onTrade', (_, { id }) => events.push(id));
  market.listen('onTradeGap', (_, missed) => events.push({ missed }));
  return { entry, sequence, events, push: (id, time = id) => sequence.push(makeTrade(id, { time }), 0) };
}

test('in any order and with any repeats, each trade is published once or counted in a gap at its place', () => {
  const step = fc.oneof({ weight: 9, arbitrary: fc.integer({ min: 1, max: 40 }) }, fc.constant('give up'));
  const property = fc.property(fc.array(step, { maxLength: 80, size: 'max' }), (steps) => {
    const { sequence, events, push } = setUp();
    push(0);
    for (const id of steps) {
      if (id === 'give up') sequence.giveUp();
      else push(id);
    }
    while (sequence.hole) sequence.giveUp();

    let next = 0;
    for (const event of events) {
      if (event.missed) next += event.missed;
      else expect(event).toBe(next++);
    }
    const ids = [0, ...steps.filter((id) => id !== 'give up')];
    expect(next).toBe(Math.max(...ids) + 1);
    if (!steps.includes('give up')) expect(events.filter(Number.isInteger)).toHaveLength(new Set(ids).size);
  });
  fc.assert(property, { seed: 14, numRuns: 300 });
});

test('the wait at each hole counts from when the trade behind it came', () => {
  const { sequence } = setUp();
  for (const [id, now] of [
    [1, 0],
    [3, 100],
    [5, 200],
    [5, 300],
    [7, 400],
  ])
    sequence.push(makeTrade(id), now);
  sequence.giveUp();
  expect(sequence.hole).toEqual({ fromId: 4, count: 1, since: 200, isShared: true });
  sequence.giveUp();
  expect(sequence.hole).toEqual({ fromId: 6, count: 1, since: 400, isShared: false });
});

test('only so many trades wait behind a hole', () => {
  const { events, push } = setUp();
  push(1);
  for (let i = 0; i < MAX_HELD_TRADES; i++) push(3 + i);
  expect(events).toEqual([1]);
  push(3 + MAX_HELD_TRADES);
  expect([events.slice(0, 3), events.length]).toEqual([[1, { missed: 1 }, 3], MAX_HELD_TRADES + 3]);
});

test('ids that start over are followed, after a gap of unknown size', () => {
  const { entry, events, push } = setUp();
  push(500, 1000);
  push(1, 60_000);
  push(2, 60_001);
  expect(events).toEqual([500, { missed: null }, 1, 2]);
  expect(entry.trades.newest(10).map(({ id }) => id)).toEqual([1, 2]);
});
