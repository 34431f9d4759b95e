import { isDeepStrictEqual } from 'node:util';
import { ExchangeClock } from '../core/freshness/exchange-clock.js';
import type { ProbeResult } from '../core/freshness/lease.js';
import { limitsFor } from '../core/freshness/limits.js';
import { Prober } from '../core/freshness/prober.js';
import { unlistedInstrument } from '../core/market/instrument.js';
import type { MarketBook } from '../core/market/market-book.js';
import type { Market, SourceHealth } from '../core/market/market.js';
import { joinName } from '../core/market/symbol.js';
import type { VenueCounts } from '../core/market/venue-counts.js';
import type { Adapter } from '../exchanges/adapter.js';
import { Ticker } from '../util/ticker.js';
import { ExchangeClient } from './exchange-client.js';
import { InBandSync } from './in-band-sync/in-band-sync.js';
import { Listing } from './listing.js';
import { QuotePoller } from './quote-poller.js';
import { RestSync } from './rest-sync/rest-sync.js';
import type { SourceSettings, SyncStrategy } from './sync-strategy.js';
import { linesOptionsFor } from './transport/lines-options.js';
import type { LinesOptions } from './transport/lines.js';
import { agentFor } from './transport/network.js';
import { RestClient } from './transport/rest-client.js';
import type { WeightBudget } from './transport/weight-budget.js';

const TICK_MS = 100;
/** Well beyond what the link's delay can explain. */
export const WRONG_CLOCK_MS = 1000;
const LISTING_INTERVAL_MS = { least: 3000, most: 60_000 };

/**
 * Keeps the market supplied with the books of one venue, whatever its exchange. All that depends on time runs off one
 * timer, so no part has a timer of its own to forget. Without books it is idle.
 */
export class Source implements SourceHealth {
  readonly venue: string;
  readonly rest: RestClient;
  readonly api: ExchangeClient;
  readonly listing: Listing;
  readonly strategy: SyncStrategy;
  /** Whoever opens other connections to the venue must stay within the same limits. */
  readonly linesOptions: LinesOptions;
  readonly probeCounts: Record<ProbeResult, number> = { current: 0, behind: 0, failed: 0 };
  readonly counts: VenueCounts;
  private readonly prober: Prober;
  private readonly quotes: QuotePoller;
  private readonly ticker = new Ticker(TICK_MS, () => this.tick(performance.now()));
  private isStarted = false;
  private isClockWrong = false;

  constructor(
    private readonly market: Market,
    private readonly adapter: Adapter,
    readonly settings: SourceSettings,
    budget: WeightBudget,
  ) {
    const { restUrl, streams, updateSpeed, staleAfterMs, proxyFor, log } = settings;
    const { batchMs } = adapter.sync === 'rest' ? adapter.subscription(streams, updateSpeed) : adapter;
    const limits = limitsFor(settings.maxLagMs, batchMs);
    const freshness = { limits, clock: new ExchangeClock(), probeCounts: this.probeCounts };
    const linesOptions = linesOptionsFor(adapter, settings, limits, freshness.clock.sender);
    const rest = new RestClient({
      restUrl,
      rules: adapter.rest,
      isErrorReply: adapter.isErrorReply,
      agent: agentFor(restUrl, proxyFor),
      faults: linesOptions.faults,
      budget,
      log,
      observer: settings.observer,
    });
    const api = new ExchangeClient(rest, linesOptions);
    const listing = new Listing({
      adapter,
      api,
      rest,
      market,
      prefix: market.prefixOf(settings.venueName),
      symbols: () => [...this.strategy.books.keys()],
      intervalMs: Math.min(Math.max(3 * staleAfterMs, LISTING_INTERVAL_MS.least), LISTING_INTERVAL_MS.most),
      log,
      onPolled: () => this.strategy.books.forEach(({ entry }, symbol) => this.applyListing(symbol, entry)),
    });
    const context = { market, settings, freshness, linesOptions, rest, listing, wake: this.ticker.wake };
    this.strategy =
      adapter.sync === 'rest' ? new RestSync(adapter, context) : new InBandSync(adapter, context);
    this.prober = new Prober(limits);
    this.quotes = new QuotePoller({
      adapter,
      api,
      rest,
      listing,
      books: this.strategy.books,
      staleAfterMs,
      log,
    });
    this.venue = settings.venueName;
    this.counts = linesOptions.faults.counts;
    this.rest = rest;
    this.api = api;
    this.listing = listing;
    this.linesOptions = linesOptions;
  }

