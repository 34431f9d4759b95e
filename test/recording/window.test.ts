import { expect, test } from 'vitest';
import { parseArguments } from '../../src/cli/settings/arguments.js';
import { loadSettings } from '../../src/cli/settings/load.js';
import { filesFor } from '../../src/recording/window.js';

const DAY = 86_400_000;
const settingsOf = (...args) => loadSettings(parseArguments(['replay', 'a', ...args]), {}, () => undefined);

test.each([
  ['2024-08-09', 0],
  ['2024-08-09T00:01', 60_000],
  ['2024-08-09 00:00:01.5', 1500],
  ['2024-08-09t00:00:00.123456z', 123],
  ['2024-08-09T02:00:00+02:00', 0],
  ['2024-08-09T02:00:00+0200', 0],
  ['2024-08-08 19:00:00-05', 0],
  ['1723161600007', 7],
])('the time %s is read as UTC unless it says otherwise', (text, offset) => {
  expect(settingsOf('--from', text).from).toBe(Date.UTC(2024, 7, 9) + offset);
});

test.each(['1723161600', '20240809', '08/09/2024', '2024-02-30', '2024-13-01', '2024-08-09T25:00', 'noon'])(
  'the time %s is refused',
  (text) => expect(() => settingsOf('--to', text)).toThrow(/--to is .* must be a time such as/),
);

test('settings that could never play are refused', () => {
  expect(() => settingsOf('--from', '2024-08-09', '--to', '2024-08-09')).toThrow(
    '--to must be later than --from',
  );
  expect(() => settingsOf('--wait-for-clients', '3', '--max-clients', '2')).toThrow('lets in only 2');
});

test('earlier days are read only where the window needs them', () => {
  const file = (symbol, day, isOwn = true) => ({
    path: `${symbol}${day}`,
    venue: 'spot',
    symbol,
    first: { ms: day * DAY },
    label: isOwn ? { name: symbol } : undefined,
  });
  const files = [
    file('A', 1),
    file('A', 2),
    file('A', 3.001),
    file('B', 1),
    file('B', 2.6),
    file('C', 1, false),
    file('C', 2, false),
  ];
  const needed = (window) => filesFor(files, window).map(({ path }) => path);
  expect(needed({ from: 2.5 * DAY, to: 3 * DAY })).toEqual(['A2', 'B2.6', 'C1', 'C2']);
  // A day's file starts a moment after midnight.
  expect(needed({ from: 3 * DAY })).toEqual(['A3.001', 'C1', 'C2']);
  expect(needed({})).toHaveLength(files.length);
});
