import { describe, expect, test } from 'vitest';
import { parseDecimal } from '../../../src/core/book/decimal.js';
import { LadderLayout, VIEW_DEPTH } from '../../../src/viewers/ladder/ladder.js';
import { ladder } from '../../support/app.js';

const levels = (text) => (text ? text.split(', ').map((level) => level.split(' ')) : []);
const book = (bids, asks = '') => ({ bids: levels(bids), asks: levels(asks) });
const texts = (rows) => rows.map(({ price, size, total }) => `${price} ${size} ${total}`);
const build = (sides, { group, ...options } = {}) =>
  new LadderLayout().build(sides, { rows: 10, group: group && parseDecimal(group), ...options });

describe('a ladder', () => {
  test('sums exactly, where floats would not', () => {
    const { bids, touch } = build(book('0.00000002 0.1, 0.00000001 9007199254740993.2', '0.00000003 1'));
    expect(texts(bids)).toEqual([
      '0.00000002 0.1 0.1',
      '0.00000001 9,007,199,254,740,993.2 9,007,199,254,740,993.3',
    ]);
    expect(touch).toMatchObject({ spread: '0.00000001', mid: '0.000000025', isCrossed: false });
  });

  test('shows, and offers groups for, prices of 16 places', () => {
    const layout = new LadderLayout();
    const sides = book('0.0000000004321 0.000000000001, 0.000000000432 2', '0.0000000004321001 1');
    const { bids, touch } = layout.build(sides, { rows: 10 });
    expect(texts(bids)).toEqual([
      '0.0000000004321000 0.000000000001 0.000000000001',
      '0.0000000004320000 2.000000000000 2.000000000001',
    ]);
    expect(touch).toMatchObject({ spread: '0.0000000000000001', mid: '0.00000000043210005', bps: '0.002' });
    expect(layout.groups[0]).toBe(parseDecimal('0.0000000000000005'));
  });

  test('groups bids down and asks up, and marks the bucket in which the levels end', () => {
    const { bids, asks } = build(book('0.35 1, 0.3 2, 0.29 4', '0.36 1, 0.4 2, 0.41 4, 0.5 8'), {
      group: '0.1',
    });
    expect(texts(bids)).toEqual(['0.30 3 3', '0.20 ≥4 ≥7']);
    expect(texts(asks)).toEqual(['0.40 3 3', '0.50 12 15']);
  });

  test('sums the last row that fits in full', () => {
    expect(texts(build(book('19 1, 11 1, 9 1'), { group: '10', rows: 1 }).bids)).toEqual(['10 2 2']);
  });

  test('takes the last bucket of a side with no horizon as whole, unless the view ends there', () => {
    const options = { group: '10000', unbounded: { bids: true, asks: true } };
    const { bids, asks } = build({ bids: ladder(5000, -1, 3), asks: ladder(5001, 1, VIEW_DEPTH) }, options);
    expect([...texts(bids), ...texts(asks)]).toEqual(['0 3 3', '10,000 ≥1,000 ≥1,000']);
  });

  test('keeps its decimals when the levels that needed them are gone', () => {
    const layout = new LadderLayout();
    layout.build(book('100.25 0.125'), { rows: 1 });
    expect(texts(layout.build(book('100 1'), { rows: 1 }).bids)).toEqual(['100.00 1.000 1.000']);
  });

  test('has no spread with an empty side, and a negative one when crossed', () => {
    expect(build(book('100 1')).touch).toBeNull();
    expect(build(book('1101 1', '100 1')).touch).toMatchObject({ spread: '-1,001', isCrossed: true });
  });
});

test('a spread is never rounded to no basis points', () => {
  const book = { bids: [['1544876773', '1']], asks: [['1544876774', '1']] };
  expect(new LadderLayout().build(book, { rows: 1 }).touch.bps).toBe('<0.001');
});
