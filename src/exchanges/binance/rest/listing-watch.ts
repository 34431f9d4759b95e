import type { Logger } from 'pino';
import { z } from 'zod';
import { type Instrument, unlistedInstrument } from '../../../core/market/instrument.js';
import type { Problem } from '../../../core/market/status.js';
import { backoffMs } from '../../../util/backoff.js';
import { Lane, type Steps, Turns } from '../../../util/turns.js';
import { haltProblem, unknownProblem } from '../../link/listing-problems.js';
import type { TrackedBook } from '../../link/tracked-book.js';
import type { LookUp, WholeListing } from '../../venue.js';
import type { BinanceVenue } from '../venues.js';
import { instrumentOf, listedSymbol } from './listed-symbol.js';
import { namesQuery } from './names-query.js';
import type { RestClient, RestResult } from './rest-client.js';
import { HORIZON_SHARE, URGENT_SHARE } from './weight-budget.js';

/** A symbol that the exchange does not know fails a poll by name. It is looked for in every tenth. */
const POLLS_PER_FULL_LISTING = 10;
const RETRY = { firstMs: 2000, maxMs: 60_000 };
const INTERVAL_MS: Partial<Record<string, number>> = { SECOND: 1000, MINUTE: 60_000 };

const exchangeInfo = z.object({
  serverTime: z.number().optional(),
  rateLimits: z
    .array(
      z.object({
        rateLimitType: z.string(),
        interval: z.string(),
        intervalNum: z.number().positive(),
        limit: z.number(),
      }),
    )
    .default([]),
  symbols: z.array(z.unknown()).min(1),
});
type ExchangeInfo = z.infer<typeof exchangeInfo> & {
  rows: { status: string; instrument: Instrument; symbol: string }[];
};
const exchangeTime = z.object({ serverTime: z.number() });
const TIME_WEIGHT = 1;

export interface ListingOptions {
  venue: BinanceVenue;
  venueName: string;
  rest: RestClient;
  books: ReadonlyMap<string, TrackedBook>;
  intervalMs: number;
  log: Logger;
  /** Called after each poll, whatever came of it. */
  onPolled: () => void;
}

/** Polls `exchangeInfo`, since no stream announces a halt: which symbols trade, in what steps, and what the limits are. */
export class ListingWatch {
  /** False until the first poll has ended. A listing that cannot be had does not hold up the books. */
  hasPolled = false;
  /** The status of each symbol in the latest full listing. */
  private listed = new Map<string, string>();
  private readonly instruments = new Map<string, Instrument>();
  private readonly lane = new Lane(new Turns());
  private listedAt = -Infinity;
  private lookUpPoll: Promise<string | undefined> | undefined;
  private pollsSinceFull = Infinity;
  private failures = 0;
  private nextPollAt = 0;

  constructor(private readonly options: ListingOptions) {}

  tick(now: number): void {
    const { rest, venue, log } = this.options;
    if (now < this.nextPollAt || rest.budget.room(URGENT_SHARE) < venue.listingWeight) return;
    this.nextPollAt = Infinity;
    void this.poll(this.symbolsToName()).then((failure) => {
      const succeeded = failure === undefined;
      if (!succeeded && this.failures === 0 && !rest.isClosed)
        log.warn(`Could not read exchangeInfo: ${failure}`);
      this.failures = succeeded ? 0 : this.failures + 1;
      const wait = succeeded ? this.options.intervalMs : backoffMs(RETRY, this.failures);
      this.nextPollAt = performance.now() + wait;
      this.hasPolled = true;
      this.options.onPolled();
    });
  }

  /** A symbol is called unknown only by a listing that was fetched for the purpose. */
  async lookUp(symbol: string): Promise<LookUp> {
    if (!this.listed.has(symbol) || performance.now() - this.listedAt > this.options.intervalMs) {
      const failure = await this.pollOnRequest();
      if (failure !== undefined) return { failure };
    }
    return { problem: problemOf(symbol, this.listed) };
  }

  async list(): Promise<WholeListing> {
    const failure = await this.pollOnRequest();
    if (failure !== undefined) return { failure };
    return new Map(
      [...this.listed].map(([symbol, status]) => [
        symbol,
        {
          ...this.instrument(symbol),
          exchangeSymbol: symbol,
          halt: status === 'TRADING' ? undefined : status,
        },
      ]),
    );
  }

  /** Whether the latest full listing has the symbol, however old that is. */
  has(symbol: string): boolean {
    return this.listed.has(symbol);
  }

  instrument(symbol: string): Instrument {
    return this.instruments.get(symbol) ?? unlistedInstrument(this.options.venueName, symbol);
  }

