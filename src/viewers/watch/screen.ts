import { formatDecimal } from '../../core/book/decimal.js';
import type { Ladder, Row } from '../ladder/ladder.js';
import type { Tape } from '../ladder/tape.js';
import type { Sight, Viewer } from '../ladder/viewer.js';
import { describeTime, SOURCE_NOTICES } from '../ladder/words.js';
import { clip, printable, wrap } from './text.js';

const STYLES = { plain: '', bold: '1', dim: '2', red: '31', green: '32', yellow: '33' };
const TONES = {
  live: 'green',
  syncing: 'yellow',
  unavailable: 'red',
  offline: 'red',
} as const;
const EIGHTHS = ' ▏▎▍▌▋▊▉';
const MAX_BAR = 50;
const GAP = '  ';
/** The tape takes a quarter of a window that has room for a ladder too. */
const TAPE = { share: 0.25, minWindowRows: 16, maxRows: 12 };

type Line = [text: string, style: keyof typeof STYLES];

export interface Window {
  columns: number;
  rows: number;
  hasColor: boolean;
}

/** The lines of one frame, none wider and no more than the window has room for. */
export function renderScreen(viewer: Viewer, group: bigint | undefined, window: Window): string[] {
  const { columns, rows, hasColor } = window;
  const { sight, source, symbol = '' } = viewer;
  const notice = source ? SOURCE_NOTICES[source] : '';
  const head: Line[] = [[`${symbol}${GAP}${sight.label}`, TONES[sight.tone]]];
  if (notice) head.push([notice, 'yellow']);
  const keys = `q quit${GAP}+/- group: ${group ? formatDecimal(group) : 'none'}`;
  const foot = fitting([keys, ...(sight.book ? [describeTime(sight.book.ts)] : [])], columns);

  const room = Math.max(0, rows - head.length - 1);
  const tapeRoom = room < TAPE.minWindowRows ? 0 : Math.min(Math.floor(room * TAPE.share), TAPE.maxRows);
  const tape =
    viewer.tape && !viewer.tape.problem && tapeRoom > 0 ? renderTape(viewer.tape, tapeRoom, columns) : [];
  const body = renderBody(viewer, sight, group, { ...window, rows: room - tape.length });
  const lines: Line[] = [...head, ...padded(body, room - tape.length), ...tape, [foot, 'dim']];
  return lines.slice(0, rows).map(([text, style]) => {
    const shown = clip(printable(text), columns);
    return hasColor && STYLES[style] ? `\x1b[${STYLES[style]}m${shown}\x1b[0m` : shown;
  });
}

function renderBody(viewer: Viewer, sight: Sight, group: bigint | undefined, window: Window): Line[] {
  const say = (text: string): Line[] => wrap(text, window.columns).map((line) => [line, 'plain']);
  if (!sight.book) return say(`No price. ${sight.explanation ?? ''}`);

  const rows = Math.floor((window.rows - 2) / 2);
  const ladder = viewer.ladder(sight.book, { rows, group });
  const { widths } = viewer.layout;
  // A column is dropped whole, as a number that is cut short reads as another.
  const cells = (side: string, { price, size, total }: Pick<Row, 'price' | 'size' | 'total'>): string[] => [
    `${side} ${price.padStart(widths.price)}${GAP}${size.padStart(widths.size)}`,
    total.padStart(widths.total),
  ];
  const headings = cells('   ', { price: 'Price', size: 'Size', total: 'Total' });
  if (rows < 1 || headings[0].length > window.columns) return say('The window is too small.');

  const barRoom = Math.min(MAX_BAR, window.columns - headings.join(GAP).length - GAP.length);
  const side = (levels: Row[], name: string, color: Line[1]): Line[] =>
    padded(
      levels.map((row) => [
        fitting([...cells(name, row), bar(row.sizeShare, barRoom)], window.columns),
        color,
      ]),
      rows,
    );
  return [
    [fitting([...headings, ...(ladder.isFar ? ['every second'] : [])], window.columns), 'dim'],
    ...side(ladder.asks, 'ask', 'red').reverse(),
    [fitting(describeTouch(ladder), window.columns), 'bold'],
    ...side(ladder.bids, 'bid', 'green'),
  ];
}

function renderTape(tape: Tape, room: number, columns: number): Line[] {
  const rows = tape.rows(room - 1);
  const width = (column: 'price' | 'qty'): number =>
    Math.max(...rows.map((row) => ('note' in row ? 0 : row[column].length)));
  const lines = rows.map((row): Line => {
    if ('note' in row) return [row.note, 'yellow'];
    const cells = [
      row.side.padEnd(4),
      row.price.padStart(width('price')),
      row.qty.padStart(width('qty')),
      row.time,
    ];
    return [fitting(cells, columns), row.side === 'buy' ? 'green' : 'red'];
  });
  return padded([['Trades', 'dim'], ...lines], room);
}

function describeTouch({ touch }: Ladder): string[] {
  if (!touch) return ['no spread: a side is empty'];
  return [`spread ${touch.spread}`, `mid ${touch.mid}`, touch.isCrossed ? 'crossed' : `${touch.bps} bps`];
}

/** As many of the first parts as fit. */
function fitting(parts: string[], columns: number): string {
  const line = parts.join(GAP).trimEnd();
  return line.length <= columns ? line : fitting(parts.slice(0, -1), columns);
}

function padded(lines: Line[], count: number): Line[] {
  return Array.from({ length: count }, (_, i) => lines.at(i) ?? ['', 'plain']);
}

function bar(share: number, room: number): string {
  if (room < 1) return '';
  const eighths = Math.max(1, Math.round(share * room * 8));
  return '█'.repeat(Math.floor(eighths / 8)) + EIGHTHS[eighths % 8];
}