  get size(): number {
    return this.strategy.books.size;
  }

  get connected(): boolean {
    return this.connections > 0;
  }

  get connections(): number {
    return [...this.strategy.shards].reduce((sum, shard) => sum + shard.openConnections, 0);
  }

  get weightUsed(): number {
    return this.rest.budget.used;
  }

  get weightLimit(): number {
    return this.adapter.rest ? this.rest.budget.limit : 0;
  }

  get clockOffsetMs(): number | undefined {
    const listed = this.adapter.rest && this.listing.isKnown ? this.rest.budget.exchangeTime : undefined;
    const exchangeTime = this.linesOptions.clock.timeAt(performance.now()) ?? listed;
    return exchangeTime === undefined ? undefined : Math.round(Date.now() - exchangeTime);
  }

  start(): void {
    this.isStarted = true;
    this.adjustTimer();
  }

  /** Follows a symbol that is not followed yet. */
  add(symbol: string): MarketBook {
    const { market, venue } = this;
    if (this.size === 0) market.sources.push(this);
    const entry = market.add(joinName(venue === market.defaultVenue ? undefined : venue, symbol));
    entry.instrument = unlistedInstrument(venue);
    this.strategy.add(symbol, entry);
    this.applyListing(symbol, entry);
    this.adjustTimer();
    return entry;
  }

  remove(symbol: string): void {
    const { market, strategy } = this;
    const book = strategy.books.get(symbol);
    if (!book) return;
    strategy.remove(symbol);
    if (this.size === 0) market.sources.splice(market.sources.indexOf(this), 1);
    market.remove(book.entry);
    this.adjustTimer();
  }

  review(now: number): void {
    for (const book of this.strategy.books.values()) book.review(now);
  }

  close(): void {
    this.isStarted = false;
    this.adjustTimer();
    for (const shard of this.strategy.shards) shard.close();
    for (const { agent } of this.linesOptions.addresses) agent.destroy();
    this.api.close();
  }

  private tick(now: number): void {
    this.listing.tick(now);
    // Checks go first, so that snapshots cannot take the weight that they need.
    if (this.linesOptions.limits.isEnabled) {
      this.quotes.tick(now);
      this.prober.tick(this.strategy.books.values(), now);
    }
    this.strategy.tick(now);
    this.checkClock();
  }

  private checkClock(): void {
    // A listing's time can be a second old, so only the stream's counts here.
    const offsetMs = this.linesOptions.clock.isSet ? (this.clockOffsetMs ?? 0) : 0;
    const isWrong = Math.abs(offsetMs) > WRONG_CLOCK_MS / (this.isClockWrong ? 2 : 1);
    if (isWrong && !this.isClockWrong) {
      const difference = `${(Math.abs(offsetMs) / 1000).toFixed(1)} s ${offsetMs > 0 ? 'ahead of' : 'behind'}`;
      this.settings.log.warn(
        { offsetMs },
        `This machine's clock is ${difference} the exchange's. Prices are not affected, but receive times and the lag metric are. Check its time service`,
      );
    }
    this.isClockWrong = isWrong;
  }

  private applyListing(symbol: string, entry: MarketBook): void {
    const listed = this.listing.find(symbol);
    if (listed) {
      const { exchangeSymbol, base, quote, tickSize, lotSize, contractSize } = listed;
      const instrument = { venue: this.venue, exchangeSymbol, base, quote, tickSize, lotSize, contractSize };
      if (!isDeepStrictEqual(entry.instrument, instrument)) entry.instrument = instrument;
    }
    this.strategy.applyListing(symbol);
    this.ticker.wake();
  }

  private adjustTimer(): void {
    if (this.isStarted && this.size > 0) this.ticker.start();
    else this.ticker.stop();
  }
}