  /** Fetches `exchangeInfo` with nothing left out, which serves as a poll too. The budget must have room. */
  async fetchWhole(): Promise<{ listing: unknown } | { failure: string }> {
    const { rest, venue } = this.options;
    const result = await rest.get('/exchangeInfo', {}, venue.listingWeight);
    const failure = await this.take(result, undefined);
    return failure === undefined && 'value' in result
      ? { listing: result.value }
      : { failure: failure ?? '' };
  }

  /** Fetches the full listing, once for all who wait for it. Returns what went wrong, if anything. */
  private async pollOnRequest(): Promise<string | undefined> {
    const { rest, venue } = this.options;
    if (!this.lookUpPoll && rest.budget.room(HORIZON_SHARE) < venue.listingWeight)
      return rest.refusal?.detail ?? 'too little request weight is left in this window';
    return (this.lookUpPoll ??= this.poll(undefined).finally(() => (this.lookUpPoll = undefined)));
  }

  /** Asks about the `named` symbols, or all. Returns what went wrong, if anything. */
  private async poll(named: string[] | undefined): Promise<string | undefined> {
    const { rest, venue } = this.options;
    const query = { ...venue.listingQuery, ...(named && namesQuery(venue, named)) };
    return this.take(await rest.get('/exchangeInfo', query, venue.listingWeight), named);
  }

  private async take(result: RestResult<unknown>, named: string[] | undefined): Promise<string | undefined> {
    const { venue, venueName, books } = this.options;
    const info = 'value' in result ? await this.lane.run(readListing(result.value, venueName)) : undefined;
    if (!info || 'problem' in result) {
      this.pollsSinceFull = Infinity;
      return 'problem' in result ? (result.problem.detail ?? '') : 'the reply is not a listing';
    }

    const { serverTime, receivedAt } = venue.listingTellsTime ? { ...info, ...result } : await this.askTime();
    this.calibrate({ ...info, serverTime }, receivedAt);
    const statuses = new Map(info.rows.map(({ symbol, status }) => [symbol, status]));
    this.pollsSinceFull = named ? this.pollsSinceFull + 1 : 0;
    if (!named) {
      this.listed = statuses;
      this.listedAt = performance.now();
      this.instruments.clear();
    }
    for (const { symbol, instrument } of info.rows) {
      this.instruments.set(symbol, instrument);
      const book = books.get(symbol);
      if (book) book.entry.instrument = instrument;
    }
    for (const symbol of named ?? books.keys())
      books.get(symbol)?.setListingProblem(problemOf(symbol, statuses));
    return undefined;
  }

  private async askTime(): Promise<{ serverTime?: number; receivedAt: number }> {
    const { rest } = this.options;
    const hasRoom = rest.budget.room(URGENT_SHARE) >= TIME_WEIGHT;
    const result = hasRoom ? await rest.get('/time', {}, TIME_WEIGHT) : undefined;
    if (!result || 'problem' in result) return { receivedAt: performance.now() };
    return { ...exchangeTime.safeParse(result.value).data, receivedAt: result.receivedAt };
  }

  /** The symbols to ask about, or `undefined` for the full listing. */
  private symbolsToName(): string[] | undefined {
    const { books, venue } = this.options;
    const known = [...books.keys()].filter((symbol) => this.listed.has(symbol));
    const pollsAllowed = known.length === books.size ? Infinity : POLLS_PER_FULL_LISTING - 1;
    return this.pollsSinceFull < pollsAllowed && namesQuery(venue, known) ? known : undefined;
  }

  private calibrate({ rateLimits, serverTime }: ExchangeInfo, receivedAt: number): void {
    const { budget } = this.options.rest;
    for (const { rateLimitType, interval, intervalNum, limit } of rateLimits) {
      const unitMs = INTERVAL_MS[interval];
      if (rateLimitType !== 'REQUEST_WEIGHT' || unitMs === undefined || limit <= 0) continue;
      return budget.calibrate(limit, unitMs * intervalNum, serverTime, receivedAt);
    }
    budget.calibrate(budget.limit, budget.windowMs, serverTime, receivedAt);
  }
}

/** Thousands of symbols in one step would hold up the books. */
function* readListing(reply: unknown, venueName: string): Steps<ExchangeInfo | undefined> {
  const info = exchangeInfo.safeParse(reply).data;
  if (!info) return undefined;
  const rows: ExchangeInfo['rows'] = [];
  for (const row of info.symbols) {
    const listed = listedSymbol.safeParse(row).data;
    if (!listed) return undefined;
    rows.push({ symbol: listed.symbol, status: listed.status, instrument: instrumentOf(venueName, listed) });
    yield;
  }
  return { ...info, rows };
}

function problemOf(symbol: string, statuses: Map<string, string>): Problem | undefined {
  const status = statuses.get(symbol);
  if (status === 'TRADING') return undefined;
  if (status !== undefined) return haltProblem(status);
  return unknownProblem(
    symbol,
    [...statuses.keys()].filter((name) => statuses.get(name) === 'TRADING'),
  );
}
