import type { Market } from '../core/market/market.js';
import { RestSync } from '../ingest/rest-sync/rest-sync.js';
import type { Source } from '../ingest/source.js';
import type { SourceSettings } from '../ingest/sync-strategy.js';
import type { WeightBudget } from '../ingest/transport/weight-budget.js';
import type { BinanceVenue } from '../exchanges/binance/venues.js';
import type { Upstream } from '../ingest/upstream.js';
import { isRecord, tryParseJson } from '../util/json.js';
import { Allowance } from './allowance.js';
import { Books } from './books.js';
import { Candles } from './candles/candles.js';
import { Forwarder } from './forwarder.js';
import { Listing } from './listing.js';
import { RecentTrades } from './recent-trades.js';
import { Relay } from './streams/relay.js';
import { Streams } from './streams/streams.js';

export interface VenueOptions {
  market: Market;
  upstream: Upstream;
  source: Source;
  row: BinanceVenue;
  idleMs: number;
}

/** All that is kept for the clients of one venue. It is made at the first request, and contacts nobody by itself. */
export class CompatVenue {
  readonly name: string;
  readonly row: BinanceVenue;
  /** The addresses, proxy, limits and log that its books have. */
  readonly settings: SourceSettings;
  readonly budget: WeightBudget;
  readonly market: Market;
  readonly books: Books;
  readonly relay: Relay;
  readonly allowance: Allowance;
  readonly listing: Listing;
  readonly forwarder: Forwarder;
  readonly candles: Candles;
  readonly trades: RecentTrades;
  /** REST requests that were answered, by where the answer came from. */
  readonly requests = { memory: 0, forwarded: 0 };
  readonly streams: Streams;

  constructor({ market, upstream, source, row, idleMs }: VenueOptions) {
    const { strategy: sync } = source;
    if (!(sync instanceof RestSync)) throw new TypeError(`${source.venue} is no venue of Binance`);
    this.settings = source.settings;
    this.budget = source.rest.budget;
    this.name = source.venue;
    this.row = row;
    this.market = market;
    this.allowance = new Allowance(source.rest);
    this.relay = new Relay(this.row, source.linesOptions, () => this.askTime());
    this.listing = new Listing(source, row, this.allowance);
    const { budget, relay, allowance, listing } = this;
    const books = (this.books = new Books({ market, upstream, listing, source, sync, idleMs }));
    const { maxLagMs } = source.settings;
    this.forwarder = new Forwarder(allowance, listing);
    this.candles = new Candles({ row, market, books, relay, allowance, listing, budget, maxLagMs, idleMs });
    this.trades = new RecentTrades({ row, market, books, forwarder: this.forwarder, budget, maxLagMs });
    this.streams = new Streams({ market, row, books, listing, relay });
  }

  close(): void {
    this.allowance.close();
    this.candles.close();
    this.relay.close();
    this.books.close();
  }

  private async askTime(): Promise<number | undefined> {
    const reply = tryParseJson(await this.allowance.get('/time', {}, 1).catch(() => ''));
    return isRecord(reply) && typeof reply.serverTime === 'number' ? reply.serverTime : undefined;
  }
}
