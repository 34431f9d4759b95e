import { expect, test } from 'vitest';
import { assertAgreement } from '../../bench/src/harness/agreement.js';
import { table } from '../../bench/src/harness/report.js';
import { interleave } from '../../bench/src/harness/rounds.js';
import { quantile } from '../../bench/src/harness/statistics.js';

function cellsOf(row) {
  const line = table([{ measure: 'm', unit: 'ns', peer: 'p', ...row }]).split('\n')[2];
  return line
    .split('|')
    .slice(1, -1)
    .map((cell) => cell.trim());
}

test('a row shows medians and their ratio', () => {
  const row = { ours: [9, 10, 500], theirs: [80, 80, 1] };
  expect(cellsOf(row)).toEqual(['m', '10 ns ±10%', 'p', '80 ns ±0%', '8×']);
});

test('a ratio above 1 favours depthgate also where more is better', () => {
  expect(cellsOf({ ours: [30], theirs: [20], higherIsBetter: true })[4]).toBe('1.5×');
});

test('a table is Markdown: a header, a rule and the rows, all with the same columns', () => {
  expect(table([{ measure: 'm', unit: 'ns', ours: [1], peer: 'peer', theirs: [2] }]).split('\n')).toEqual([
    '| Measure | depthgate | Beside | Its figure | Ratio |',
    '| ------- | --------- | ------ | ---------- | ----- |',
    '| m       | 1 ns      | peer   | 2 ns       | 2×    |',
  ]);
});

test('p99 of 1 to 200 is 198', () => {
  expect(
    quantile(
      Array.from({ length: 200 }, (_, i) => 200 - i),
      0.99,
    ),
  ).toBe(198);
});

test('contenders take turns in changing order, and the warm-up is left out', async () => {
  let turn = 0;
  const samples = await interleave({ rounds: 2 }, '', [{ name: 'a' }, { name: 'b' }], async () => turn++);
  expect(samples).toEqual([
    [2, 5],
    [3, 4],
  ]);
});

test('a contender with another outcome fails the run by name', () => {
  const outcomes = [
    ['a', [1, 2]],
    ['b', [1, 2]],
    ['c', [1, 3]],
  ];
  expect(() => assertAgreement('the book', outcomes)).toThrow('c and a disagree on the book');
});
