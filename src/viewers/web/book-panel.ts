import { formatDecimal, parseDecimal } from '../../core/book/decimal.js';
import type { Sight, Viewer } from '../ladder/viewer.js';
import { describeTime } from '../ladder/words.js';
import { drawBest } from './best-card.js';
import { drawCommands } from './commands.js';
import { drawChart } from './depth-chart.js';
import { DepthPoll } from './depth-poll.js';
import { box, byId, setText } from './dom.js';
import { drawLadder, rowsThatFit } from './ladder-table.js';
import { drawTape } from './tape-table.js';

const NO_BOOKS: Sight = { tone: 'unavailable', label: 'No books', explanation: 'This gateway has no books.' };

/** Everything about the book on screen. */
export class BookPanel {
  private poll: DepthPoll | undefined;

  constructor(private readonly onChange: () => void) {}

  /** `groupText` comes from the address, so it can be anything. */
  draw(viewer: Viewer, groupText: string): void {
    const { symbol = '', layout, address } = viewer;
    const { tone, label, book, explanation = '' } = !symbol && viewer.source ? NO_BOOKS : viewer.sight;
    // A group of 0 is none.
    const group = parseDecimal(groupText) || undefined;
    const rows = rowsThatFit();

    if (!book || this.poll?.symbol !== symbol) this.close();
    if (book) this.poll ??= new DepthPoll(address, symbol, this.onChange);
    const depth = book && this.poll?.read(book);
    const unbounded = depth && { bids: depth.horizon.bid === null, asks: depth.horizon.ask === null };

    box('book').dataset.tone = tone;
    setText(box('symbol'), symbol);
    setText(box('status'), label);
    setText(box('stamp'), book ? `${describeTime(book.ts)} · update ${book.updateId}` : '');
    box('no-price').hidden = book !== undefined;
    setText(box('explanation'), explanation);
    drawLadder(book && viewer.ladder(book, { rows, group, unbounded }), rows, layout.widths);
    drawChart(depth, book ? (this.poll?.problem ?? '') : 'No depth to show');
    drawBest(viewer.bestOfPair());
    drawTape(viewer.tape);
    drawGroups(book ? layout.groups : undefined, group);
    box('commands').hidden = !symbol;
    drawCommands(address, symbol, rows, group ? formatDecimal(group) : '');
  }

  close(): void {
    this.poll?.close();
    this.poll = undefined;
  }
}

/** Without `offered`, the choices stay as they are, so that a resync does not close the open menu. */
function drawGroups(offered: bigint[] | undefined, chosen: bigint | undefined): void {
  const select = byId('group', HTMLSelectElement);
  if (offered) {
    const groups = [...new Set(chosen ? [...offered, chosen] : offered)].sort((a, b) => Number(a - b));
    const values = ['', ...groups.map((group) => formatDecimal(group))];
    if (values.join() !== [...select.options].map(({ value }) => value).join()) {
      select.replaceChildren(...values.map((value) => new Option(value || 'None', value)));
    }
  }
  const value = chosen ? formatDecimal(chosen) : '';
  if (select.value !== value && document.activeElement !== select) select.value = value;
}
