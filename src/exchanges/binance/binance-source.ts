import type { MarketBook } from '../../core/market/market-book.js';
import type { Market, SourceHealth } from '../../core/market/market.js';
import type { Problem } from '../../core/market/status.js';
import { joinName } from '../../core/market/symbol.js';
import { limitsFor } from '../../core/sync/freshness.js';
import { SenderClock } from '../../core/sync/sender-clock.js';
import { Ticker } from '../../util/ticker.js';
import { Attempts } from '../link/attempts.js';
import { agentFor } from '../link/network.js';
import { ListingWatch } from './rest/listing-watch.js';
import { RestClient } from './rest/rest-client.js';
import { SnapshotScheduler } from './rest/snapshot-scheduler.js';
import type { WeightBudget } from './rest/weight-budget.js';
import { Checker } from '../link/checker.js';
import { Evidence, type EvidenceOptions } from '../link/evidence.js';
import { BinanceInquiries } from './rest/inquiries.js';
import { linesOptions, listingIntervalMs } from '../link/lines.js';
import { streamRefusal } from './refusals.js';
import { TradeFiller } from '../link/trade-filler.js';
import { tradeHistory } from './rest/trade-history.js';
import { type LinkOptions, StreamLink } from '../link/stream-link.js';
import { TrackedBook } from '../link/tracked-book.js';
import { type BinanceVenue, diffStreamFor, tiersUpTo } from './venues.js';
import type { Decoder } from '../frame.js';
import type { LookUp, Source, SourceOptions } from '../venue.js';
import { binanceDialect } from './wire/dialect.js';

const HEARTBEAT_MS = 100;
/** Binance allows an IP 300 in 5 minutes. */
const ATTEMPTS = { count: 280, spare: 200, spanMs: 300_000 };
const SUFFIXES = { bbo: '@bookTicker', trades: '@trade' };

export interface BinanceOptions extends SourceOptions {
  venue: BinanceVenue;
  budget: WeightBudget;
  decode: Decoder;
}

/**
 * Keeps the market supplied with the books of one venue. All that depends on time runs off one heartbeat, so
 * no part has a timer of its own to forget. Without books it is idle.
 */
export class BinanceSource implements Source, SourceHealth {
  private readonly books = new Map<string, TrackedBook>();
  private readonly links: StreamLink[] = [];
  private readonly rest: RestClient;
  private readonly listing: ListingWatch;
  private readonly snapshots: SnapshotScheduler;
  private readonly checker: Checker | undefined;
  private readonly filler: TradeFiller;
  private readonly evidenceOptions: EvidenceOptions;
  private readonly linkOptions: LinkOptions;
  private isStarted = false;
  private readonly ticker = new Ticker(HEARTBEAT_MS, () => this.tick());

  constructor(
    private readonly market: Market,
    private readonly options: BinanceOptions,
  ) {
    const { venue, restUrl, wsUrl, budget, maxLagMs, staleAfterMs, auditIntervalMs, proxyFor, log } = options;
    const { books } = this;
    const { wake } = this.ticker;
    const rest = new RestClient({
      baseUrl: restUrl + venue.apiPath,
      agent: agentFor(restUrl, proxyFor),
      budget,
      log,
    });
    this.rest = rest;
    const intervalMs = listingIntervalMs(staleAfterMs);
    this.listing = new ListingWatch({
      venue,
      venueName: options.venueName,
      rest,
      books,
      intervalMs,
      log,
      onPolled: wake,
    });
    const tiers = tiersUpTo(venue, options.snapshotDepth);
    const { sharesIds } = venue.rule;
    const { batchMs, suffix } = diffStreamFor(venue, options.updateSpeed);
    const firstDiffMs = batchMs + 100;
    this.snapshots = new SnapshotScheduler(
      { rest, books, tiers, sharesIds, firstDiffMs, auditIntervalMs, log },
      wake,
    );
    const limits = limitsFor(maxLagMs, batchMs);
    this.evidenceOptions = { limits, clock: new SenderClock(), batchMs, sharesIds };
    const inquiries = new BinanceInquiries(venue, rest);
    this.checker = maxLagMs > 0 ? new Checker({ inquiries, books, limits, staleAfterMs }) : undefined;
    const { tradeHistoryWeight } = venue;
    this.filler = new TradeFiller(
      books,
      tradeHistoryWeight ? tradeHistory(rest, tradeHistoryWeight) : undefined,
    );
    // Whoever names an address wants no other to be contacted.
    const secondWsUrl = (wsUrl === venue.wsUrl ? venue.secondWsUrl : undefined) ?? wsUrl;
    const urls = [wsUrl, secondWsUrl].map((url) =>
      url.endsWith(venue.streamPath) ? url : url + venue.streamPath,
    );
    this.linkOptions = {
      ...linesOptions(options, urls),
      limits,
      clock: this.evidenceOptions.clock,
      refusal: streamRefusal,
      decode: options.decode,
      dialect: binanceDialect(
        options.streams.map((stream) => (stream === 'depth' ? suffix : SUFFIXES[stream])),
      ),
      messagesPerSecond: venue.messagesPerSecond,
      minOverlapMs: batchMs + 400,
      attempts: new Attempts([ATTEMPTS]),
      market,
    };
  }

