import { tryParseJson } from '../../util/json.js';
import type { FetchedVenue } from './raw-connections.js';

/** Plays a REST reply, if it is a snapshot or fills a hole in trades. Others only told the gateway what to do next. */
export function playReply(
  { market, adapter, bookOf }: FetchedVenue,
  url: string,
  body: Buffer,
  ms: number,
): void {
  if (!URL.canParse(url)) return;
  const { pathname, searchParams } = new URL(url);
  const symbol = searchParams.get('symbol') ?? '';
  const book = bookOf(symbol);
  if (!book) return;
  const { tradeHistory, probeTier } = adapter;
  if (pathname.endsWith(adapter.snapshotRequest(symbol, probeTier).path)) {
    const depth = Number(searchParams.get('limit'));
    book.deepestAsked = Math.max(book.deepestAsked, depth);
    const isProbe = depth === probeTier.depth && depth < book.deepestAsked && !adapter.rule.sharesIds;
    const snapshot = adapter.readSnapshot(tryParseJson(body.toString()), ms, (levels) => levels >= depth);
    if (snapshot && !isProbe) book.takeSnapshot(snapshot);
  } else if (tradeHistory && pathname.endsWith(tradeHistory.request(symbol, 0, 1).path)) {
    if (!market.streams.includes('trades')) return;
    for (const trade of tradeHistory.read(tryParseJson(body.toString()))) book.trades.push(trade, ms);
  }
}
