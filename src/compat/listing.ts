import { readListing } from '../exchanges/binance/listing.js';
import type { BinanceVenue } from '../exchanges/binance/venues.js';
import type { Source } from '../ingest/source.js';
import { isRecord } from '../util/json.js';
import { Lane, type Steps, Turns } from '../util/turns.js';
import type { Allowance } from './allowance.js';
import { unavailable, unknownSymbol } from './errors.js';

const FRESH_MS = 60_000;
/** An older one serves where it is of little account, and while Binance gives no other. */
const USABLE_MS = 3_600_000;
const RETRY_MS = 2000;
const ROWS_A_STEP = 10;

/** `exchangeInfo`, whose shape `readListing` has checked. */
interface Reply {
  serverTime?: unknown;
  symbols: unknown[];
}

type Row = Record<string, unknown> & { symbol: string };

/** The symbols as JSON: all with commas between, and each as a view of that. */
export interface Rows {
  all: Buffer;
  bySymbol: Map<string, Buffer>;
}

export interface Edition {
  /** All but `serverTime` and `symbols`. */
  members: object;
  whole: Rows;
  /** As `showPermissionSets=false` gives them. */
  brief: Rows;
  fetchedAt: number;
}

/** Binance's whole `exchangeInfo`. It runs to megabytes, so it is renewed only when it is asked for. */
export class Listing {
  private readonly lane = new Lane(new Turns());
  private edition: Edition | undefined;
  private renewal: Promise<Edition> | undefined;
  private retryAt = Infinity;

  constructor(
    private readonly source: Source,
    private readonly row: BinanceVenue,
    private readonly allowance: Allowance,
  ) {}

  /** Like the others here, it throws an `HttpError`. */
  async current(): Promise<Edition> {
    try {
      return await this.noOlderThan(FRESH_MS);
    } catch (error) {
      const usable = this.kept(USABLE_MS);
      if (usable) return usable;
      throw error;
    }
  }

  /** Refuses a symbol that Binance does not list, without spending weight on each such request. */
  async require(symbol: string): Promise<void> {
    // The books' listing is as new as ours, or newer.
    const { listing } = this.source;
    if (!listing.find(symbol) || !this.kept(USABLE_MS)) await this.current();
    if (!listing.find(symbol)) throw unknownSymbol();
  }

  /** Sees to it that the budget knows Binance's limit and clock, as it does anyway on a venue with books. */
  async calibrate(): Promise<void> {
    const { size, listing } = this.source;
    if (size === 0 || !listing.hasPolled) await this.noOlderThan(USABLE_MS);
  }

  private kept(maxAgeMs: number): Edition | undefined {
    const { edition } = this;
    return edition && performance.now() - edition.fetchedAt <= maxAgeMs ? edition : undefined;
  }

  private async noOlderThan(maxAgeMs: number): Promise<Edition> {
    const kept = this.kept(maxAgeMs);
    if (kept) return kept;
    if (!this.renewal || performance.now() >= this.retryAt) {
      this.retryAt = Infinity;
      // Its outcome stands for a while, so that a failure is not repeated for each request.
      this.renewal = this.fetch().finally(() => (this.retryAt = performance.now() + RETRY_MS));
    }
    return this.renewal;
  }

  private async fetch(): Promise<Edition> {
    const { source, row } = this;
    const { api, listing } = source;
    const weight = row.listingWeight;
    const body = await this.allowance.run(weight, async () => {
      // With nothing left out, it serves as a poll for the books too.
      const reply = api.get({ path: '/exchangeInfo', weight });
      await listing.take(reply.then((reply) => readListing(row, api, reply)));
      if (listing.failure)
        throw unavailable(`Binance's exchangeInfo cannot be read: ${listing.failure.detail ?? ''}`, 5);
      return (await reply).body;
    });
    return (this.edition = await this.lane.run(editionOf(body as Reply)));
  }
}

function* editionOf({ symbols: all, ...members }: Reply): Steps<Edition> {
  const symbols = all.filter(isRecord) as Row[];
  delete members.serverTime;
  const whole = yield* rowsOf(symbols);
  const brief = symbols.some((row) => row.permissionSets)
    ? yield* rowsOf(symbols.map((row) => ({ ...row, permissionSets: [] })))
    : whole;
  return { members, whole, brief, fetchedAt: performance.now() };
}

function* rowsOf(symbols: Row[]): Steps<Rows> {
  const parts: Buffer[] = [];
  for (const row of symbols)
    if (parts.push(Buffer.from(`,${JSON.stringify(row)}`)) % ROWS_A_STEP === 0) yield;
  const joined = Buffer.concat(parts);
  const bySymbol = new Map<string, Buffer>();
  let at = 0;
  for (const [i, { length }] of parts.entries())
    bySymbol.set(symbols[i].symbol, joined.subarray(at + 1, (at += length)));
  return { all: joined.subarray(1), bySymbol };
}
