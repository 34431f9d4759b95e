import type { Ladder, LadderLayout, Row } from '../ladder/ladder.js';
import { box, byId, setText } from './dom.js';

const COLUMNS = ['price', 'size', 'total'] as const;
const ROWS = { min: 8, max: 20 };
/** As book.css has it. */
const ROW_PX = 22;

/** As many rows a side as fit the window. */
export function rowsThatFit(): number {
  const root = document.documentElement;
  const taken = Number(getComputedStyle(root).getPropertyValue('--px-beside-rows'));
  const fit = Math.floor((root.clientHeight - taken) / ROW_PX / 2);
  return Math.min(ROWS.max, Math.max(ROWS.min, fit));
}

/** Fills a fixed grid of rows, so that the spread never moves. Without `ladder`, every cell is empty. */
export function drawLadder(ladder: Ladder | undefined, rows: number, widths: LadderLayout['widths']): void {
  const table = box('ladder');
  for (const column of COLUMNS) table.style.setProperty(`--${column}`, String(widths[column]));
  drawSide(
    'asks',
    Array.from({ length: rows }, (_, i) => ladder?.asks[rows - 1 - i]),
  );
  drawSide(
    'bids',
    Array.from({ length: rows }, (_, i) => ladder?.bids[i]),
  );

  setText(box('pace'), ladder?.isFar ? 'every second' : '');
  const touch = ladder?.touch;
  setText(box('mid'), touch?.mid ?? '–');
  setText(box('spread'), touch?.spread ?? '–');
  setText(box('bps'), touch ? (touch.isCrossed ? 'crossed' : `${touch.bps} bps`) : '');
}

function drawSide(id: string, rows: (Row | undefined)[]): void {
  const body = byId(id, HTMLTableSectionElement);
  while (body.rows.length > rows.length) body.deleteRow(-1);
  rows.forEach((row, i) => {
    const line = body.rows.item(i) ?? body.insertRow();
    COLUMNS.forEach((column, at) => setText(line.cells.item(at) ?? line.insertCell(), row?.[column] ?? ''));
    line.classList.toggle('cut', row?.isCut === true);
    line.title = row?.isCut ? 'At least this much: the known levels end inside this group' : '';
    line.style.setProperty('--size-share', String(row?.sizeShare ?? 0));
    line.style.setProperty('--total-share', String(row?.totalShare ?? 0));
  });
}
