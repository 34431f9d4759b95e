import { expect, test } from 'vitest';
import { decodeJson } from '../../../../src/exchanges/binance/wire/json-decoder.js';
import { decodeScan, scan } from '../../../../src/exchanges/binance/wire/scan-decoder.js';
import { showFrame } from '../../../support/frames.js';
import { Seeded, tally } from '../../../support/seeded.js';

const SYMBOLS = ['BTCUSDT', '1000PEPEUSDT', 'BTCUSD_PERP', '币安人生USDT', 'A'];
const ODD_NUMBERS = [
  ...[
    '',
    '0',
    '00',
    '07',
    '-0',
    '-1',
    '+1',
    '1.',
    '.5',
    '1.0',
    '1e3',
    '1E+2',
    '1e400',
    '0x1',
    '1.2.3',
    'null',
  ],
  ...[
    '999999999999999',
    '9007199254740991',
    '9007199254740993',
    '1.000000000',
    '1.000000001',
    '1.00000000000000000',
    '1.00000000000000001',
    '999999999999999.000000001',
    '9'.repeat(23),
  ],
];
const BAD_UTF8 = [[0xff], [0xc3], [0xe5, 0xb8], [0xf0, 0x9f, 0x98], [0xc0, 0xa2], [0xed, 0xa0, 0x80]];

function usualFrame(random) {
  const decimal = () => {
    const places = random.pick([8, 8, random.between(0, 8), random.between(9, 16)]);
    return `${BigInt(random.digits(random.between(1, places > 8 ? 14 : 15)))}${places ? '.' : ''}${random.digits(places)}`;
  };
  const levels = () => Array.from({ length: random.between(0, 3) }, () => [decimal(), decimal()]);
  const s = random.pick(SYMBOLS);
  const U = Number(random.digits(random.between(1, 14)));
  const E = Number(random.digits(13));
  const isFutures = random.chance(0.5);
  const onFutures = (value, chance = 1) => (isFutures && random.chance(chance) ? value : undefined);
  const [T, ps, pu, st] = [onFutures(E), onFutures(s, 0.5), onFutures(Math.floor(U / 2)), onFutures(1, 0.5)];
  const kind = random.pick(['depth', 'depth', 'bookTicker', 'trade']);
  const small = (data) => JSON.stringify({ stream: `${s.toLowerCase()}@${kind}`, data });
  const amount = () => (random.chance(0.05) ? '0.000' : decimal());
  if (kind === 'bookTicker') {
    const best = { b: amount(), B: amount(), a: amount(), A: amount() };
    return small({ e: onFutures(kind), u: U, s, ps, ...best, T, E: onFutures(E), st });
  }
  if (kind === 'trade') {
    const ending = isFutures
      ? { X: 'MARKET', m: random.chance(0.5), st }
      : { m: random.chance(0.5), M: true };
    return small({ e: kind, E, s, t: U, p: amount(), q: amount(), T: E + 1, ...ending });
  }
  return JSON.stringify({
    stream: s.toLowerCase() + random.pick(['@depth', '@depth@100ms']),
    data: {
      e: 'depthUpdate',
      E,
      T,
      s,
      ps,
      U,
      u: U + random.between(0, 50),
      pu,
      b: levels(),
      a: levels(),
      st,
    },
  });
}

