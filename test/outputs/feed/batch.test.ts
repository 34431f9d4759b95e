import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Batch } from '../../../src/outputs/feed/batch.js';

const FRAMES = ['a', 'bb', 'ccc'].map((text) => Buffer.from(text));

test('clients that are due the same frames share one buffer', () => {
  let batches = Array(3).fill(new Batch());
  for (const frame of FRAMES) batches = batches.map((batch) => batch.plus(frame));
  expect(batches[0].bytes.toString()).toBe('abbccc');
  expect(new Set(batches.map(({ bytes }) => bytes)).size).toBe(1);
});

test('each client gets its own frames in order, however they interleave and repeat', () => {
  const deliveries = fc.array(fc.tuple(fc.nat(3), fc.constantFrom(...FRAMES)), { maxLength: 40 });
  const property = fc.property(deliveries, (steps) => {
    const batches = Array(4).fill(new Batch());
    for (const [client, frame] of steps) batches[client] = batches[client].plus(frame);
    for (const [client, { bytes, count, byteLength }] of batches.entries()) {
      const due = steps.filter(([to]) => to === client).map(([, frame]) => frame);
      expect([bytes.toString(), count, byteLength]).toEqual([due.join(''), due.length, due.join('').length]);
    }
  });
  fc.assert(property, { seed: 1 });
});
