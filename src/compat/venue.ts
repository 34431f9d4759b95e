import type { Market } from '../core/market/market.js';
import type { BinanceOptions, BinanceSource } from '../exchanges/binance/binance-source.js';
import type { BinanceVenue } from '../exchanges/binance/venues.js';
import type { Upstream } from '../exchanges/upstream.js';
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
  source: BinanceSource;
  idleMs: number;
}

/** All that is kept for the clients of one venue. It is made at the first request, and contacts nobody by itself. */
export class CompatVenue {
  readonly name: string;
  readonly row: BinanceVenue;
  /** The addresses, proxy, limits and log that its books have. */
  readonly settings: BinanceOptions;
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

  constructor({ market, upstream, source, idleMs }: VenueOptions) {
    this.settings = source.options;
    this.name = source.venue;
    this.row = source.options.venue;
    this.market = market;
    this.allowance = new Allowance(source.rest);
    this.relay = new Relay(this.row, source.linkOptions, () => this.askTime());
    this.listing = new Listing(source, this.allowance);
    const { row, relay, allowance, listing } = this;
    const books = (this.books = new Books({ market, upstream, listing, source, idleMs }));
    const { budget, maxLagMs } = source.options;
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
