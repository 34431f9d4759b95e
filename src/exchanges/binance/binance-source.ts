import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import type { Problem } from '../../core/market/status.js';
import { limitsFor } from '../../core/sync/freshness.js';
import { SenderClock } from '../../core/sync/sender-clock.js';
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
import { VenueSource } from '../link/venue-source.js';
import type { LookUp, Source, SourceOptions, WholeListing } from '../venue.js';
import { binanceDialect } from './wire/dialect.js';

/** Binance allows an IP 300 in 5 minutes. */
const ATTEMPTS = { count: 280, spare: 200, spanMs: 300_000 };
const SUFFIXES = { bbo: '@bookTicker', trades: '@trade' };

export interface BinanceOptions extends SourceOptions {
  venue: BinanceVenue;
  budget: WeightBudget;
  decode: Decoder;
}

/** Keeps the market supplied with the books of one of Binance's venues. */
export class BinanceSource extends VenueSource<TrackedBook, StreamLink> implements Source {
  readonly rest: RestClient;
  readonly listing: ListingWatch;
  private readonly snapshots: SnapshotScheduler;
  private readonly checker: Checker | undefined;
  private readonly filler: TradeFiller;
  private readonly evidenceOptions: EvidenceOptions;
  /** Whoever opens other connections to the venue must stay within the same limits. */
  readonly linkOptions: LinkOptions;

  constructor(
    market: Market,
    readonly options: BinanceOptions,
  ) {
    super(market, options.venueName);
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
      { rest, books, onDemand: market.onDemand, tiers, sharesIds, firstDiffMs, auditIntervalMs, log },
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
      dialect: binanceDialect((symbol) =>
        options.streams.map(
          (stream) => symbol.toLowerCase() + (stream === 'depth' ? suffix : SUFFIXES[stream]),
        ),
      ),
      messagesPerSecond: venue.messagesPerSecond,
      minOverlapMs: batchMs + 400,
      attempts: new Attempts([ATTEMPTS]),
      market,
    };
  }

  lookUp(symbol: string): Promise<LookUp> {
    return this.listing.lookUp(symbol);
  }

  list(): Promise<WholeListing> {
    return this.listing.list();
  }

  add(symbol: string, listingProblem?: Problem): MarketBook {
    const { venue, streams } = this.options;
    const booksPerLink = Math.floor(venue.streamsPerConnection / streams.length);
    return this.enter(symbol, (entry) => {
      entry.instrument = this.listing.instrument(symbol);
      const book = new TrackedBook(
        symbol,
        entry,
        venue.rule,
        new Evidence(this.evidenceOptions),
        this.ticker.wake,
      );
      if (listingProblem) book.setListingProblem(listingProblem);
      const hasRoom = ({ books }: StreamLink): boolean => books.size < booksPerLink;
      this.linkWith(hasRoom, () => new StreamLink(this.linkOptions)).add(book);
      return book;
    });
  }

  remove(symbol: string): void {
    const book = this.books.get(symbol);
    if (!book) return;
    // From here on it takes no diff and no snapshot, whoever still holds one for it.
    book.setListingProblem({ reason: 'removed' });
    book.sync.reset();
    this.snapshots.cancel(book);
    const [link] = [...this.links].filter(({ books }) => books.has(symbol));
    if (link.books.size > 1) link.remove(book);
    else this.dropLink(link);
    this.leave(symbol, book.entry);
  }

  /** Whether the symbol's horizon may move out before `deadline`. */
  isRenewing(symbol: string, deadline: number): boolean {
    const book = this.books.get(symbol);
    return book !== undefined && this.snapshots.isRenewing(book, deadline);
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

  override close(): void {
    super.close();
    for (const { agent } of this.linkOptions.addresses) agent.destroy();
    this.rest.close();
  }

  protected tick(now: number): void {
    for (const link of this.links) link.tick(now);
    this.listing.tick(now);
    this.checker?.tick(now);
    if (this.listing.hasPolled) this.snapshots.tick(now);
    this.filler.tick(now);
  }
}
