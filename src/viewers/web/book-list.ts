import type { ListedBook } from '../../client/types.js';
import { box, byId, setText } from './dom.js';

const STEPS: Partial<Record<string, number>> = { ArrowDown: 1, ArrowUp: -1 };

/** The books with their status, as links. One of them is a tab stop, and the arrow keys reach the others. */
export class BookList {
  private readonly list = box('books');
  private readonly filter = byId('filter', HTMLInputElement);
  private readonly toggle = box('unfold');
  private links = new Map<string, HTMLAnchorElement>();
  private drawn: unknown[] = [];

  constructor(onFilter: () => void) {
    this.filter.addEventListener('input', () => {
      onFilter();
      this.unfold(true);
      this.list.scrollTo(0, 0);
    });
    this.toggle.addEventListener('click', () => this.unfold(this.toggle.ariaExpanded !== 'true'));
    this.list.addEventListener('click', () => this.unfold(false));
    box('browser').addEventListener('keydown', (event) => this.move(event));
    document.addEventListener('keydown', (event) => {
      if (event.key !== '/' || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      this.filter.focus();
      this.filter.select();
    });
  }

  /** Without `isCurrent`, the statuses are old, and are not shown. */
  draw(books: readonly ListedBook[], selected: string | undefined, isCurrent: boolean): void {
    const inputs = [books, selected, isCurrent, this.filter.value];
    if (inputs.every((input, i) => input === this.drawn[i])) return;
    const isNewChoice = selected !== this.drawn[1];
    this.drawn = inputs;

    const shown = this.matching(books);
    const tabStop = shown.find(({ symbol }) => symbol === selected) ?? shown.at(0);
    const before = this.links;
    this.links = new Map();
    for (const book of shown) {
      const link = before.get(book.symbol) ?? createLink(book.symbol);
      link.dataset.tone = isCurrent ? book.status : 'unknown';
      link.ariaCurrent = String(book.symbol === selected);
      link.tabIndex = book === tabStop ? 0 : -1;
      link.title = book.detail ?? '';
      setText(link.children[1], isCurrent ? (book.reason ?? book.status) : 'unknown');
      this.links.set(book.symbol, link);
    }
    // A link that is moved loses the focus, so those that stay are left in place.
    for (const [symbol, link] of before) if (!this.links.has(symbol)) link.remove();
    [...this.links.values()].forEach((link, i) => {
      if (this.list.children[i] !== link) this.list.insertBefore(link, this.list.children.item(i));
    });
    if (isNewChoice) this.reveal();

    const live = books.filter(({ status }) => status === 'live').length;
    setText(box('count'), isCurrent ? `${live} of ${books.length} live` : '');
    box('no-match').hidden = shown.length > 0 || books.length === 0;
  }

  /** A narrow window has room for one row of books, or for the list in place of the ladder. */
  private unfold(isOpen: boolean): void {
    this.toggle.ariaExpanded = String(isOpen);
    setText(this.toggle, isOpen ? 'Collapse' : 'Expand');
    this.reveal();
  }

  private reveal(): void {
    this.list.querySelector('[aria-current="true"]')?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
  }

  /** By name, status or reason. A name that starts with the filter comes first. */
  private matching(books: readonly ListedBook[]): ListedBook[] {
    const wanted = fold(this.filter.value);
    const rank = ({ symbol }: ListedBook): number => (fold(symbol).startsWith(wanted) ? 0 : 1);
    return books
      .filter(({ symbol, status, reason = '' }) =>
        [symbol, status, reason].some((text) => fold(text).includes(wanted)),
      )
      .sort((a, b) => rank(a) - rank(b));
  }

  /** The gateway knows more spellings than the filter does, and can say how to add a book. */
  private openUnlisted(): void {
    location.hash = addressOf(this.filter.value.trim());
    this.filter.value = '';
    this.unfold(false);
  }

  private move(event: KeyboardEvent): void {
    const links = [...this.links.values()];
    if (event.key === 'Enter' && event.target === this.filter) {
      const wanted = fold(this.filter.value);
      const name = [...this.links.keys()].find((symbol) => fold(symbol) === wanted);
      const link = name === undefined ? links.at(0) : this.links.get(name);
      if (link) link.click();
      else if (wanted) this.openUnlisted();
    }
    const step = STEPS[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const stops: HTMLElement[] = [this.filter, ...links];
    stops.at(Math.max(0, stops.findIndex((stop) => stop === event.target) + step))?.focus();
  }
}

export function addressOf(book: string): string {
  return `#${new URLSearchParams({ book }).toString()}`;
}

function createLink(symbol: string): HTMLAnchorElement {
  const link = document.createElement('a');
  link.href = addressOf(symbol);
  link.append(document.createElement('b'), document.createElement('span'));
  setText(link.children[0], symbol);
  return link;
}

function fold(text: string): string {
  return text.toLowerCase().replace(/[\s/-]/g, '');
}
