import type { z } from 'zod';
import { formatDecimal } from '../../core/book/decimal.js';
import { groupLevels } from '../../core/book/group.js';
import type { OrderBook } from '../../core/book/order-book.js';
import { quote } from '../../core/book/quote.js';
import type { Side } from '../../core/book/side.js';
import { horizonView, levelsJson } from '../../core/market/views.js';
import type { depthQuery, quoteQuery } from './query-schemas.js';

/** A reply's text, piece by piece. Each is a step's work, and a step may have no text to show for it. */
export type Pieces = Iterable<string | undefined>;

export type Depth = Pick<OrderBook, 'bids' | 'asks' | 'updateId' | 'time'>;

/** A copy that stays as it is while a long reply is made from it. */
export function freeze({ bids, asks, updateId, time }: Depth): Depth {
  return { bids: bids.clone(), asks: asks.clone(), updateId, time };
}

export function* quoteText(symbol: string, book: Depth, { side, size }: z.infer<typeof quoteQuery>): Pieces {
  const cost = yield* quote(side === 'buy' ? book.asks : book.bids, size);
  yield JSON.stringify({ symbol, side, ...cost, updateId: book.updateId, ts: book.time });
}

export function* depthText(symbol: string, book: Depth, query: z.infer<typeof depthQuery>): Pieces {
  yield `{"symbol":${JSON.stringify(symbol)},"bids":[`;
  yield* joinArrays(pagesOf(book.bids, query));
  yield '],"asks":[';
  yield* joinArrays(pagesOf(book.asks, query));
  yield `],"horizon":${JSON.stringify(horizonView(book))},"updateId":${book.updateId},"ts":${book.time}}`;
}

/** The items of many JSON arrays, as those of one. */
export function* joinArrays(arrays: Iterable<string>): Pieces {
  let separator = '';
  for (const array of arrays) {
    yield array === '[]' ? undefined : separator + array.slice(1, -1);
    if (array !== '[]') separator = ',';
  }
}

function* pagesOf(side: Side, query: z.infer<typeof depthQuery>): Iterable<string> {
  const limit = query.limit === 'all' ? Infinity : Number(query.limit);
  const worst = query.unverified === 'true' ? null : side.horizon;
  if (query.group === undefined) {
    for (const page of side.pages(limit, worst)) yield levelsJson(page);
    return;
  }
  for (const buckets of groupLevels(side, query.group, limit, worst))
    yield JSON.stringify(buckets.map((bucket) => bucket.map((value) => formatDecimal(value))));
}
