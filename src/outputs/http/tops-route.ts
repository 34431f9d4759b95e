import type { FastifyInstance } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { notLiveView, topMembers } from '../../core/market/views.js';
import type { Steps } from '../../util/turns.js';
import { BOOKS_A_STEP, findBook } from './book-routes.js';
import { awaitTurn } from './connections.js';
import { sendJson } from './errors.js';
import type { Finished, LongReplies } from './long-replies.js';
import { topsQuery } from './query-schemas.js';
import * as schemas from './schemas.js';

const MAX_BOOKS_AT_ONCE = 4 * BOOKS_A_STEP;

/** Some books at one moment, as rows of the reply's two lists. Each row starts with a comma. */
interface Page {
  entries: MarketBook[];
  live: MarketBook[];
  tops: Buffer;
  notLive: Buffer;
}

export function addTopsRoute(app: FastifyInstance, market: Market, long: LongReplies): void {
  app.withTypeProvider<ZodTypeProvider>().get(
    '/tops',
    {
      onRequest: awaitTurn,
      schema: {
        tags: ['books'],
        operationId: 'getTops',
        summary: 'The best bid and ask of many books',
        querystring: topsQuery,
        response: {
          200: schemas.topsReply,
          400: schemas.errorReply.describe('A bad parameter'),
          404: schemas.errorReply.describe('No such book is configured'),
        },
      },
    },
    ({ query: { symbols } }, reply) => {
      const pages = pagesOf(market, symbols);
      if ((symbols ?? market.books).length > MAX_BOOKS_AT_ONCE) long.send(reply, longTops(market, pages));
      else sendJson(reply, bodyOf([...pages]));
    },
  );
}

function* pagesOf(market: Market, symbols: string[] | undefined): Iterable<Page> {
  const wanted: (string | MarketBook)[] = symbols ?? market.books;
  const seen = new Set<MarketBook>();
  for (let from = 0; from < wanted.length; from += BOOKS_A_STEP) {
    const entries = wanted
      .slice(from, from + BOOKS_A_STEP)
      .map((book) => (typeof book === 'string' ? findBook(market, book) : book));
    yield readPage(entries.filter((entry) => !seen.has(entry) && seen.add(entry)));
  }
}

function readPage(entries: MarketBook[]): Page {
  const tops = entries.map(({ name, live }) => (live ? `,{${topMembers(name, live)}}` : ''));
  const notLive = notLiveView(entries).map((row) => `,${JSON.stringify(row)}`);
  return {
    entries,
    live: entries.filter(({ live }) => live),
    tops: Buffer.from(tops.join('')),
    notLive: Buffer.from(notLive.join('')),
  };
}

/** Of thousands of books, one may well go down meanwhile. That costs its page a second reading, and nobody the reply. */
function* longTops(market: Market, reading: Iterable<Page>): Steps<Finished> {
  let pages: Page[] = [];
  for (const page of reading) yield void pages.push(page);
  const isVoid = (page: Page): boolean => page.live.some(({ live }) => !live);
  let body = bodyOf(pages);
  return () => {
    market.review(performance.now());
    if (!pages.some(isVoid)) return body;
    pages = pages.map((page) => (isVoid(page) ? readPage(page.entries) : page));
    return (body = bodyOf(pages));
  };
}

function bodyOf(pages: Page[]): Buffer {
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
