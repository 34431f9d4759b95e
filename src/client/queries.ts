import { nameIn, namesIn } from './names.js';
import { ALL_BOOKS } from './protocol.js';
import type { Client } from './types.js';

export type Queries = Pick<Client, keyof Client & `get${string}`>;

/** A query in the terms of REST. */
export type Question = { params: Record<string, string> } & (
  | { route: 'books' | 'tops' | 'best' }
  | { route: 'book' | 'top' | 'bbo' | 'depth' | 'quote' | 'trades'; symbol: string }
);

/** Resolves to the body of the reply, or rejects with a `QueryError`. */
export type Ask = (question: Question) => Promise<unknown>;

/** Each is async, so that a wrong argument is a rejection like any other. */
export function createQueries(ask: Ask): Queries {
  const about = <Reply>(route: Question['route'], symbol: unknown, options?: object): Promise<Reply> =>
    ask({ route, symbol: nameIn(symbol), params: paramsOf(options) }) as Promise<Reply>;
  const across = <Reply>(route: 'books' | 'tops' | 'best', params: Question['params'] = {}): Promise<Reply> =>
    ask({ route, params }) as Promise<Reply>;

  return {
    getBooks: async () => across('books'),
    getBook: async (symbol) => about('book', symbol),
    getTop: async (symbol) => about('top', symbol),
    getBbo: async (symbol) => about('bbo', symbol),
    getDepth: async (symbol, options) => about('depth', symbol, options),
    getQuote: async (symbol, order) => about('quote', symbol, order),
    getTrades: async (symbol, options) => about('trades', symbol, options),
    async getTops(symbols = ALL_BOOKS) {
      const names = namesIn(symbols);
      return across('tops', names.includes(ALL_BOOKS) ? {} : { symbols: names.join() });
    },
    getBest: async (symbols, order) =>
      across('best', { ...paramsOf(order), symbols: namesIn(symbols).join() }),
  };
}

function paramsOf(options: unknown = {}): Question['params'] {
  if (typeof options !== 'object')
    throw new TypeError(
      "A query's options must be an object, such as { limit: 5 } or { side: 'buy', qty: 1 }",
    );
  const given = Object.entries(options ?? {}).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name, textOf(value)]));
}

/** JavaScript writes 0.0000001 as 1e-7, and the routes take no exponent. */
function textOf(value: unknown): string {
  const text = String(value);
  if (typeof value !== 'number' || !text.includes('e')) return text;
  return value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 });
}
