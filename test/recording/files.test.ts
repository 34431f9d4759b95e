import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { constants, gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { MAX_LINE_BYTES } from '../../src/recording/lines.js';
import { UsageError } from '../../src/util/usage-error.js';
import { play } from '../support/player.js';
import { saveFile, traffic, upTo } from '../support/recording-files.js';
import { Seeded, tally } from '../support/seeded.js';

const LINES = traffic('BTCUSDT', 10);
const TEXT = LINES.join('');
/** Many reads long, even as gzip. */
const LONG_TEXT = traffic('BTCUSDT', 6000).join('');
const utf16 = (text) => Buffer.from(text, 'utf16le');
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const playContent = (content) => play([saveFile('btcusdt_20231114.gz', content)]);

describe('a recording plays whole and without a warning', () => {
  test.each([
    ['as gzip', gzipSync(TEXT)],
    ['as plain text, whatever its name', TEXT],
    ['with CRLF', TEXT.replaceAll('\n', '\r\n')],
    ['with blank lines', `\n${TEXT.replaceAll('\n', '\n\r\n \t\n')}`],
    ['without a last newline', TEXT.trimEnd()],
    ['with tabs, indents and trailing spaces', TEXT.replaceAll(' ', '\t').replaceAll('\n', ' \n  ')],
    ['with a byte-order mark', `\ufeff${TEXT}`],
    ['with a byte-order mark inside gzip', gzipSync(`\ufeff${TEXT}`)],
    ['as UTF-16', utf16(`\ufeff${TEXT}`)],
    ['as big-endian UTF-16 with no mark', utf16(TEXT).swap16()],
    ['as gzip members that split a line', join(gzipSync(TEXT.slice(0, 500)), gzipSync(TEXT.slice(500)))],
    ['with an empty gzip member', join(gzipSync(''), gzipSync(TEXT))],
  ])('%s', async (_, content) => {
    expect(await playContent(content)).toMatchObject({ bids: upTo(10), warnings: [] });
  });

  test.each([
    ['gzip', gzipSync],
    ['UTF-16', utf16],
    ['plain text', String],
  ])('when its %s takes many reads, and its progress is even', async (_, encode) => {
    const { bids, warnings, progress } = await playContent(encode(LONG_TEXT));
    expect([bids, warnings]).toEqual([upTo(6000), []]);
    expect(progress.filter((share, i) => Math.abs(share - i / 6000) > 0.05)).toEqual([]);
  });
});

describe('a damaged recording plays as far as it goes, and names file and line', () => {
  const withLine = (line) => LINES.toSpliced(3, 0, `${line}\n`);
  const badChecksum = (text) => {
    const bytes = gzipSync(text);
    bytes[bytes.length - 8] ^= 1;
    return bytes;
  };

  test.each([
    ['cut off mid-line', TEXT.slice(0, -20), 9, /line 11, is cut off/],
    ['cut off in a time', `${TEXT}17000`, 10, /line 12, does not start with a time/],
    ['with a title', `Recorded on Tuesday\n${TEXT}`, 10, /line 1, does not start with a time/],
    ['with a broken line that was not needed', withLine(LINES[2].slice(0, 90)), 10, /line 4, is cut off/],
    [
      'with an endless line',
      withLine(LINES[2].trim() + 'x'.repeat(2 * MAX_LINE_BYTES)),
      10,
      /line 4, is cut/,
    ],
    ['without its gzip trailer', gzipSync(TEXT).subarray(0, -8), 10, /line 12, is cut off/],
    ['with a wrong gzip checksum', badChecksum(TEXT), 10, /line 12, .*earlier lines may be wrong/],
    ['that is long, with a wrong checksum', badChecksum(LONG_TEXT), 6000, /line 6002, .*corrupt/],
    ['with junk after the gzip data', join(gzipSync(TEXT), 'junk'), 10, /line 12, .*corrupt/],
    ['with zeros between members', join(gzipSync(TEXT), '\0\0', gzipSync(TEXT)), 10, /line 12, .*zeros/],
  ])('%s', async (_, content, count, warning) => {
    const { bids, warnings } = await playContent(content);
    expect(bids).toEqual(upTo(count));
    expect(warnings).toEqual([expect.stringMatching(warning)]);
    expect(warnings[0]).toContain('btcusdt_20231114.gz, line');
  });

  test.each([0.01, 0.5, 0.99])('as gzip that ends at %d of its length', async (share) => {
    const whole = gzipSync(LONG_TEXT);
    const cut = whole.subarray(0, Math.floor(whole.length * share));
    const wholeLines =
      gunzipSync(cut, { finishFlush: constants.Z_SYNC_FLUSH }).toString().split('\n').length - 1;
    expect(await playContent(cut)).toMatchObject({
      bids: upTo(wholeLines - 1),
      warnings: [expect.stringContaining(`line ${wholeLines + 1}, is cut off`)],
    });
  });

  test('with ten warnings at most', async () => {
    const { bids, warnings } = await playContent(TEXT.replaceAll('\n', '\nnoise\nnoise\n'));
    expect([bids, warnings.length]).toEqual([upTo(10), 10]);
    expect(warnings[9]).toContain('Further damage to this file is not logged');
  });

  test('whatever the damage: no crash, no hang, and no hole without a warning', async () => {
    const random = new Seeded(1);
    const { count, rarerThan } = tally();
    for (let i = 0; i < 300; i++) {
      const form = random.pick(['plain', 'plain', 'gzip']);
      const intact = form === 'gzip' ? gzipSync(TEXT) : Buffer.from(TEXT);
      let bytes = intact;
      do bytes = random.damage(bytes, '\n\r\0 "{}09');
      while (random.chance(0.3));

      const result = await playContent(bytes).catch((error) => error);
      if (result instanceof Error) {
        expect(result).toBeInstanceOf(UsageError);
        count('refused');
      } else if (result.warnings.length > 0) {
        count(`${form} with a warning`);
      } else if (form === 'gzip') {
        expect(result.bids).toEqual(upTo(10));
      } else {
        // Plain text has no checksum, so a changed digit or a lost end can go unseen. A hole cannot.
        expect(result.tops.map((top) => top.updateId).slice(0, -1)).toEqual(upTo(result.tops.length - 1));
      }
    }
    expect(rarerThan(10, ['refused', 'plain with a warning', 'gzip with a warning'])).toEqual([]);
  });
});

test.each([
  ['no bytes', ''],
  ['half a gzip header', Buffer.of(0x1f, 0x8b, 8)],
])('a file of %s, as a crash leaves it, does not keep the others from playing', async (_, content) => {
  const whole = saveFile('whole', TEXT);
  const { tops, warnings } = await play([whole, saveFile('stillborn.gz', content)]);
  expect(tops).toEqual((await play([whole])).tops);
  expect(warnings).toEqual([expect.stringMatching(/stillborn\.gz .* It is skipped/)]);
});

describe('a file is refused, with its name and the cause', () => {
  test.each([
    ['empty', '', /it is empty/],
    ['an empty gzip', gzipSync(''), /it is empty/],
    ['a table', 'time,price\n1,2\n', /line 1 does not start with a time in ns/],
    ['JSON without times', TEXT.replace(/^\d+ /gm, ''), /Each line must be "<time in ns> <JSON>"/],
    ['timed in microseconds', TEXT.replaceAll('000 ', ' '), /time in ns \(19 digits\)/],
    ['timed in milliseconds', TEXT.replaceAll('000000 ', ' '), /time in ns \(19 digits\)/],
    ['only the start of a gzip header', Buffer.of(0x1f, 0x8b, 8), /cut off or damaged/],
    ['of lines that end in CR alone', TEXT.replaceAll('\n', '\r'), /end in CR alone/],
    ['in a legacy code page', Buffer.from(TEXT.replaceAll('BTC', '\xb1\xd2'), 'latin1'), /Save it as UTF-8/],
    ['of no known symbol', LINES[0], /Cannot tell the symbol/],
  ])('when it is %s', async (_, content, cause) => {
    const error = await play([saveFile('some.file', content)]).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toMatch(cause);
    expect(error.message).toContain('some.file');
  });

  test('when it is a folder without one', async () => {
    await expect(play([dirname(saveFile('.hidden', TEXT))])).rejects.toThrow(/holds no recording/);
  });
});

test('a folder stands for its recordings, and other files in it are passed over', async () => {
  const folder = dirname(saveFile('a', traffic('A', 2)));
  const others = { b: traffic('B', 1).join(''), 'notes.txt': 'hello', 'trades.csv': 'a,b', '.DS_Store': 'x' };
  for (const [name, content] of Object.entries(others)) writeFileSync(`${folder}/${name}`, content);
  mkdirSync(`${folder}/old`);
  const { tops, warnings } = await play([folder, `${folder}/a`]);
  expect(tops.map(({ symbol }) => symbol).sort()).toEqual(['A', 'A', 'B']);
  expect(warnings).toEqual([expect.stringMatching(/notes\.txt is not a recording.*It is skipped$/)]);
});
