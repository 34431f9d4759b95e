import { expect, test } from 'vitest';
import { tryParseInSteps } from '../../../src/util/json-steps.js';

function run(text) {
  const job = tryParseInSteps(text);
  for (let steps = 0; ; steps++) {
    const { done, value } = job.next();
    if (done) return { steps, value };
  }
}

test('a listing is parsed as by JSON.parse, with a step for each inner object', () => {
  const value = {
    name: '{"\\',
    symbols: [{ symbol: '}币', filters: [{ a: {} }, { b: '\\"}' }] }, 5, {}],
    last: { '#part': 0 },
  };
  for (const indent of [0, 2]) expect(run(JSON.stringify(value, null, indent))).toEqual({ steps: 3, value });
});

test.each(['', '<html>', '{"a":[{"b":1}', '{"a":[{"b":1', '{"a":{b}}', '{"a":{}}}', '{"a":{} {}}'])(
  '%j is not JSON',
  (text) => expect(run(text).value).toBeUndefined(),
);
