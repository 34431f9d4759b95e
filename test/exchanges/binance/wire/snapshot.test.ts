import { expect, test } from 'vitest';
import { readSnapshot } from '../../../../src/exchanges/binance/wire/snapshot.js';
import { showLevels } from '../../../support/levels.js';

const at = (...prices) => prices.map((price) => [price, '1.00']);
const REPLY = { lastUpdateId: 7, bids: at('10.0', '9.0'), asks: at('11.0') };
const read = (reply) => readSnapshot(reply, 123, (levels) => levels >= 2);

test('a snapshot is read with each side cut off or whole by its own length', () => {
  const snapshot = read(REPLY);
  expect(snapshot).toMatchObject({ updateId: 7, time: 123, bidsCutOff: true, asksCutOff: false });
  expect([snapshot.bids, snapshot.asks].map(showLevels)).toEqual(['10:1 9:1', '11:1']);
});

test('a snapshot keeps its own time if it has one, and may be empty', () => {
  expect(read({ lastUpdateId: 0, E: 456, bids: [], asks: [] })).toMatchObject({ updateId: 0, time: 456 });
});

test.each([
  ['no JSON', undefined],
  ['an empty object', {}],
  ['an error', { code: -1121, msg: 'Invalid symbol.' }],
  ['a text for an id', { ...REPLY, lastUpdateId: '7' }],
  ['a missing side', { ...REPLY, asks: undefined }],
  ['a price that is no decimal', { ...REPLY, asks: at('1e3') }],
  ['bids in rising order', { ...REPLY, bids: at('9', '10') }],
  ['asks in falling order', { ...REPLY, asks: at('12', '11') }],
  ['one price twice', { ...REPLY, bids: at('9', '9.0') }],
])('%s is no snapshot', (_, reply) => {
  expect(read(reply)).toBeUndefined();
});
