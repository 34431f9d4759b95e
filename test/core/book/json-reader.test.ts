import { expect, test } from 'vitest';
import * as json from '../../../src/core/book/json-reader.js';
import { LevelList } from '../../../src/core/book/level-list.js';

function readPair(price, qty) {
  const levels = new LevelList();
  json.begin(Buffer.from(`[["${price}","${qty}"]]`));
  json.pairs(levels);
  json.finish();
  return levels.toText()[0];
}

test('reads decimals with any number of digits on either side of the point', () => {
  for (let whole = 1; whole <= 14; whole++) {
    for (let places = 0; places <= 16; places++) {
      const text = '98765432198765'.slice(0, whole) + '.1234567891234567'.slice(0, places && places + 1);
      expect(readPair(text, '7')).toEqual([text, '7']);
      expect(readPair('7', text)).toEqual(['7', text]);
    }
  }
});

test.each(['', '.', '1.', '.5', '1..5', '1.2.3', '1.23:', '1.2345/', '1.234é', '-1'])(
  'refuses %j',
  (text) => {
    expect(() => readPair(text, '7')).toThrow(json.UNEXPECTED);
    expect(() => readPair('7', text)).toThrow(json.UNEXPECTED);
  },
);
