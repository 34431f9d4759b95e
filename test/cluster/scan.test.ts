import { expect, test } from 'vitest';
import { readDiff, readMessage, scanMessage } from '../../src/cluster/messages.js';
import { writeParts } from '../../src/cluster/parts.js';
import { levelList } from '../support/levels.js';
import { Seeded } from '../support/seeded.js';

const HEAD = {
  type: 'diff',
  ingest: 'a',
  book: 'spot:币安',
  generation: 1,
  prevUpdateId: 7,
  updateId: 9,
  ts: 5,
};
const [USUAL] = writeParts(
  HEAD,
  levelList('1544876773:92233720368.12345678 0.0000008:0'),
  levelList('2.5:1'),
  2 ** 20,
);

function meaning(message) {
  if (message?.type !== 'diff') return message;
  const diff = readDiff(message);
  const levels = diff && [diff.bids.toText(), diff.asks.toText()];
  return { ...message, bids: undefined, asks: undefined, scanned: undefined, levels };
}

test("an ingest's diff is scanned, exactly", () => {
  const message = scanMessage(Buffer.from(USUAL));
  expect(message.scanned).toBeDefined();
  expect(meaning(message).levels).toEqual([
    [
      ['1544876773', '92233720368.12345678'],
      ['0.0000008', '0'],
    ],
    [['2.5', '1']],
  ]);
});

test('scanning and parsing agree on any damaged diff', () => {
  const random = new Seeded(1);
  const marks = ['', ...'"\\[]{},:. 019e-\n\0', ',"bids":[', '"x":{'];
  let scanned = 0;
  for (let i = 0; i < 5000; i++) {
    const at = random.between(0, USUAL.length);
    const text =
      USUAL.slice(0, at) +
      marks[random.between(0, marks.length - 1)] +
      USUAL.slice(at + random.between(0, 2));
    const message = scanMessage(Buffer.from(text));
    if (message?.scanned) scanned++;
    expect(meaning(message), text).toEqual(meaning(readMessage(text)));
  }
  expect(scanned).toBeGreaterThan(100);
});
