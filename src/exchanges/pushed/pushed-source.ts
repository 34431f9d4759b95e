import { isDeepStrictEqual } from 'node:util';
import { unlistedInstrument } from '../../core/market/instrument.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { PushedBook } from '../../core/market/pushed-book.js';
import type { Problem } from '../../core/market/status.js';
import { limitsFor } from '../../core/sync/freshness.js';
import { SenderClock } from '../../core/sync/sender-clock.js';
import { Attempts } from '../link/attempts.js';
import { linesOptions, listingIntervalMs } from '../link/lines.js';
import { refusalOf } from '../link/network.js';
import { VenueSource } from '../link/venue-source.js';
import type { LookUp, Source, SourceOptions, WholeListing } from '../venue.js';
import { Arrears } from './arrears.js';
import { ListingClient } from './inquirer.js';
import { Listing } from './listing.js';
import { LiveBook } from './live-book.js';
import type { Protocol } from './protocol.js';
import { PushedLink, type PushedLinkOptions } from './pushed-link.js';
import { RequestBudget } from './request-budget.js';

const BURST_MS = 250;
/** On one connection, where the exchange has no limit of its own. */
const MESSAGES_PER_SECOND = 200;

export interface PushedOptions extends SourceOptions {
  protocol: Protocol;
}

interface Followed {
  book: LiveBook;
  /** Unset while the listing stands in its way. */
  place?: { link: PushedLink; symbol: string };
}

/** Keeps the market supplied with the books of one venue whose snapshots come on the stream. */
export class PushedSource extends VenueSource<Followed, PushedLink> implements Source {
  readonly weightUsed = 0;
  readonly weightLimit = 0;
  /** The highest id of any book that was removed, as counted ids must not go back if it returns. */
  private lastId = 0;
  private readonly listing: Listing;
  private readonly linkOptions: PushedLinkOptions;

  constructor(
    market: Market,
    private readonly options: PushedOptions,
  ) {
    super(market, options.venueName);
    const { protocol, wsUrl, streams, snapshotDepth, auditIntervalMs, log } = options;
    const { path, depths, batchMs } = protocol;
    const streamUrl = wsUrl.endsWith(path) ? wsUrl : wsUrl + path;
    const attempts = new Attempts(protocol.limits.attempts);
    this.listing = new Listing({
      protocol,
      client: new ListingClient({ ...options, streamUrl, attempts }),
      intervalMs: listingIntervalMs(options.staleAfterMs),
      log,
      onPolled: () => this.books.forEach((followed, symbol) => this.place(symbol, followed)),
    });
    const limits = { ...limitsFor(options.maxLagMs, batchMs), burstMs: BURST_MS };
    const clock = new SenderClock();
    this.linkOptions = {
      ...linesOptions(options, [streamUrl, streamUrl]),
      limits,
      refusal: (status) => refusalOf('the stream', status),
      messagesPerSecond: MESSAGES_PER_SECOND,
      minOverlapMs: batchMs + 400,
      attempts,
      protocol,
      streams,
      depth: depths.findLast((depth) => depth <= snapshotDepth) ?? depths.at(0),
      clock,
      copies: { limits, clock, batchMs, sharesIds: false, auditIntervalMs },
      budget: new RequestBudget(protocol.limits.requests),
      market,
      arrears: new Arrears(limits),
      onRefusal: () => this.listing.hasten(),
    };
  }

  lookUp(symbol: string): Promise<LookUp> {
    return this.listing.lookUp(symbol);
  }

  list(): Promise<WholeListing> {
    return this.listing.list();
  }

  add(symbol: string): MarketBook {
    const { protocol, streams } = this.options;
    return this.enter(symbol, (entry) => {
      entry.instrument = unlistedInstrument(this.venue);
      const book = new LiveBook(new PushedBook(entry, protocol.hasIds, this.lastId), {
        servesQuotes: protocol.servesQuotes,
        takesTrades: streams.includes('trades'),
        silenceMs: this.linkOptions.limits.silenceMs,
      });
      const followed = { book };
      this.place(symbol, followed);
      return followed;
    });
  }

  remove(symbol: string): void {
    const followed = this.books.get(symbol);
    if (!followed) return;
    const { entry } = followed.book.synced;
    this.displace(followed, { reason: 'removed' });
    this.lastId = Math.max(this.lastId, entry.updateId ?? 0);
    this.leave(symbol, entry);
  }

  review(now: number): void {
    for (const { book } of this.books.values()) book.review(now);
  }

  override close(): void {
    super.close();
    for (const { agent } of this.linkOptions.addresses) agent.destroy();
    this.listing.close();
  }

  /** Puts a book on a connection or takes it off, as the listing says. */
  private place(name: string, followed: Followed): void {
    const { book } = followed;
    const listed = this.listing.find(name);
    const problem = this.listing.problemOf(name);
    if (listed) {
      const { exchangeSymbol, base, quote, tickSize, lotSize, contractSize } = listed;
      const instrument = {
        venue: this.venue,
        exchangeSymbol,
        base,
        quote,
        tickSize,
        lotSize,
        contractSize,
      };
      const { entry } = book.synced;
      if (!isDeepStrictEqual(entry.instrument, instrument)) entry.instrument = instrument;
    }
    if (problem || !listed) return this.displace(followed, problem ?? { reason: 'starting' });
    const symbol = listed.aliasOf ?? listed.exchangeSymbol;
    if (followed.place?.symbol === symbol) return;
    this.displace(followed, { reason: 'starting' });
    const { booksPerConnection } = this.options.protocol.limits;
    // An alias and its original have the same streams, which one connection brings only once.
    const hasRoom = ({ books }: PushedLink): boolean => books.size < booksPerConnection && !books.has(symbol);
    const link = this.linkWith(hasRoom, () => new PushedLink(this.linkOptions));
    link.add(symbol, book);
    followed.place = { link, symbol };
    this.ticker.wake();
  }

  private displace(followed: Followed, problem: Problem): void {
    if (!followed.place) return followed.book.withdraw(problem);
    const { link, symbol } = followed.place;
    followed.place = undefined;
    link.remove(symbol, problem);
    if (link.books.size === 0) this.dropLink(link);
  }

  protected tick(now: number): void {
    for (const link of this.links) link.tick(now);
    this.listing.tick(now);
  }
}