  start(): void {
    this.isStarted = true;
    this.adjustHeartbeat();
  }

  lookUp(symbol: string): Promise<LookUp> {
    return this.listing.lookUp(symbol);
  }

  add(symbol: string, listingProblem?: Problem): MarketBook {
    const {
      market,
      options: { venue, venueName, streams },
    } = this;
    if (this.books.size === 0) market.sources.push(this);
    const entry = market.add(joinName(venueName === market.defaultVenue ? undefined : venueName, symbol));
    entry.instrument = this.listing.instrument(symbol);
    const book = new TrackedBook(
      symbol,
      entry,
      venue.rule,
      new Evidence(this.evidenceOptions),
      this.ticker.wake,
    );
    if (listingProblem) book.setListingProblem(listingProblem);
    this.books.set(symbol, book);
    const booksPerLink = Math.floor(venue.streamsPerConnection / streams.length);
    (this.links.find((link) => link.books.size < booksPerLink) ?? this.addLink()).add(book);
    this.adjustHeartbeat();
    return entry;
  }

  remove(symbol: string): void {
    const { market, books, links } = this;
    const book = books.get(symbol);
    if (!book) return;
    books.delete(symbol);
    // From here on it takes no diff and no snapshot, whoever still holds one for it.
    book.setListingProblem({ reason: 'removed' });
    book.sync.reset();
    this.snapshots.cancel(book);
    const index = links.findIndex((link) => link.books.has(symbol));
    const link = links[index];
    if (link.books.size > 1) link.remove(book);
    else links.splice(index, 1)[0].close();
    if (books.size === 0) market.sources.splice(market.sources.indexOf(this), 1);
    market.remove(book.entry);
    this.adjustHeartbeat();
  }

  get venue(): string {
    return this.options.venueName;
  }

  get size(): number {
    return this.books.size;
  }

  get connected(): boolean {
    return this.connections > 0;
  }

  get connections(): number {
    return this.links.reduce((sum, link) => sum + link.openConnections, 0);
  }

  get weightUsed(): number {
    return this.rest.budget.used;
  }

  get weightLimit(): number {
    return this.rest.budget.limit;
  }

  review(now: number): void {
    for (const book of this.books.values()) book.review(now);
  }

  close(): void {
    this.isStarted = false;
    this.adjustHeartbeat();
    for (const link of this.links) link.close();
    for (const { agent } of this.linkOptions.addresses) agent.destroy();
    this.rest.close();
  }

  private adjustHeartbeat(): void {
    if (this.isStarted && this.books.size > 0) this.ticker.start();
    else this.ticker.stop();
  }

  private addLink(): StreamLink {
    const link = new StreamLink(this.linkOptions);
    this.links.push(link);
    return link;
  }

  private tick(): void {
    const now = performance.now();
    for (const link of this.links) link.tick(now);
    this.listing.tick(now);
    this.checker?.tick(now);
    if (this.listing.hasPolled) this.snapshots.tick(now);
    this.filler.tick(now);
  }
}
