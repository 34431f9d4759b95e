import type { Tape } from '../ladder/tape.js';
import { box, byId, setText } from './dom.js';

const ROWS = 10;

/** Fills a fixed grid of rows, newest first. */
export function drawTape(tape: Tape | undefined): void {
  const rows = tape?.rows(ROWS) ?? [];
  const body = byId('trades', HTMLTableSectionElement);
  for (let i = 0; i < ROWS; i++) {
    const row = rows.at(i);
    const line = body.rows.item(i) ?? body.insertRow();
    const cells = !row ? [] : 'note' in row ? [row.note] : [row.time, row.side, row.price, row.qty];
    for (let at = 0; at < 4; at++) setText(line.cells.item(at) ?? line.insertCell(), cells.at(at) ?? '');
    line.className = row && 'side' in row ? row.side : '';
  }
  setText(box('tape-note'), tape?.problem ?? (rows.length === 0 ? 'none yet' : "the taker's side"));
}
