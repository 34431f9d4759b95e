import type { Logger } from 'pino';
import { ZodError } from 'zod';
import type { Market } from '../core/market/market.js';
import type { Problem } from '../core/market/status.js';
import type { Adapter, ExchangeApi, Listed, ListingReply, SkippedRow } from '../exchanges/adapter.js';
import { backoffMs } from '../util/backoff.js';
import { didYouMean, errorMessage, quote } from '../util/text.js';
import { RequestError } from './transport/request-socket.js';
import type { RestClient } from './transport/rest-client.js';
import { HORIZON_SHARE, URGENT_SHARE } from './transport/weight-budget.js';

const RETRY = { firstMs: 1000, maxMs: 30_000 };
const MIN_SPACING_MS = 1000;
/** A poll by name cannot find a symbol that was unknown, so while there is one, every tenth poll asks for all. */
const POLLS_PER_WHOLE_LISTING = 10;
/** A failure that lasts is logged again this often. */
const REPEAT_WARNING_MS = 60_000;
const MAX_SKIPPED_WARNINGS = 100;
const MAX_CAUSE_LENGTH = 300;

/** What stands in the way of following a symbol, if anything, or why that cannot be told now. */
export type LookUp = { problem: Problem | undefined } | { failure: string };

/** By the gateway's spelling of each symbol, or why it cannot be read now. */
export type WholeListing = ReadonlyMap<string, Listed> | { failure: string };

export interface ListingOptions {
  adapter: Adapter;
  api: ExchangeApi;
  rest: RestClient;
  /** It is told of the symbols that have twins. */
  market: Market;
  /** That of the venue's books. */
  prefix: string | undefined;
  /** The symbols that are followed. */
  symbols: () => string[];
  intervalMs: number;
  log: Logger;
  /** Called after each poll, whatever came of it. */
  onPolled: () => void;
}

/** Polls an exchange's listing: how it spells each symbol, which ones trade, and what its limits are. */
export class Listing {
  /** Why the last poll failed, if it did. */
  failure: Problem | undefined;
  /** Those of the last listing. */
  skippedRows: readonly SkippedRow[] = [];
  /** By the gateway's spelling. The last one that could be read stands. */
  private listed: Map<string, Listed> | undefined;
  private failures = 0;
  private warnedAt = -Infinity;
  private readonly skipped = new Set<string>();
  private wholePoll: Promise<void> | undefined;
  private pollsSinceWhole = Infinity;
  private polledAt = -Infinity;
  private wholeAt = -Infinity;
  private notBefore = 0;
  private nextPollAt = 0;

  constructor(private readonly options: ListingOptions) {}

  get hasPolled(): boolean {
    return this.polledAt > -Infinity;
  }

  get isKnown(): boolean {
    return this.listed !== undefined;
  }

  /** How many symbols it has, once it is known. */
  get size(): number | undefined {
    return this.listed?.size;
  }

  find(symbol: string): Listed | undefined {
    return this.listed?.get(symbol);
  }

  /** What the listing says against following `symbol`. */
  problemOf(symbol: string): Problem | undefined {
    const { listed } = this;
    const row = listed?.get(symbol);
    if (row) return row.halt === undefined ? undefined : haltProblem(row.halt);
    const odd = this.skippedRows.find((skipped) => this.symbolOf(skipped.symbol ?? '') === symbol);
    if (odd)
      return {
        reason: 'unknown-symbol',
        detail: `its row of the listing cannot be read: ${describeSkipped(odd)}`,
      };
    const { market, prefix } = this.options;
    const detail = market.twins.describeAmbiguity(prefix, symbol);
    return detail ? { reason: 'unknown-symbol', detail } : listed && unknownProblem(symbol, listed);
  }

  tick(now: number): void {
    if (now < this.nextPollAt || this.wholePoll || !this.hasRoom(URGENT_SHARE)) return;
    const { adapter, api, symbols } = this.options;
    const followed = symbols();
    const known = followed.flatMap((symbol) => this.find(symbol)?.exchangeSymbol ?? []);
    const pollsByName = known.length === followed.length ? Infinity : POLLS_PER_WHOLE_LISTING - 1;
    this.nextPollAt = Infinity;
    void (this.pollsSinceWhole < pollsByName ? this.take(adapter.list(api, known)) : this.pollWhole());
  }

  /** Something suggests that it is out of date. */
  hasten(): void {
    if (this.failures === 0 && this.nextPollAt < Infinity) {
      const soon = Math.max(this.polledAt + this.options.intervalMs / 6, this.notBefore);
      this.nextPollAt = Math.min(this.nextPollAt, soon);
    }
  }

  /** A symbol is called unknown only by a listing as new as the exchange's limits allow. */
  async lookUp(spelling: string): Promise<LookUp> {
    const isRecent = performance.now() - this.wholeAt <= this.options.intervalMs;
    const failure = isRecent && this.find(this.symbolOf(spelling)) ? undefined : await this.pollOnRequest();
    const symbol = this.symbolOf(spelling);
    return failure !== undefined && !this.find(symbol) ? { failure } : { problem: this.problemOf(symbol) };
  }

  async list(): Promise<WholeListing> {
    const failure = await this.pollOnRequest();
    return failure === undefined && this.listed ? this.listed : { failure: failure ?? '' };
  }

