import type { MarketBook } from './market-book.js';

/** Why the set of books was left as it was. */
export interface Declined {
  cause: 'bad-name' | 'unknown-symbol' | 'too-many-books' | 'exchange-unavailable';
  message: string;
}

/** What a source offers if its books can change while it runs. Names are as people write them. */
export interface BookAdmin {
  add(name: string): Promise<{ entry: MarketBook; isNew: boolean } | Declined>;
  /** A book that is not there counts as removed. */
  remove(name: string): Declined | undefined;
}
