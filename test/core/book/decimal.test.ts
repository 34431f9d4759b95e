import { describe, expect, test } from 'vitest';
import {
  formatDecimal,
  formatPacked,
  pack,
  packParts,
  packText,
  parseDecimal,
  unpack,
} from '../../../src/core/book/decimal.js';
import { levelList } from '../../support/levels.js';
import { Seeded } from '../../support/seeded.js';

function packed(fill) {
  const into = new Float64Array(2);
  return fill(into) === false ? undefined : into;
}

/** Reads a character at a time, and shares nothing with the parser under test. */
function referenceParse(text) {
  const [whole, fraction = '0', ...more] = text.split('.');
  const isDigits = (part) => part !== '' && [...part].every((char) => '0123456789'.includes(char));
  if (text.length > 64 || more.length > 0 || !isDigits(whole) || !isDigits(fraction)) return undefined;
  const scaled = [...whole, ...fraction].reduce((sum, char) => sum * 10n + BigInt(char), 0n) * 10n ** 8n;
  const divisor = 10n ** BigInt(fraction.length);
  return scaled % divisor === 0n && scaled / divisor < 10n ** 30n ? scaled / divisor : undefined;
}

describe('a decimal', () => {
  test.each([
    ['0', 0n, '0'],
    ['0.000', 0n, '0'],
    ['0.00000000', 0n, '0'],
    ['0.00000001', 1n, '0.00000001'],
    ['0.00000080', 80n, '0.0000008'],
    ['007.50', 750_000_000n, '7.5'],
    ['100000.00000000', 10n ** 13n, '100000'],
    ['1.500000000000', 150_000_000n, '1.5'],
    ['90071991.99999999', 9_007_199_199_999_999n, '90071991.99999999'],
    ['90071992.54740991', 2n ** 53n - 1n, '90071992.54740991'],
    ['90071992.54740993', 2n ** 53n + 1n, '90071992.54740993'],
    ['1544876773.00', 154_487_677_300_000_000n, '1544876773'],
    ['92233720368.12345678', 9_223_372_036_812_345_678n, '92233720368.12345678'],
    ['92233720368.54775807', 2n ** 63n - 1n, '92233720368.54775807'],
    ['92233720368.54775809', 2n ** 63n + 1n, '92233720368.54775809'],
    ['922337203685477580.7', (2n ** 63n - 1n) * 10n ** 7n, '922337203685477580.7'],
    ['9999999999999999999999.99999999', 10n ** 30n - 1n, '9999999999999999999999.99999999'],
  ])('%s is read and written exactly', (text, units, shortest) => {
    expect(parseDecimal(text)).toBe(units);
    expect(formatDecimal(units)).toBe(shortest);
    const form = packed((into) => packText(text, into, 0));
    expect(unpack(form, 0)).toBe(units);
    expect(formatPacked(form, 0)).toBe(shortest);
  });

  test.each([
    ...[
      '',
      '.',
      '1.',
      '.5',
      '-1',
      '+1',
      '1e3',
      '1.0e3',
      '0x10',
      '1,5',
      '1.2.3',
      ' 1',
      '1 ',
      '1\n',
      'NaN',
      '١',
    ],
    '0.000000001',
    `1${'0'.repeat(22)}`,
    '0'.repeat(65),
  ])('%j is refused, not rounded or guessed', (text) => {
    expect(parseDecimal(text)).toBeUndefined();
    expect(packText(text, new Float64Array(2), 0)).toBe(false);
  });

  test('can be written with a sign, and at another scale', () => {
    expect(formatDecimal(-50_000_000n)).toBe('-0.5');
    expect(formatDecimal(15n, 9)).toBe('0.000000015');
  });

  test('has one packed form, however it was made', () => {
    const random = new Seeded(1);
    for (let i = 0; i < 20_000; i++) {
      // Next to a power of two, rounding changes its step.
      const units = random.chance(0.5)
        ? BigInt(random.digits(random.between(1, 30)))
        : 2n ** BigInt(random.between(12, 99)) + BigInt(random.between(-4096, 4096));
      const [whole, fraction] = [units / 10n ** 8n, units % 10n ** 8n];
      const padded = `${whole}.${String(fraction).padStart(8, '0')}`;
      const shortest = padded.replace(/\.?0*$/, '');
      const form = packed((into) => pack(units, into, 0));
      const others = [padded, shortest, `0${padded}0`].map((text) =>
        packed((into) => packText(text, into, 0)),
      );
      if (whole < 10n ** 15n)
        others.push(packed((into) => packParts(Number(whole), Number(fraction), into, 0)));

      expect([unpack(form, 0), formatPacked(form, 0), ...others.map(String)].join(' ')).toBe(
        [units, shortest, ...others.map(() => form)].join(' '),
      );
    }
  });

  test.each([53n, 63n, 64n, 99n])('orders rightly against its neighbours around 2^%s units', (power) => {
    const prices = Array.from({ length: 2100 }, (_, i) => 2n ** power + BigInt(i - 1050));
    const list = levelList(prices.map((price) => [formatDecimal(price), 1]));
    const misordered = prices.filter((_, i) => i > 0 && list.comparePrice(i - 1, list, i) >= 0);
    expect(misordered).toEqual([]);
  });

  test('is read from any text as a reference reads it', () => {
    const random = new Seeded(2);
    let accepted = 0;
    for (let i = 0; i < 30_000; i++) {
      const zeros = () => '0'.repeat(random.pick([0, 0, 0, 1, 9, 30]));
      let text = zeros() + random.digits(random.between(0, 24));
      if (random.chance(0.8)) text += `.${random.digits(random.between(0, 10))}${zeros()}`;
      if (random.chance(0.3)) text = random.damage(Buffer.from(text), '.-+eE /:\n').toString();

      const expected = referenceParse(text);
      const form = packed((into) => packText(text, into, 0));
      expect(`${text} ${parseDecimal(text)} ${form && unpack(form, 0)}`).toBe(
        `${text} ${expected} ${expected}`,
      );
      if (expected !== undefined) accepted++;
    }
    expect(accepted).toBeGreaterThan(10_000);
    expect(accepted).toBeLessThan(20_000);
  });
});
