import { expect, test } from 'vitest';
import { CountedTrades } from '../../../src/core/market/counted-trades.js';
import { Market } from '../../../src/core/market/market.js';
import { KEPT_TRADES, MAX_LABEL_LENGTH } from '../../../src/core/market/trades.js';
import { makeTrade } from '../../support/levels.js';

function setUp() {
  const market = new Market();
  const entry = market.add('A');
  const trades = new CountedTrades(entry);
  const events = [];
  market.listen('onTrade', (_, { id, label }) => events.push(`${id} ${label}`));
  market.listen('onTradeGap', (_, missed) => events.push({ missed }));
  const push = (label, time = 1) => trades.push(makeTrade(0, { label, time, firstNumber: 0, lastNumber: 0 }));
  return { entry, events, push };
}

test('a repeat is left out, and a trade whose label is empty or too long counts as lost', () => {
  const { events, push } = setUp();
  for (const label of ['z', 'a', 'z', 'x'.repeat(MAX_LABEL_LENGTH + 1), 'b', '', 'c']) push(label);
  expect(events).toEqual(['1 z', '2 a', { missed: null }, '4 b', { missed: null }, '6 c']);
});

test('a label that comes again with a later time is a new trade, and is found after the old one is dropped', () => {
  const { entry, push } = setUp();
  push('again');
  for (let i = 1; i < KEPT_TRADES - 1; i++) push(`t${i}`);
  push('again', 2);
  push('next', 2);
  expect(entry.trades.afterLabel('again', 9).map(({ label }) => label)).toEqual(['next']);
});