/** Each turns the bytes of a frame, held as Latin-1 text, into an unusual one. */
function oddities(random) {
  const swap = (pattern, replace) => (text) => {
    const match = random.pick([...text.matchAll(pattern)]);
    if (!match) return text;
    return text.slice(0, match.index) + replace(match[0]) + text.slice(match.index + match[0].length);
  };
  const member = () =>
    `"${random.pick([...'eETsUubaABtpqmX', 'pu', 'ps', 'st', 'stream', 'data'])}":${random.pick(['1', '[]', '"x"', '"1"', 'true', '[["1","1"]]'])}`;
  return {
    damage: (text) => random.damage(Buffer.from(text, 'latin1'), '"\\,.:0[]{}@ \0').toString('latin1'),
    'key order': swap(/"\w":[^,[]+,"\w":[^,[]+(?=,)/g, (two) => two.split(',').reverse().join()),
    'white space': swap(/[,:[\]{}]/g, (mark) => mark + random.pick([' ', '\n', '\t', '\r\n'])),
    escape: swap(/[\w.@]/g, (char) => `\\u00${char.charCodeAt(0).toString(16)}`),
    'odd text': swap(/[A-Za-z@]/g, () => random.pick(['\\"', '\\\\', '\\', '\\n', '\x1f', '\x7f', '@', ''])),
    'invalid UTF-8': swap(/(?<=[a-zA-Z])(?=["@])/g, () => String.fromCharCode(...random.pick(BAD_UTF8))),
    'odd number': swap(/[\d.]+/g, () => random.pick(ODD_NUMBERS)),
    'key at the start': swap(/{/g, () => `{${member()},`),
    'key at the end': swap(/}/g, () => `,${member()}}`),
    'odd level': swap(/"]/g, () => random.pick(['","1"]', '"],', '"],[]', '",]'])),
    'other stream': swap(/^.*?@(depth|trade|bookTicker)/g, () =>
      random
        .pick(['a@depth5', '@depth', 'a@b@depth', 'a@trade', 'a@bookTicker', 'a', 'a@depth@'])
        .replace(/^/, '{"stream":"'),
    ),
  };
}

function expectAgreement(bytes) {
  const [scanned, parsed] = [decodeScan, decodeJson].map((decode) =>
    JSON.stringify(showFrame(decode(bytes))),
  );
  // What lies around a frame in its chunk must not complete it.
  const chunk = Buffer.concat([Buffer.from('{"'), bytes, Buffer.from('}}]]}}')]);
  const inChunk = JSON.stringify(showFrame(decodeScan(chunk, 2, 2 + bytes.length)));
  if (scanned !== parsed || inChunk !== parsed)
    expect([scanned, inChunk], bytes.toString('latin1')).toEqual([parsed, parsed]);
}

test('the scanner takes usual frames by itself, and reads them as JSON.parse does', () => {
  const random = new Seeded(1);
  for (let i = 0; i < 3000; i++) {
    const bytes = Buffer.from(usualFrame(random));
    expect(scan(bytes), bytes.toString()).toBeDefined();
    expectAgreement(bytes);
  }
});

test('the two decoders agree on any frame, valid or not', () => {
  const random = new Seeded(2);
  const changes = oddities(random);
  const names = Object.keys(changes);
  const { count, rarerThan } = tally();
  for (let i = 0; i < 20_000; i++) {
    let text = Buffer.from(usualFrame(random)).toString('latin1');
    const name = random.chance(0.3) ? 'damage' : random.pick(names);
    text = changes[name](text);
    while (random.chance(0.2)) text = changes[random.pick(names)](text);
    const bytes = Buffer.from(text, 'latin1');
    expectAgreement(bytes);
    const { kind } = decodeJson(bytes);
    count(scan(bytes) ? 'scanned' : kind);
    count(`${kind} after ${name}`);
  }
  expect(rarerThan(1000, ['scanned', 'diff', 'unreadable', 'other'])).toEqual([]);
  expect(rarerThan(500, ['quote', 'trade'])).toEqual([]);
  const stillDiffs = names.map((name) => `diff after ${name}`);
  expect(rarerThan(50, stillDiffs)).toEqual([]);
});

test.each([
  [
    'spot diff',
    'depth@1',
    '"e":"depthUpdate","E":10,"s":"AB","U":20,"u":31,"b":[["1.5","20"],["3","0.0"]],"a":[]',
  ],
  [
    'futures diff',
    'depth@1',
    '"e":"depthUpdate","E":10,"T":9,"s":"AB","ps":"A","U":20,"u":31,"pu":1,"b":[["1.5","20"]],"a":[],"st":2',
  ],
  [
    'quote',
    'bookTicker',
    '"e":"q","u":31,"s":"AB","ps":"A","b":"1.5","B":"20","a":"2","A":"1","E":10,"st":2',
  ],
  ['trade', 'trade', '"E":10,"s":"AB","t":31,"p":"1.5","q":"20","T":9,"X":"MARKET","m":true,"M":false'],
])('the two decoders agree on every byte that matters at every place in a %s', (_, stream, members) => {
  const frame = Buffer.from(`{"stream":"ab@${stream}","data":{${members}}}`);
  for (let at = 0; at < frame.length; at++) {
    for (const byte of Buffer.from('\0\t\n\x1f "+,-./019:@E[\\]e{}\x7f\x80\xc3\xff', 'latin1')) {
      for (const replaced of [0, 1]) {
        expectAgreement(
          Buffer.concat([frame.subarray(0, at), Buffer.of(byte), frame.subarray(at + replaced)]),
        );
      }
    }
  }
});
