import { describe, expect, test } from 'vitest';
import {
  formatDecimal,
  formatPacked,
  pack,
  packNumber,
  packText,
  parseDecimal,
  readNumber,
  unpack,
} from '../../../src/core/book/decimal.js';
import { LevelList } from '../../../src/core/book/level-list.js';
import { scanSides } from '../../../src/core/book/scanner.js';
import { levelList } from '../../support/levels.js';
import { Seeded } from '../../support/seeded.js';

const COARSE = 10n ** 8n;

function packed(fill) {
  const into = new Float64Array(2);
  return fill(into) === false ? undefined : into;
}

/** Reads a character at a time, and shares nothing with the parser under test. */
function referenceParse(text) {
  const [whole, fraction = '0', ...more] = text.split('.');
  const isDigits = (part) => part !== '' && [...part].every((char) => '0123456789'.includes(char));
  if (text.length > 64 || more.length > 0 || !isDigits(whole) || !isDigits(fraction)) return undefined;
  const scaled = [...whole, ...fraction].reduce((sum, char) => sum * 10n + BigInt(char), 0n) * 10n ** 16n;
  const divisor = 10n ** BigInt(fraction.length);
  const value = scaled / divisor;
  return scaled % divisor === 0n && value < 10n ** (value % COARSE ? 30n : 38n) ? value : undefined;
}

/** Any value that a book holds, often next to a power of two, where rounding changes its step. */
function anyValue(random) {
  const isFine = random.chance(0.5);
  const units = random.chance(0.5)
    ? BigInt(random.digits(random.between(0, isFine ? 22 : 30)))
    : 2n ** BigInt(random.between(2, isFine ? 73 : 99)) + BigInt(random.between(-4, 4));
  const fine = random.pick([1n, COARSE - 1n, 2n ** 26n, BigInt(random.digits(8))]);
  return units * COARSE + (isFine ? fine : 0n);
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
  ])('%s is read and written exactly, and packs as its count of 1e-8', (text, units, shortest) => {
    expect(parseDecimal(text)).toBe(units * COARSE);
    expect(formatDecimal(units * COARSE)).toBe(shortest);
    const form = packed((into) => packText(text, into, 0));
    expect([form[0], BigInt(form[0]) + BigInt(form[1])]).toEqual([Number(units), units]);
    expect(unpack(form, 0)).toBe(units * COARSE);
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
    '0.00000000000000001',
    '100000000000000.000000001',
    `1${'0'.repeat(22)}`,
    '0'.repeat(65),
  ])('%j is refused, not rounded or guessed', (text) => {
    expect(parseDecimal(text)).toBeUndefined();
    expect(packText(text, new Float64Array(2), 0)).toBe(false);
  });

  test('can be written with a sign, and at another scale', () => {
    expect(formatDecimal(-5n * 10n ** 15n)).toBe('-0.5');
    expect(formatDecimal(15n, 9)).toBe('0.000000015');
  });

  test('has one packed form, however it was made', () => {
    const random = new Seeded(1);
    for (let i = 0; i < 20_000; i++) {
      const value = anyValue(random);
      const [whole, fraction] = [value / 10n ** 16n, value % 10n ** 16n];
      const padded = `${whole}.${String(fraction).padStart(16, '0')}`;
      const shortest = padded.replace(/\.?0*$/, '');
      const form = packed((into) => pack(value, into, 0));
      const others = [
        ...[padded, shortest, `0${padded}0`].map((text) => packed((into) => packText(text, into, 0))),
        ...[shortest, `${value}e-16`, `0.${value}E${String(value).length - 16}`].map((text) =>
          packed((into) => packNumber(text, into, 0)),
        ),
      ];
      if (whole < 10n ** 14n) {
        const { data } = scanSides(Buffer.from(`,"bids":[["${shortest}","${padded}"]],"asks":[]}`), 0).bids;
        others.push(data.slice(0, 2), data.slice(2, 4));
      }

      expect([unpack(form, 0), formatPacked(form, 0), form[0] === 0, ...others.map(String)].join(' ')).toBe(
        [value, shortest, value === 0n, ...others.map(() => form)].join(' '),
      );
    }
  });

  test('orders as its bigint does, whether or not its neighbour has more than 8 places', () => {
    const random = new Seeded(3);
    const list = new LevelList();
    for (let i = 0; i < 20_000; i++) {
      const a = anyValue(random);
      const gap = random.pick(a < 10n ** 29n ? [0n, 1n, COARSE - (a % COARSE), COARSE] : [0n, COARSE]);
      const b = random.chance(0.2) ? anyValue(random) : a + gap;
      list.reset(2);
      list.push(a, 1n);
      list.push(b, 1n);
      expect(`${a} ${b} ${Math.sign(list.comparePrice(0, list, 1))} ${list.hasFinePrice(0)}`).toBe(
        `${a} ${b} ${Math.sign(Number(a - b))} ${a % COARSE > 0n}`,
      );
    }
  });

  test('may have an exponent where it is a JSON number, and is still never rounded', () => {
    const list = new LevelList();
    expect([list.pushNumbers('4.321e-10', '1e-08'), list.pushNumbers('1.50E+2', '0e0')]).toEqual([
      true,
      true,
    ]);
    for (const text of [
      '1e-17',
      '4.321e-14',
      '1e22',
      '1e999',
      '1e',
      '-1e2',
      '1.e2',
      `1${'0'.repeat(22)}1e-9`,
    ])
      expect([list.pushNumbers(text, '1'), list.pushNumbers('1', text)], text).toEqual([false, false]);
    expect(list.toText()).toEqual([
      ['0.0000000004321', '0.00000001'],
      ['150', '0'],
    ]);
    expect(['1e-16', '1e-17', 'e1'].map(readNumber)).toEqual([1n, 'too-precise', undefined]);
  });

  test.each([53n, 63n, 64n, 99n])('orders rightly against its neighbours around 2^%s units', (power) => {
    const prices = Array.from({ length: 2100 }, (_, i) => 2n ** power + BigInt(i - 1050));
    const list = levelList(prices.map((price) => [formatDecimal(price, 8), 1]));
    const misordered = prices.filter((_, i) => i > 0 && list.comparePrice(i - 1, list, i) >= 0);
    expect(misordered).toEqual([]);
  });

  test('is read from any text as a reference reads it', () => {
    const random = new Seeded(2);
    let accepted = 0;
    for (let i = 0; i < 30_000; i++) {
      const zeros = () => '0'.repeat(random.pick([0, 0, 0, 1, 9, 30]));
      let text = zeros() + random.digits(random.between(0, 24));
      if (random.chance(0.8)) text += `.${random.digits(random.between(0, 18))}${zeros()}`;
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
