import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { notLiveView, topMembers } from '../../core/market/views.js';
import { BOOKS_A_STEP } from './book-texts.js';
import { findBook } from './refusals.js';

/** Some books at one moment, as rows of the reply's two lists. Each row starts with a comma. */
export interface Page {
  entries: MarketBook[];
  outages: number;
  tops: Buffer;
  notLive: Buffer;
}

export function* pagesOf(market: Market, symbols: string[] | undefined): Iterable<Page> {
  const wanted: (string | MarketBook)[] = symbols ?? market.books;
  const seen = new Set<MarketBook>();
  for (let from = 0; from < wanted.length; from += BOOKS_A_STEP) {
    const entries = wanted
      .slice(from, from + BOOKS_A_STEP)
      .map((book) => (typeof book === 'string' ? findBook(market, book) : book));
    yield readPage(entries.filter((entry) => !seen.has(entry) && seen.add(entry)));
  }
}

export function readPage(entries: MarketBook[]): Page {
  const tops = entries.map(({ name, live }) => (live ? `,{${topMembers(name, live)}}` : ''));
  const notLive = notLiveView(entries).map((row) => `,${JSON.stringify(row)}`);
  return {
    entries,
    outages: outagesOf(entries),
    tops: Buffer.from(tops.join('')),
    notLive: Buffer.from(notLive.join('')),
  };
}

/** Whether one of its books has gone down since it was read, even if that is live again. */
export function isVoid(page: Page): boolean {
  return outagesOf(page.entries) !== page.outages;
}

function outagesOf(entries: MarketBook[]): number {
  return entries.reduce((sum, { outages }) => sum + outages, 0);
}

export function bodyOf(pages: Page[]): Buffer {
  const list = (name: 'tops' | 'notLive'): Buffer[] =>
    pages
      .map((page) => page[name])
      .filter((rows) => rows.length > 0)
      .map((rows, i) => (i === 0 ? rows.subarray(1) : rows));
  return Buffer.concat([
    Buffer.from('{"tops":['),
    ...list('tops'),
    Buffer.from('],"notLive":['),
    ...list('notLive'),
    Buffer.from(']}'),
  ]);
}
