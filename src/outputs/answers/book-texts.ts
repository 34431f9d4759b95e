import type { z } from 'zod';
import { unlistedInstrument } from '../../core/market/instrument.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { horizonView } from '../../core/market/views.js';
import type * as schemas from '../http/schemas.js';
import type { Pieces } from './price-texts.js';

export const BOOKS_A_STEP = 50;
const UNKNOWN_INSTRUMENT = { ...unlistedInstrument(''), venue: null };

export function bookSummary(entry: MarketBook): z.infer<typeof schemas.booksReply>['books'][number] {
  const { name, status, problem, updateId, time } = entry;
  return { symbol: name, status, reason: problem?.reason, detail: problem?.detail, updateId, ts: time };
}

/** Enough of the instrument to find the books of a pair. What is not known is left out. */
function listed(entry: MarketBook): z.infer<typeof schemas.booksReply>['books'][number] {
  const { venue, base, quote } = entry.instrument ?? {};
  return Object.assign(bookSummary(entry), { venue, base: base ?? undefined, quote: quote ?? undefined });
}

export function details(entry: MarketBook): z.infer<typeof schemas.bookReply> {
  const { live, lastAudit } = entry;
  const ageMs = entry.confirmedAgeMs(performance.now());
  return {
    ...bookSummary(entry),
    ...(entry.instrument ?? UNKNOWN_INSTRUMENT),
    confirmedAt: ageMs === undefined ? null : Math.floor(Date.now() - ageMs),
    levels: live ? { bids: live.bids.count, asks: live.asks.count } : null,
    horizon: live ? horizonView(live) : null,
    updates: entry.updates,
    resyncs: [...entry.resyncs.values()].reduce((sum, count) => sum + count, 0),
    lastAudit: lastAudit ? { ...lastAudit, ts: lastAudit.time } : null,
  };
}

export function* booksText(market: Market): Pieces {
  const { provenance, books } = market;
  yield `{"source":${JSON.stringify(provenance)},"books":[`;
  for (let from = 0; from < books.length; from += BOOKS_A_STEP) {
    const page = JSON.stringify(books.slice(from, from + BOOKS_A_STEP).map(listed));
    yield (from > 0 ? ',' : '') + page.slice(1, -1);
  }
  yield ']}';
}
