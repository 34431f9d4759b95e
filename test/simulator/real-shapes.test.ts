import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { RECORDINGS, skipRecordings } from '../support/recordings.js';
import { tick } from './harness.js';
import { follow } from './readers.js';

/** The keys of a frame in their order, and the type of each value. A list stands for its first member. */
function shapeOf(value) {
  if (Array.isArray(value)) return value.length > 0 ? `[${shapeOf(value[0])}]` : '[]';
  if (typeof value !== 'object') return typeof value;
  return `{${Object.entries(value).map(([key, member]) => `${key}:${shapeOf(member)}`)}}`;
}

describe.skipIf(skipRecordings)('simulated frames have the keys, order and types of real ones', () => {
  it.each([
    ['okx', 'books-bbo-2026-09-26.gz', ['quotes', 'trades']],
    ['bybit', 'testnet-spot-depth50-2026-09-13.gz', ['quotes', 'trades']],
    ['coinbase', 'level2-2026-08-09.gz', ['trades']],
    ['kraken', 'btcusd-depth10-2026-08-01.gz', []],
  ])('on %s', async (venue, file, kinds) => {
    const lines = gunzipSync(readFileSync(join(RECORDINGS, venue, file)))
      .toString()
      .trim()
      .split('\n');
    const real = new Set(lines.map((line) => shapeOf(JSON.parse(line.slice(line.indexOf(' '))))));
    const { simulator, market, client } = await follow(venue);
    market.paused = true;
    const trade = () => {
      market.shift(2);
      tick(simulator);
    };
    trade();
    for (const kind of kinds) await client.ask('subscribe', kind);
    trade();
    // Coinbase's acknowledgement has a key for each channel in use.
    const frames = (await client.drain()).filter((frame) => !frame.includes('"subscriptions"'));
    expect(frames.length).toBeGreaterThanOrEqual(4);
    expect(frames.map((frame) => shapeOf(JSON.parse(frame))).filter((shape) => !real.has(shape))).toEqual([]);
  });
});
