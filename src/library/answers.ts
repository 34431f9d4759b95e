import type { z } from 'zod';
import type { Question } from '../client/queries.js';
import { QueryError } from '../client/query-error.js';
import type { OrderBook } from '../core/book/order-book.js';
import type { Market } from '../core/market/market.js';
import { topMembers } from '../core/market/views.js';
import { bestText, requireAlike } from '../outputs/answers/best-text.js';
import { booksText, details } from '../outputs/answers/book-texts.js';
import { depthText, type Pieces, quoteText } from '../outputs/answers/price-texts.js';
import {
  bestQuery,
  depthQuery,
  quoteQuery,
  topsQuery,
  tradesQuery,
} from '../outputs/answers/query-schemas.js';
import { findBook, findBooks, findWithStream, HttpError, notLive } from '../outputs/answers/refusals.js';
import { bodyOf, pagesOf } from '../outputs/answers/tops-text.js';
import { tradesText } from '../outputs/answers/trades-text.js';

/** What the question's route would answer, from the same functions. It is made in one go, so it is of one moment. */
export function answer(market: Market, question: Question): unknown {
  try {
    return JSON.parse([...textOf(market, question)].join(''));
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    const { code, message, extra } = error.refusal;
    throw new QueryError(code, message, extra);
  }
}

function textOf(market: Market, question: Question): Pieces {
  switch (question.route) {
    case 'books':
      return booksText(market);
    case 'book':
      return [JSON.stringify(details(findBook(market, question.symbol)))];
    case 'top':
    case 'bbo': {
      const { route, symbol } = question;
      const entry = route === 'top' ? findBook(market, symbol) : findWithStream(market, symbol, route);
      const top = route === 'top' ? entry.live : entry.bbo;
      if (!top) throw new HttpError(notLive(entry));
      return [`{${topMembers(entry.name, top)}}`];
    }
    case 'depth': {
      const query = read(depthQuery, question);
      return depthText(...liveBook(market, question.symbol), query);
    }
    case 'quote': {
      const query = read(quoteQuery, question);
      return quoteText(...liveBook(market, question.symbol), query);
    }
    case 'trades': {
      const query = read(tradesQuery, question);
      return [tradesText(findWithStream(market, question.symbol, 'trades'), query)];
    }
    case 'tops':
      return [bodyOf([...pagesOf(market, read(topsQuery, question).symbols)]).toString()];
    case 'best': {
      const { symbols, order } = read(bestQuery, question);
      const entries = findBooks(market, symbols);
      requireAlike(entries, order);
      return bestText(entries, order, (side) => side);
    }
  }
}

function liveBook(market: Market, symbol: string): [name: string, book: OrderBook] {
  const entry = findBook(market, symbol);
  if (entry.live) return [entry.name, entry.live];
  throw new HttpError(notLive(entry));
}

function read<Query>(schema: z.ZodType<Query>, { params }: Question): Query {
  const result = schema.safeParse(params);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new QueryError('BAD_PARAMETER', `${path.join('/')} ${message}`.trimStart());
}
