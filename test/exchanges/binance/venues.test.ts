import { expect, test } from 'vitest';
import { diffStreamFor, tiersUpTo, VENUES } from '../../../src/exchanges/binance/venues.js';

const weightAt = (venue, depth) => tiersUpTo(VENUES[venue], depth).at(-1).weight;

test.each([
  ['spot', 'https://api.binance.com/api/v3', 'wss://stream.binance.com:9443', 6000],
  ['us', 'https://api.binance.us/api/v3', 'wss://stream.binance.us:9443', 6000],
  ['testnet', 'https://testnet.binance.vision/api/v3', 'wss://stream.testnet.binance.vision', 6000],
  ['usdm', 'https://fapi.binance.com/fapi/v1', 'wss://fstream.binance.com/public', 2400],
  ['coinm', 'https://dapi.binance.com/dapi/v1', 'wss://dstream.binance.com', 2400],
])('%s has the addresses and the limit that Binance documents', (name, rest, streams, limit) => {
  const { restUrl, apiPath, wsUrl, streamPath, weightLimit } = VENUES[name];
  expect([restUrl + apiPath, wsUrl + streamPath, weightLimit]).toEqual([rest, streams, limit]);
});

test.each([
  ['spot', [5, 5, 25, 25, 50, 50, 250, 250]],
  ['us', [5, 5, 25, 25, 50, 50, 250, 250]],
])('a snapshot on %s weighs what Binance documents, at each edge of a tier', (venue, weights) => {
  expect([1, 100, 101, 500, 501, 1000, 1001, 5000].map((depth) => weightAt(venue, depth))).toEqual(weights);
});

test('no snapshot is deeper than asked for', () => {
  expect(tiersUpTo(VENUES.spot, 300).map(({ depth }) => depth)).toEqual([100, 300]);
  expect(tiersUpTo(VENUES.spot, Infinity).at(-1).depth).toBe(5000);
});

test('futures are asked only for depths that they offer', () => {
  const deepest = (depth) => Object.values(tiersUpTo(VENUES.usdm, depth).at(-1)).join(' for ');
  expect([1, 49, 499, 500, 5000].map(deepest)).toEqual([
    '5 for 2',
    '20 for 2',
    '100 for 5',
    '500 for 10',
    '1000 for 20',
  ]);
});

test.each([
  ['spot', ['@depth@100ms', '@depth@100ms', '@depth@100ms', '@depth']],
  ['usdm', ['@depth@100ms', '@depth', '@depth@500ms', '@depth@500ms']],
])('%s has a stream for each update speed, and none that is slower', (venue, suffixes) => {
  const speeds = ['100ms', '250ms', '500ms', '1000ms'];
  expect(speeds.map((speed) => diffStreamFor(VENUES[venue], speed).suffix)).toEqual(suffixes);
});
