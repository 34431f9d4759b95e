import { describe, expect, test } from 'vitest';
import { DECODERS } from '../../../../src/exchanges/binance/wire/decoders.js';
import { MAX_FRAME_BYTES } from '../../../../src/exchanges/binance/wire/json-decoder.js';
import { showFrame } from '../../../support/frames.js';

const EVENT = { e: 'depthUpdate', E: 5, s: 'BTCUSDT', U: 7, u: 9, b: [['1.50', '2.0']], a: [] };
const MEANING = {
  kind: 'diff',
  symbol: 'BTCUSDT',
  time: 5,
  transactionTime: 5,
  firstId: 7,
  lastId: 9,
  previousId: -1,
  bids: '1.5:2',
  asks: '',
};
const frame = (changes, stream = 'btcusdt@depth@100ms') =>
  JSON.stringify({ stream, data: { ...EVENT, ...changes } });

describe.each(Object.keys(DECODERS))('the %s decoder', (name) => {
  const decode = (text) => showFrame(DECODERS[name](Buffer.from(text)));

  test.each([
    ['in the usual layout', frame(), {}],
    ['of the slower stream', frame({}, 'btcusdt@depth'), {}],
    ['without the combined wrapper', JSON.stringify(EVENT), {}],
    ['with white space', JSON.stringify(JSON.parse(frame()), null, 2), {}],
    ['with new fields', frame({ T: 4, pu: -1, st: 1 }), { transactionTime: 4 }],
    ['with an escaped name', frame().replace('BTC', '\\u0042TC'), {}],
    ['with a Chinese name', frame({ s: '币安人生USDT' }, '币安人生usdt@depth'), { symbol: '币安人生USDT' }],
    ['with the largest safe id', frame({ u: 2 ** 53 - 1 }), { lastId: 2 ** 53 - 1 }],
    ['with a tiny price', frame({ a: [['0.00000080', '0.000']] }), { asks: '0.0000008:0' }],
    [
      'with values beyond 2^53 units',
      frame({ a: [['1544876773.00', '92233720368.12345678']] }),
      { asks: '1544876773:92233720368.12345678' },
    ],
    [
      'with a saturated level',
      frame({ a: [['1', '922337203685477580.7']] }),
      { asks: '1:922337203685477580.7' },
    ],
  ])('reads a diff %s', (_, text, differences) => {
    expect(decode(text)).toEqual({ ...MEANING, ...differences });
  });

  test.each([
    ['is cut short', frame().slice(0, -9)],
    ['has something after it', `${frame()}x`],
    ['lacks a side', frame({ a: undefined })],
    ['lacks its symbol', frame({ s: undefined })],
    ['is of another type', frame({ e: 'trade' })],
    ['has a number for a price', frame({ b: [[1.5, '2']] })],
    ['has half a level', frame({ b: [['1.5']] })],
    ['has a negative quantity', frame({ b: [['1.5', '-2']] })],
    ['has a 17th decimal', frame({ b: [['1.00000000000000001', '2']] })],
    ['has ids in the wrong order', frame({ U: 10 })],
    ['has an id that a double cannot hold', frame({ u: 2 ** 53 })],
    ['has a text for an id', frame({ u: '9' })],
    ['is absurdly large', frame({ padding: ' '.repeat(MAX_FRAME_BYTES) })],
  ])('names the book whose diff %s', (_, text) => {
    expect(decode(text)).toEqual({ kind: 'unreadable', symbol: 'BTCUSDT' });
  });

  test.each([
    ['{"result":null,"id":7}', { kind: 'reply', id: 7 }],
    ['{"code":2,"msg":"bad","id":7}', { kind: 'reply', id: 7, error: 'bad' }],
    ['{"error":{"code":4},"id":null}', { kind: 'reply', error: 'code 4' }],
    ['{"e":"serverShutdown","E":1}', { kind: 'shutdown' }],
    ['{"stream":"!serverShutdown","data":{"e":"serverShutdown","E":1}}', { kind: 'shutdown' }],
    ['{"stream":"btcusdt@bookTicker","data":{"u":1}}', { kind: 'unreadable', stream: 'bbo' }],
    ['{"stream":"btcusdt@aggTrade","data":{"a":1}}', { kind: 'other' }],
    [
      '{"stream":"ab@bookTicker","data":{"u":7,"s":"AB","b":"1.50","B":"2.0","a":"0.0","A":"0.0"}}',
      { kind: 'quote', symbol: 'AB', updateId: 7, time: 0, bestBid: '1.5:2', bestAsk: '' },
    ],
    ...[
      ['"p":"1.5","q":"2","m":true,"M":true', { level: '1.5:2', isBuy: false, isVoid: false }],
      ['"p":"1.5","q":"2","X":"RPI","m":false', { level: '1.5:2', isBuy: true, isVoid: false }],
      ['"p":"1.5","q":"2","X":"INSURANCE_FUND","m":false', { level: '1.5:2', isBuy: true, isVoid: true }],
      ['"p":"0","q":"0","X":"NA","m":false', { level: '', isBuy: true, isVoid: true }],
      ['"p":"0","q":"2","X":"MARKET","m":false', { level: '0:2', isBuy: true, isVoid: true }],
    ].map(([members, meaning]) => [
      `{"stream":"ab@trade","data":{"e":"trade","E":9,"T":8,"s":"AB","t":7,${members}}}`,
      { kind: 'trade', symbol: 'AB', id: 7, time: 8, ...meaning },
    ]),
    ['{}', { kind: 'other' }],
    ...['', 'null', '[]', '<html>'].map((text) => [text, { kind: 'unreadable' }]),
  ])('knows what %j is', (text, meaning) => {
    expect(decode(text)).toEqual(meaning);
  });

  test('does not take a top-N stream for a diff, though it looks like one', () => {
    expect(decode(frame({}, 'btcusdt@depth20@100ms'))).toEqual({ kind: 'other' });
  });

  test('survives nesting that would overflow a stack', () => {
    expect(decode('['.repeat(200_000) + ']'.repeat(200_000))).toEqual({ kind: 'unreadable' });
  });

  test('does not finish a short frame with the end of the one before', () => {
    const text = frame();
    for (let length = 0; length < text.length; length++) {
      decode(text);
      expect(decode(text.slice(0, length)).kind).toBe('unreadable');
    }
  });

  test.each([40_000, 60_000])('reads a diff of %i of the shortest levels', (count) => {
    const { bids } = decode(frame({ b: Array(count).fill(['1', '2']) }));
    expect(bids).toBe(Array(count).fill('1:2').join(' '));
  });

  test('tells more symbols apart than any cache of names holds', () => {
    const symbols = Array.from({ length: 10_000 }, (_, i) => `S${i}USDT`);
    expect([...symbols, ...symbols].filter((s) => decode(frame({ s })).symbol !== s)).toEqual([]);
  });
});
