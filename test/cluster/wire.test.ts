import { pino } from 'pino';
import { expect, test, vi } from 'vitest';
import { readBook, readMessage } from '../../src/cluster/messages.js';
import { writeParts } from '../../src/cluster/parts.js';
import { Roster } from '../../src/cluster/roster.js';
import { BURST_BYTES, MAX_WAITING, SnapshotDesk } from '../../src/cluster/snapshot-desk.js';
import { bookSubject, clusterName } from '../../src/cluster/subjects.js';
import { levelList } from '../support/levels.js';
import { makeIngest } from './harness.js';

test.each([
  ['BTCUSDT', 'depthgate.v1.book.spot.BTCUSDT'],
  ['coinm:BTCUSD_PERP', 'depthgate.v1.book.coinm.BTCUSD_PERP'],
  ['A.B', 'depthgate.v1.book.spot.A%2EB'],
  ['币USDT', 'depthgate.v1.book.spot.%E5%B8%81USDT'],
])('%s is published on %s', (name, subject) => {
  expect(bookSubject(clusterName(name, 'spot'))).toBe(subject);
});

test('no part passes the largest payload, even with the longest name and numbers', () => {
  const long = `${'9'.repeat(22)}.${'9'.repeat(8)}`;
  const id = Number.MAX_SAFE_INTEGER;
  const names = { type: 'snapshot', ingest: 'f'.repeat(12), book: `bybit-linear:${'币'.repeat(50)}` };
  const head = {
    ...names,
    generation: id,
    updateId: id,
    checkedId: id,
    ts: id,
    horizon: { bid: long, ask: long },
    window: 1000,
  };
  const levels = levelList(Array(100).fill([long, long]));
  const parts = writeParts(head, levels, levels, 2048);
  expect(Math.max(...parts.map((part) => Buffer.byteLength(part)))).toBeLessThanOrEqual(2048);
  expect(parts.map(readMessage).flatMap(({ bids, asks }) => [...bids, ...asks])).toHaveLength(200);
});

test.each([
  [
    'levels out of order',
    {
      bids: [
        ['1', '1'],
        ['2', '1'],
      ],
    },
  ],
  ['a number for a price', { bids: [[1, '1']] }],
  ['a crossed top', { bids: [['12', '1']] }],
  ['a horizon that is no price', { horizon: { bid: 'low', ask: null } }],
  ['no update id', { updateId: undefined }],
])('a snapshot with %s is not used', (_, damage) => {
  const ingest = makeIngest('a');
  ingest.snapshot(1, { bids: '10:1', asks: '11:1' });
  const read = (changes) => {
    const message = readMessage(JSON.stringify({ ...JSON.parse(ingest.sent[0]), ...changes }));
    return message && readBook(message);
  };
  expect(read({ addedLater: true })).toMatchObject({ updateId: 1 });
  expect(read(damage)).toBeUndefined();
});

test('a book that is lost while requests for it wait is sent to no more of them', async () => {
  const ingest = makeIngest('a');
  const bids = Array.from({ length: 100 }, (_, i) => `${100 - i}:1`).join(' ');
  ingest.snapshot(1, { bids, asks: '101:1' });
  const burst = Math.ceil(BURST_BYTES / ingest.sent[0].length);
  const publish = vi.fn();
  const desk = new SnapshotDesk({ publish, flush: async () => ingest.book.resync('disconnected') });
  for (let i = 0; i <= burst; i++) desk.request(ingest.published, `inbox.${i}`);
  await expect.poll(() => publish.mock.calls.length).toBe(burst + 1);
  expect(publish.mock.calls.slice(-2).map(([, text]) => readMessage(text))).toMatchObject([
    { type: 'snapshot', updateId: 1 },
    { type: 'status', updateId: null, reason: 'disconnected' },
  ]);
});

test('requests for a book share one encoding, and only so many wait', async () => {
  const publish = vi.fn();
  const book = { snapshot: vi.fn(() => ['the book']) };
  const desk = new SnapshotDesk({ publish, flush: () => Promise.resolve() });
  for (let i = 0; i < MAX_WAITING + 5; i++) desk.request(book, `inbox.${i}`);
  await expect.poll(() => publish.mock.calls.length).toBe(MAX_WAITING);
  expect(book.snapshot).toHaveBeenCalledOnce();
});

test('real prices displace simulated ones for good', () => {
  const roster = new Roster(pino({ level: 'silent' }));
  const hear = (ingest, source) => roster.hear({ ingest, source, books: [] }, 0);
  expect([hear('demo', 'simulated'), roster.source]).toEqual([false, 'simulated']);
  expect([hear('real', 'exchange'), roster.source]).toEqual([true, 'exchange']);
  roster.expire(60_000);
  hear('demo', 'simulated');
  expect([roster.has('demo'), roster.source]).toEqual([false, 'exchange']);
});
