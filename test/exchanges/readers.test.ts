import { crc32 } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { LevelList } from '../../src/core/book/level-list.js';
import { OrderBook } from '../../src/core/book/order-book.js';
import { Checksum } from '../../src/exchanges/kraken/checksum.js';
import { VENUES } from '../../src/exchanges/registry.js';
import { Seeded, tally } from '../support/seeded.js';

const CASES = 1500;
const TIME = '2026-08-02T03:35:51.66146Z';

/** A number that is written without quotes. */
class Bare {
  constructor(text) {
    this.text = text;
  }
}

/** How each exchange writes an update, and a plain reading of one whose numbers have been put in quotes. */
const WIRES = {
  okx: {
    write: (bids, asks) => ({
      arg: { channel: 'books', instId: 'A-B' },
      action: 'update',
      data: [
        {
          asks: asks.map((level) => [...level, '0', '3']),
          bids,
          ts: '1790439595500',
          checksum: 0,
          seqId: 72,
          prevSeqId: 70,
        },
      ],
    }),
    read: ({ arg, data: [{ bids, asks, ts, seqId, prevSeqId }] }) => [
      arg.instId,
      bids,
      asks,
      +ts,
      +seqId,
      +prevSeqId,
    ],
  },
  bybit: {
    write: (b, a) => ({
      topic: 'orderbook.50.AB',
      ts: 1789299660733,
      type: 'delta',
      data: { s: 'AB', b, a, u: 72, seq: 9 },
      cts: 5,
    }),
    read: ({ topic, ts, data: { b, a, u } }) => [topic.replace(/^\w+\.\d+\./, ''), b, a, +ts, +u, u - 1],
  },
  coinbase: {
    write(bids, asks) {
      const side = (side, levels) =>
        levels.map(([price_level, new_quantity]) => ({ side, event_time: TIME, price_level, new_quantity }));
      const events = [
        { type: 'update', product_id: 'A-B', updates: [...side('offer', asks), ...side('bid', bids)] },
      ];
      return { channel: 'l2_data', timestamp: TIME, sequence_num: 8, events };
    },
    read({ timestamp, events: [{ product_id, updates }] }) {
      const side = (name) =>
        updates.filter(({ side }) => side === name).map((u) => [u.price_level, u.new_quantity]);
      return [product_id, side('bid'), side('offer'), timeOf(timestamp), 0, 0];
    },
  },
  kraken: {
    write(...sides) {
      const [bids, asks] = sides.map((side) =>
        side.map(([price, qty]) => ({ price: new Bare(price), qty: new Bare(qty) })),
      );
      return {
        channel: 'book',
        type: 'update',
        data: [{ symbol: 'A/B', bids, asks, checksum: 261162761, timestamp: TIME }],
      };
    },
    read({ data: [{ symbol, bids, asks, timestamp }] }) {
      const sides = [bids, asks].map((side) => side.map(({ price, qty }) => [price, qty]));
      return [symbol, ...sides, timeOf(timestamp), 0, 0];
    },
  },
};

function timeOf(text) {
  const [year, month, ...rest] = text.slice(0, 19).split(/\D/).map(Number);
  return Date.UTC(year, month - 1, ...rest) + Number(text.slice(20, -1).padEnd(3, '0').slice(0, 3));
}