  /** Takes the outcome of a poll, whoever made it. Never rejects. */
  async take(poll: Promise<ListingReply>): Promise<void> {
    const { adapter, rest, intervalMs, log, onPolled } = this.options;
    const result = await poll.then(
      (reply) => (reply.rows.length > 0 ? reply : notAListing(describeEmpty(reply))),
      (error: unknown) => (error instanceof RequestError ? error : notAListing(describeUnreadable(error))),
    );
    if (rest.isClosed) return;
    const now = (this.polledAt = performance.now());
    const { listingMs = MIN_SPACING_MS, retryMs = 0 } = adapter.limits;
    if (result instanceof RequestError) {
      if (this.failures++ === 0 || now - this.warnedAt >= REPEAT_WARNING_MS) {
        this.warnedAt = now;
        log.warn({ failures: this.failures }, `Could not read the listing: ${result.message}`);
      }
      this.failure = result.problem;
      this.pollsSinceWhole = Infinity;
      this.notBefore = now + Math.max(result.waitMs, retryMs, Math.min(listingMs, MIN_SPACING_MS));
      this.nextPollAt = this.notBefore + backoffMs(RETRY, this.failures);
    } else {
      this.warnOfSkipped(result.skipped ?? []);
      this.store(result, now);
      this.failure = undefined;
      this.failures = 0;
      this.notBefore = now + listingMs;
      this.nextPollAt = now + Math.max(intervalMs, listingMs);
    }
    onPolled();
  }

  private store({ rows, skipped = [], isPartial, weightLimit, clock }: ListingReply, now: number): void {
    const { market, prefix, rest } = this.options;
    const { budget } = rest;
    const { limit, windowMs } = weightLimit ?? budget;
    budget.calibrate(limit, windowMs, clock?.serverTime, clock?.receivedAt ?? now);
    const listed = (isPartial && this.listed) || new Map<string, Listed>();
    const shared = market.twins.learn(prefix, [
      ...rows.map((row) => row.exchangeSymbol),
      ...skipped.flatMap(({ symbol }) => symbol ?? []),
    ]);
    // If a symbol is listed twice, a row that trades goes last, and wins.
    for (const row of rows.toSorted((a, b) => Number(a.halt === undefined) - Number(b.halt === undefined)))
      listed.set(this.symbolOf(row.exchangeSymbol), row);
    // A row that can no longer be read does not mean that its symbol is gone.
    for (const name of skipped.map(({ symbol = '' }) => this.symbolOf(symbol))) {
      const last = listed.get(name) ?? this.listed?.get(name);
      if (last) listed.set(name, last);
    }
    this.listed = listed;
    this.skippedRows = skipped;
    this.pollsSinceWhole = isPartial ? this.pollsSinceWhole + 1 : 0;
    if (!isPartial) this.wholeAt = now;
    market.announceTwins(shared);
  }

  private symbolOf(spelling: string): string {
    const { market, prefix } = this.options;
    return market.twins.symbolOf(prefix, spelling);
  }

  private warnOfSkipped(rows: SkippedRow[]): void {
    const { skipped } = this;
    for (const row of rows.map(describeSkipped)) {
      if (skipped.has(row) || skipped.size >= MAX_SKIPPED_WARNINGS) continue;
      const last = skipped.add(row).size === MAX_SKIPPED_WARNINGS ? '. Further rows are not logged' : '';
      this.options.log.warn(`Skipping a row of the listing that cannot be read: ${row}${last}`);
    }
  }

  /** Returns why there is no new listing, if that is a failure. */
  private async pollOnRequest(): Promise<string | undefined> {
    if (!this.wholePoll && !this.hasRoom(HORIZON_SHARE)) return this.options.rest.whyNoRoom.detail;
    if (this.wholePoll ?? performance.now() >= this.notBefore) await this.pollWhole();
    return this.failure?.detail;
  }

  /** One request serves all who wait for it. */
  private pollWhole(): Promise<void> {
    const { adapter, api } = this.options;
    return (this.wholePoll ??= this.take(adapter.list(api)).finally(() => (this.wholePoll = undefined)));
  }

  private hasRoom(share: number): boolean {
    const { adapter, rest } = this.options;
    return rest.budget.hasRoom(adapter.rest?.listingWeight ?? 0, share);
  }
}

function notAListing(cause: string): RequestError {
  return new RequestError({ reason: 'disconnected', detail: `the reply is not a listing: ${cause}` });
}

export function describeSkipped({ symbol, cause }: SkippedRow): string {
  return `${symbol === undefined ? 'a row without a symbol' : quote(symbol)} (${cause.slice(0, MAX_CAUSE_LENGTH)})`;
}

function describeEmpty({ skipped = [] }: ListingReply): string {
  if (skipped.length === 0) return 'it has no symbols';
  return `none of its ${skipped.length} rows can be read, such as ${describeSkipped(skipped[0])}`;
}

function describeUnreadable(error: unknown): string {
  if (!(error instanceof ZodError)) return errorMessage(error).slice(0, MAX_CAUSE_LENGTH);
  const [{ path, message }] = error.issues;
  return `${path.length > 0 ? `at ${path.join('.')}, ` : ''}${message}`.slice(0, MAX_CAUSE_LENGTH);
}

function haltProblem(status: string): Problem {
  const detail = `the exchange lists it as ${quote(status)}. It comes back by itself when trading resumes`;
  return { reason: 'not-trading', detail };
}

function unknownProblem(symbol: string, listed: Map<string, Listed>): Problem {
  // Kraken's older names.
  const meant = symbol.replace(/^XBT|XBT$/, 'BTC').replace(/^XDG/, 'DOGE');
  // A slip anywhere but in the last two letters can spell another asset.
  const alike = [...listed].flatMap(([name, { halt }]) =>
    halt === undefined && name.startsWith(meant.slice(0, -2)) ? name : [],
  );
  return {
    reason: 'unknown-symbol',
    detail: `the exchange does not list ${symbol}.${didYouMean(meant, alike)}`,
  };
}
