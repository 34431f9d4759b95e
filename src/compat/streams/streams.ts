import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { describeOff } from '../../core/market/streams.js';
import type { BinanceVenue } from '../../exchanges/binance/venues.js';
import { HttpError } from '../../outputs/http/errors.js';
import type { Books } from '../books.js';
import { badRequest, unavailable } from '../errors.js';
import type { Listing } from '../listing.js';
import { BookStreams } from './book-streams.js';
import { Channel, type Receiver } from './channel.js';
import { eventsOf } from './events.js';
import { describeUnserved, levelsOf, readName, sourceOf, type StreamName } from './names.js';
import type { Relay } from './relay.js';
import { TradeStream } from './trade-stream.js';

export interface StreamsOptions {
  market: Market;
  row: BinanceVenue;
  books: Books;
  listing: Listing;
  relay: Relay;
}

/** A stream whose source is followed until it is released. */
export interface Reserved {
  name: string;
  /** Events flow from here on. */
  join(receiver: Receiver): void;
  release(): void;
}

interface OfBook {
  prices: BookStreams;
  trades: TradeStream;
}

interface Relayed {
  channel: Channel;
  holders: number;
  unsubscribe(): void;
}

/** All the streams of one venue, by their names. */
export class Streams {
  private readonly ofBooks = new WeakMap<MarketBook, OfBook>();
  private readonly relayed = new Map<string, Relayed>();

  constructor(private readonly options: StreamsOptions) {
    const { market } = options;
    const { ofBooks } = this;
    market.listen('onUpdate', (entry, book, diff) => ofBooks.get(entry)?.prices.onUpdate(book, diff));
    market.listen('onQuote', (entry) => ofBooks.get(entry)?.prices.onQuote());
    market.listen('onAudit', (entry, audit) => ofBooks.get(entry)?.prices.onAudit(audit));
    market.listen('onTradeGap', (entry) => ofBooks.get(entry)?.trades.onGap());
    market.listen('onStatus', (entry, before) => {
      ofBooks.get(entry)?.prices.onStatus();
      if (!before) ofBooks.get(entry)?.trades.onOutage();
    });
    market.listen('onRemoved', (entry) => {
      ofBooks.get(entry)?.prices.onRemoved();
      ofBooks.get(entry)?.trades.onRemoved();
    });
  }

  /** Whether a snapshot of this live book has to be refused, as no diffs would follow it yet. */
  isSettling(entry: MarketBook): boolean {
    return this.ofBooks.get(entry)?.prices.isSettling ?? false;
  }

  /**
   * Reserves all the streams, or none and throws an `HttpError`. Those of an unknown symbol are left out if there are
   * others, so that one delisting does not cost a client all its streams.
   */
  async reserve(names: string[]): Promise<Reserved[]> {
    const streams = [...new Set(names)].map((name) => this.read(name));
    const outcomes = await Promise.allSettled(streams.map((stream) => this.reserveOne(stream)));
    const reserved = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? [outcome.value] : []));
    const errors = outcomes.flatMap((outcome): unknown[] =>
      outcome.status === 'rejected' ? [outcome.reason] : [],
    );
    const fatal = errors.filter((error) => reserved.length === 0 || !isUnknownSymbol(error));
    if (fatal.length === 0) return reserved;
    for (const stream of reserved) stream.release();
    throw fatal[0];
  }

  private read(name: string): StreamName {
    const { row, market } = this.options;
    const stream = readName(row, name);
    if (!stream) throw badRequest('NOT_SERVED', describeUnserved(name));
    if (stream.kind !== undefined && !market.streams.includes(sourceOf(stream.kind)))
      throw badRequest('NOT_SERVED', describeOff(sourceOf(stream.kind)));
    return stream;
  }

  private async reserveOne({ name, kind, symbol }: StreamName): Promise<Reserved> {
    if (kind === undefined) return this.reserveRelayed(name, symbol);
    const held = await this.options.books.hold(symbol, levelsOf(kind));
    const { prices, trades } = this.streamsOf(held.value, symbol);
    let leave: (() => void) | undefined;
    return {
      name,
      join(receiver) {
        if (held.value.problem?.reason === 'removed') receiver.startOver(`${symbol} was removed`);
        else leave = kind === 'trade' ? trades.add(name, receiver) : prices.add(kind, name, receiver);
      },
      release() {
        leave?.();
        held.release();
      },
    };
  }

  private streamsOf(entry: MarketBook, symbol: string): OfBook {
    let streams = this.ofBooks.get(entry);
    if (streams) return streams;
    const events = eventsOf(this.options.row, symbol);
    streams = {
      prices: new BookStreams(entry, symbol, events),
      trades: new TradeStream(entry, symbol, events),
    };
    this.ofBooks.set(entry, streams);
    return streams;
  }

  private async reserveRelayed(name: string, symbol: string | undefined): Promise<Reserved> {
    const { relay } = this.options;
    if (symbol !== undefined && !relay.has(name)) await this.checkListed(symbol);
    const refusal = relay.refusal(name);
    if (refusal !== undefined) throw unavailable(refusal, 30);
    const shared = this.relayed.get(name) ?? this.openRelayed(name);
    this.relayed.set(name, shared);
    shared.holders++;
    let joined: Receiver | undefined;
    return {
      name,
      join: (receiver) => shared.channel.add(name, (joined = receiver)),
      release: () => {
        if (joined) shared.channel.remove(name, joined);
        if (--shared.holders > 0) return;
        shared.unsubscribe();
        this.relayed.delete(name);
      },
    };
  }

  private openRelayed(name: string): Relayed {
    const channel = new Channel();
    const unsubscribe = this.options.relay.subscribe(name, {
      data: (payload) => channel.send(payload),
      lost() {
        for (const receiver of channel.receivers) receiver.startOver(`events of ${name} were lost or late`);
      },
    });
    return { channel, holders: 0, unsubscribe };
  }

  /** Binance would stay silent about a misspelled symbol. A listing that cannot be had does not hold up a stream. */
  private async checkListed(symbol: string): Promise<void> {
    await this.options.listing.require(symbol).catch((error: unknown) => {
      if (isUnknownSymbol(error)) throw error;
    });
  }
}

function isUnknownSymbol(error: unknown): boolean {
  return error instanceof HttpError && error.refusal.code === 'UNKNOWN_SYMBOL';
}
