import type { Market } from '../core/market/market.js';
import type { BinanceOptions, BinanceSource } from '../exchanges/binance/binance-source.js';
import type { BinanceVenue } from '../exchanges/binance/venues.js';
import type { Upstream } from '../exchanges/upstream.js';
import { Books } from './books.js';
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
  readonly idleMs: number;
  readonly books: Books;
  readonly relay: Relay;
  readonly streams: Streams;

  constructor({ market, upstream, source, idleMs }: VenueOptions) {
    this.settings = source.options;
    this.name = source.venue;
    this.row = source.options.venue;
    this.market = market;
    this.idleMs = idleMs;
    this.books = new Books({ market, upstream, venueName: this.name, idleMs });
    this.relay = new Relay(this.row, source.linkOptions);
    this.streams = new Streams({ market, source, books: this.books, relay: this.relay });
  }

  close(): void {
    this.books.close();
    this.relay.close();
  }
}
