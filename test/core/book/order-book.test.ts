import { expect, test } from 'vitest';
import { changesBetween } from '../../../src/core/book/compare.js';
import { cloneDiff, OrderBook } from '../../../src/core/book/order-book.js';
import { levelList, makeDiff, makeSnapshot, showLevels } from '../../support/levels.js';

const newBook = () => new OrderBook(makeSnapshot(1, { bids: '10:1 9:1', asks: '11:1 12:1' }));

test.each(['0', '0.000', '0.00000000'])('a quantity of %s deletes the level', (zero) => {
  const book = newBook();
  book.apply(makeDiff(2, 2, { bids: `10.00:${zero}` }));
  expect(showLevels(book.bids.levels())).toBe('9:1');
});

test.each([
  ['a better price', { asks: '10.5:1' }, true],
  ['another best quantity', { bids: '10:1.00000001' }, true],
  ['a side that empties', { asks: '11:0 12:0' }, true],
  ['both sides at once', { bids: '10:2', asks: '11:2' }, true],
  ['the same quantity again', { bids: '10:1.0' }, false],
  ['a deeper level', { bids: '9:5' }, false],
  ['deleting a level that is not there', { bids: '10.5:0' }, false],
  ['no level', {}, false],
])('a diff says whether it changed the top: %s', (_, levels, changed) => {
  const book = newBook();
  expect(book.apply(makeDiff(2, 3, levels))).toBe(changed);
  expect(showLevels(book.bestBid)).toBe(showLevels(book.bids.levels(1)));
  expect(showLevels(book.bestAsk)).toBe(showLevels(book.asks.levels(1)));
  expect(book.updateId).toBe(3);
});

test('a change of one unit in a quantity beyond 2^63 is a change of the top', () => {
  const book = newBook();
  book.apply(makeDiff(2, 2, { bids: '10:99233720368.12345678' }));
  expect(book.apply(makeDiff(3, 3, { bids: '10:99233720368.12345679' }))).toBe(true);
});

test.each([
  ['10:1', '11:1', false],
  ['10:1', '10:1', true],
  ['11:1', '10:1', true],
  ['11:1', '', false],
  ['1544876773.00000001:1', '1544876773.00000002:1', false],
  ['1544876773.00000002:1', '1544876773.00000001:1', true],
])('bid %j against ask %j is crossed: %s', (bids, asks, crossed) => {
  expect(new OrderBook(makeSnapshot(1, { bids, asks })).isCrossed).toBe(crossed);
});

test('a cloned diff outlives the reuse of its original', () => {
  const diff = makeDiff(1, 1, { bids: '10:1' });
  const copy = cloneDiff(diff);
  diff.bids.reset(1);
  diff.bids.pushText('7', '7');
  expect(showLevels(copy.bids)).toBe('10:1');
});

test.each([
  [1, '5:1 4:1 3:1 1:1', '6:1 5:1 4:2 2:1', '6:1 4:2 3:0 2:1 1:0'],
  [-1, '1:1 3:1', '2:1 3:1 4:1', '1:0 2:1 4:1'],
  [1, '5:1', '5:1', ''],
])('the changes between two lists of sign %i turn %j into %j', (sign, before, after, changes) => {
  expect(showLevels(changesBetween(levelList(before), levelList(after), sign))).toBe(changes);
});
