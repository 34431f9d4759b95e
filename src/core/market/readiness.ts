import type { MarketBook } from './market-book.js';
import type { Market } from './market.js';
import { describeProblem, type Reason } from './status.js';
import { isLocal } from './symbol.js';
import { booksByVenue } from './venues.js';

const NAMED_BOOKS = 3;
/** A venue that has no live book after this time counts as not answering. */
export const VENUE_START_MS = 10_000;
/** Books that wait for request weight get it within a minute. A longer wait is the exchange's ban. */
const NO_PROGRESS_MS = 75_000;
/** A book with one of these waits for its turn. Any other reason means that its start has failed. */
const WAITING: (Reason | undefined)[] = ['starting', 'rate-limited'];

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

/** The rule of `--ready-when any`: some book is live, and no venue that answers still has books starting. */
export class AnyVenueReadiness {
  /** From then on no venue is waited for, or its return from an outage would take every replica out of service. */
  private hasBeenReady = false;
  /** How many books were starting when that number last changed. */
  private progress = { starting: 0, atMs: 0 };

  constructor(private readonly market: Market) {}

  /** `runningMs` is the time since the sources started. */
  whyNotReady(runningMs: number): string | undefined {
    const { market } = this;
    const kept = market.books.filter((entry) => !market.onDemand.has(entry));
    if (!kept.some((entry) => entry.live)) return `no book is live: ${summarize(kept)}`;
    const starting = this.hasBeenReady ? [] : this.startingBooks(runningMs);
    if (starting.length !== this.progress.starting)
      this.progress = { starting: starting.length, atMs: runningMs };
    const isProgressing = runningMs - this.progress.atMs < NO_PROGRESS_MS;
    if (starting.length > 0 && isProgressing) return `waiting for ${summarize(starting)}`;
    this.hasBeenReady = true;
    return undefined;
  }

  private startingBooks(runningMs: number): MarketBook[] {
    const { market } = this;
    return [...booksByVenue(market).values()]
      .filter((books) => runningMs < VENUE_START_MS || books.some((entry) => entry.live))
      .flat()
      .filter(
        (entry) =>
          !entry.hasBeenLive && WAITING.includes(entry.problem?.reason) && !market.latecomers.has(entry),
      );
  }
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
