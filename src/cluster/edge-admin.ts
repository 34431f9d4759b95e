import type { BookAdmin, Declined } from '../core/market/book-admin.js';
import type { MarketBook } from '../core/market/market-book.js';
import type { Market } from '../core/market/market.js';
import { isValidName, splitName } from '../core/market/symbol.js';
import { quote } from '../util/text.js';
import type { Edge } from './edge.js';

/** Changes which of the published books one edge serves. What the ingests keep is changed at the ingests. */
export class EdgeAdmin implements BookAdmin {
  constructor(
    private readonly market: Market,
    private readonly edge: Edge,
    private readonly maxBooks: number,
  ) {}

  add(text: string): Promise<{ entry: MarketBook; isNew: boolean } | Declined> {
    const { market, edge } = this;
    const known = market.find(text);
    if (known) return Promise.resolve({ entry: known, isNew: false });
    const name = market.nameOf(text);
    const declined = checkName(name) ?? this.checkAvailable(name);
    if (declined) return Promise.resolve(declined);
    const entry = edge.add(name);
    market.latecomers.add(entry);
    return Promise.resolve({ entry, isNew: true });
  }

  remove(text: string): Declined | undefined {
    const name = this.market.nameOf(text);
    this.edge.remove(name);
    return checkName(name);
  }

  private checkAvailable(name: string): Declined | undefined {
    const { market, edge, maxBooks } = this;
    if (edge.size >= maxBooks) {
      const message = `The edge serves ${edge.size} books. Remove one, or raise --max-books from ${maxBooks}`;
      return { cause: 'too-many-books', message };
    }
    if (!edge.connected)
      return {
        cause: 'exchange-unavailable',
        message: `Cannot check that ${name} is published: no ingest is heard`,
      };
    if (edge.isPublished(name)) return undefined;
    const message =
      market.describeAmbiguity(name) ?? `No ingest publishes ${name}. Add it to an ingest first`;
    return { cause: 'unknown-symbol', message };
  }
}

function checkName(name: string): Declined | undefined {
  if (isValidName(splitName(name).symbol)) return undefined;
  return { cause: 'bad-name', message: `${quote(name)} is not a symbol such as BTCUSDT or usdm:BTCUSDT` };
}
