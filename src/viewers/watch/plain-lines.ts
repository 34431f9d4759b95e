import type { Viewer } from '../ladder/viewer.js';
import { SOURCE_NOTICES } from '../ladder/words.js';
import type { Display } from './display.js';
import { printable } from './text.js';

/** For a pipe: a line whenever the top of the book or its status changes. */
export class PlainLines implements Display {
  private said = '';
  private notice = '';

  draw({ sight, source, symbol = '', layout }: Viewer): void {
    // A slow reader gets the newest state in place of a backlog.
    if (process.stdout.writableNeedDrain) return;
    const { book, tone, label, explanation = '' } = sight;
    if (label === 'Connecting' && this.said === '') return;
    const notice = source ? SOURCE_NOTICES[source] : this.notice;
    if (notice !== this.notice) process.stderr.write(`${notice || 'Prices now come from the exchange'}\n`);
    this.notice = notice;

    let text = `no price. ${label}. ${explanation}`;
    if (book) {
      const { touch } = layout.build(book, { rows: 0 });
      const level = (side: 'bids' | 'asks'): string => book[side].at(0)?.join(' x ') ?? '- x -';
      const prices = `bid ${level('bids')} ask ${level('asks')} spread ${touch?.spread ?? '-'} mid ${touch?.mid ?? '-'}`;
      text = `${tone} ${prices.replaceAll(',', '')}`;
    }
    if (text === this.said) return;
    this.said = text;
    process.stdout.write(
      `${printable(`${new Date(book?.ts ?? Date.now()).toISOString()} ${symbol} ${text}`)}\n`,
    );
  }
}