/** With no exponent and no needless zeros. */
function plain(text) {
  const [, whole, fraction = '', exponent = 0] = /^(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i.exec(text);
  const padding = '0'.repeat(1000);
  const [digits, point] = [padding + whole + fraction + padding, 1000 + whole.length + Number(exponent)];
  return `${BigInt(digits.slice(0, point))}.${digits.slice(point)}`.replace(/\.?0*$/, '');
}

function decimalOf(random) {
  const whole = String(BigInt(random.digits(random.between(1, 12))));
  if (random.chance(0.1)) return `${random.between(1, 9)}.${random.digits(2)}e-${random.between(1, 12)}`;
  return random.chance(0.2) ? whole : `${whole}.${random.digits(random.pick([1, 2, 8, 8, 9, 13, 16]))}`;
}

/** JSON in any order of keys, with spaces and members that nobody knows. */
function untidy(random, value) {
  const space = () => random.pick(['', '', '', '', ' ', '\n\t']);
  const join = (parts) => parts.map((part) => space() + part + space()).join();
  if (value instanceof Bare) return value.text;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${join(value.map((item) => untidy(random, item)))}]`;
  const members = Object.entries(value);
  if (random.chance(0.1))
    members.push(['other', random.pick([null, 'a"\\é', [true, -1.5e-9], { bids: [] }])]);
  if (random.chance(0.3)) members.splice(random.between(0, members.length), 0, ...members.splice(-1));
  if (random.chance(0.2)) members.reverse();
  return `{${join(members.map(([key, item]) => `"${key}"${space()}:${space()}${untidy(random, item)}`))}}`;
}

function parseExactly(bytes) {
  JSON.parse(bytes);
  return JSON.parse(
    String(bytes).replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g, (all, bare) => (bare ? `"${bare}"` : all)),
  );
}

function readerOf(venue) {
  const heard = [];
  const note = (kind) => (first) => heard.push([kind, first?.reason ?? first]);
  const sink = new Proxy({}, { get: (_, kind) => (kind === 'onBook' ? onBook : note(kind)) });
  function onBook({ symbol, bids, asks, time, lastId, previousId }) {
    heard.push(['onBook', [symbol, bids.toText(), asks.toText(), time, lastId, previousId]]);
  }
  return { heard, read: VENUES[venue].reader(sink, 10) };
}

describe.each(Object.keys(WIRES))("%s's reader", (venue) => {
  const { write, read: readPlainly } = WIRES[venue];
  const expected = (bytes) => {
    const [symbol, bids, asks, ...rest] = readPlainly(parseExactly(bytes));
    const sides = [bids, asks].map((side) => side.map(([price, qty]) => [plain(price), plain(qty)]));
    return [['onBook', [symbol, ...sides, ...rest]]];
  };

  test('reads any way of writing an update, and never misreads a damaged one', () => {
    const random = new Seeded(16);
    const { count, rarerThan } = tally();
    const side = () =>
      Array.from({ length: random.between(0, 3) }, () => [decimalOf(random), decimalOf(random)]);
    for (let i = 0; i < CASES; i++) {
      const sound = Buffer.from(untidy(random, write(side(), side())));
      const isDamaged = i % 3 > 0;
      const bytes = isDamaged ? random.damage(sound, '"\\,:[]{}.e-0 ') : sound;
      const { heard, read } = readerOf(venue);
      // As in a socket's chunk, other bytes lie on both sides.
      read(Buffer.concat([Buffer.from('[1'), bytes, Buffer.from('1"}]}]}')]), 2, 2 + bytes.length);
      const isBook = heard[0]?.[0] === 'onBook';
      count(isDamaged ? `damaged, ${isBook ? 'read' : 'refused'}` : 'sound');
      if (isBook || !isDamaged) expect(heard, String(bytes)).toEqual(expected(bytes));
    }
    expect(rarerThan(50, ['sound', 'damaged, read', 'damaged, refused'])).toEqual([]);
  });

  test('names the book of an update that it would have to round', () => {
    const { heard, read } = readerOf(venue);
    read(Buffer.from(untidy(new Seeded(1), write([['0.12345678901234567', '1']], []))));
    expect(heard).toEqual([['onUnreadable', expect.stringMatching(/^A.?B$/)]]);
  });
});

test("Coinbase's reader lets other messages be read in the middle of a long one", () => {
  const levels = Array.from({ length: 8000 }, (_, i) => [String(9000 - i), '1.5']);
  const [long, other] = [readerOf('coinbase'), readerOf('okx')];
  const steps = long.read(Buffer.from(JSON.stringify(WIRES.coinbase.write(levels, []))));
  while (!steps.next().done) other.read(Buffer.from(JSON.stringify(WIRES.okx.write([], []))));
  expect(other.heard.length).toBeGreaterThan(8);
  expect(long.heard[0][1][1]).toEqual(levels);
});

test("Kraken's checksum agrees with zlib's over padded text, whatever the places", () => {
  const random = new Seeded(16);
  for (let i = 0; i < 300; i++) {
    const places = [random.between(0, 12), random.between(0, 12)];
    const write = (digits, n) =>
      `${digits.padStart(n + 1, '0').slice(0, -n || undefined)}${n ? '.' : ''}${n ? digits.padStart(n, '0').slice(-n) : ''}`;
    const start = random.between(30, 10 ** random.between(2, 8));
    const checksum = new Checksum();
    for (let round = 0; round < 2; round++) {
      const qty = () => `${random.between(1, 9)}${random.digits(random.between(0, 13))}`;
      const [asks, bids] = [1, -1].map((sign) =>
        Array.from({ length: random.between(1, 12) }, (_, n) => [String(start + sign * (n + 1)), qty()]),
      );
      const list = (side) =>
        side.reduce(
          (all, level) => (all.pushText(...level.map((digits, n) => write(digits, places[n]))), all),
          new LevelList(),
        );
      const book = new OrderBook({ updateId: 1, time: 1, bids: list(bids), asks: list(asks) });
      const sum = crc32([...asks.slice(0, 10), ...bids.slice(0, 10)].flat().join(''));
      const diff = { bids: list(bids), asks: list(asks) };
      expect(checksum.agrees(book, diff, sum)).toBe(true);
      expect(checksum.agrees(book, diff, sum ^ 1)).toBe(false);
    }
  }
});

test.each([
  ['okx', { code: '0', data: [] }, { code: '50013' }],
  ['bybit', { retCode: 0, result: { list: [] } }, { retCode: 10016 }],
])('an error of %s is not taken for an empty part of its listing', (venue, empty, error) => {
  expect([empty, { ...empty, ...error }].map(VENUES[venue].isErrorReply)).toEqual([false, true]);
});

test("a bad level in a long message of Coinbase costs only that message's books", () => {
  const levels = Array.from({ length: 25_000 }, (_, i) => [String(90_000 - i), '1.5']);
  const message = WIRES.coinbase.write(levels.with(9000, ['1'.repeat(24), '1']), []);
  message.events.push({ type: 'update', product_id: 'C-D', updates: [] });
  const { heard, read } = readerOf('coinbase');
  for (const each of [message, { ...WIRES.coinbase.write([], []), sequence_num: 9 }])
    Array.from(read(Buffer.from(JSON.stringify(each))) ?? []);
  expect(heard).toEqual([
    ['onUnreadable', 'A-B'],
    ['onUnreadable', 'C-D'],
    ['onBook', expect.anything()],
  ]);
});
