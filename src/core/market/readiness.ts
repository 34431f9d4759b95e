import type { MarketBook } from './market-book.js';
import type { Market } from './market.js';
import { describeProblem } from './status.js';
import { isLocal } from './symbol.js';

const NAMED_BOOKS = 3;

/** Why the market should get no traffic, or `undefined` if it should. One book's resync is no reason. */
export function whyNotReady(market: Market): string | undefined {
  const { sources, latecomers, onDemand } = market;
  const kept = market.books.filter((entry) => !onDemand.has(entry));
  // The matching engine's books are live whatever the exchange does, and must not hide that it is down.
  const foreign = kept.filter(({ name }) => !isLocal(name));
  // An edge may serve nothing else.
  const books = foreign.length === 0 && sources.length > 0 ? kept : foreign;
  const down = books.filter((entry) => !entry.live);
  if (sources.length > 0 && !sources.some((source) => source.connected)) {
    return `upstream is not connected: ${summarize(down)}`;
  }
  const starting = down.filter(
    (entry) => !entry.hasBeenLive && entry.status !== 'unavailable' && !latecomers.has(entry),
  );
  if (starting.length > 0) return `waiting for ${summarize(starting)}`;
  return down.length === books.length ? `no book is live: ${summarize(down)}` : undefined;
}

function summarize(entries: MarketBook[]): string {
  if (entries.length === 0) return 'there are no books';
  const namesByProblem = new Map<string, string[]>();
  for (const { name, problem } of entries.slice(0, NAMED_BOOKS)) {
    const text = problem ? describeProblem(problem) : 'live';
    namesByProblem.set(text, [...(namesByProblem.get(text) ?? []), name]);
  }
  const parts = [...namesByProblem].map(([text, names]) => `${names.join(', ')} (${text})`);
  if (entries.length > NAMED_BOOKS) parts.push(`${entries.length - NAMED_BOOKS} more`);
  return parts.join(', ');
}
