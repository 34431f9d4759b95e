import { expect, test } from 'vitest';
import { LadderLayout } from '../../../src/viewers/ladder/ladder.js';
import { renderScreen } from '../../../src/viewers/watch/screen.js';
import { ladder } from '../../support/app.js';

const book = { bids: ladder(96_500, -1, 99), asks: ladder(96_502, 1, 99), ts: 0 };
const viewerOf = (sight, symbol = 'BTCUSDT') => ({
  symbol,
  sight,
  source: 'simulated',
  layout: new LadderLayout(),
  ladder(shown, options) {
    return this.layout.build(shown, options);
  },
});
const live = () => viewerOf({ tone: 'live', label: 'Live', book });

test('the screen has the asks above the spread and the bids below', () => {
  expect(renderScreen(live(), undefined, { columns: 34, rows: 9, hasColor: false })).toEqual([
    'BTCUSDT  Live',
    'Simulated data: these prices are m',
    '     Price  Size  Total',
    'ask 96,503     1      2  █████████',
    'ask 96,502     1      1  █████████',
    'spread 2  mid 96,501.0  0.207 bps',
    'bid 96,500     1      1  █████████',
    'bid 96,499     1      2  █████████',
    'q quit  +/- group: none',
  ]);
});

test('the screen fills any window, and never cuts a number short', () => {
  for (let columns = 1; columns < 50; columns++) {
    for (const rows of [1, 2, 5, 7, 8, 24]) {
      const lines = renderScreen(live(), undefined, { columns, rows, hasColor: false });
      expect(lines).toHaveLength(rows);
      expect(lines.filter((line) => line.length > columns)).toEqual([]);
      expect(lines.join('\n')).not.toMatch(/\b96(?!,\d{3})/);
    }
  }
});

test("a gateway's text cannot steer the terminal, and wide letters take two columns", () => {
  const viewer = viewerOf(
    { tone: 'syncing', label: 'Syncing', explanation: 'a\x1b[2Jb' },
    '币安人生币安人生',
  );
  const lines = renderScreen(viewer, undefined, { columns: 11, rows: 6, hasColor: false });
  expect(lines[0]).toBe('币安人生币');
  expect(lines.join('')).toContain('[2Jb');
  expect(lines.join('')).not.toContain('\x1b');
});
