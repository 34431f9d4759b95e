import type { Format } from './columns.js';

const PIECE_LENGTH = 64 * 1024;
/** Where a spreadsheet would see a formula begin. In some locales it splits cells at semicolons. */
const FORMULA_START = /(?<=^|[;\t\r\n])(?=[\s"]*[=+\-@])/g;
const PLAIN = /^[\w.]*$/;
const NEEDS_QUOTES = /[",\r\n]/;

export const csv: Format = (columns, write) => {
  const isText = Object.values(columns).map((type) => type === 'text');
  let piece = `${Object.keys(columns).join()}\n`;
  return {
    add(row) {
      piece += `${row.map((cell, i) => (isText[i] ? textCell(String(cell)) : cell)).join()}\n`;
      if (piece.length < PIECE_LENGTH) return;
      write(piece);
      piece = '';
    },
    end: () => write(piece),
  };
};

function textCell(text: string): string {
  if (PLAIN.test(text)) return text;
  const inert = text.replace(FORMULA_START, "'");
  return NEEDS_QUOTES.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
