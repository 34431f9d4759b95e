import type { BinanceVenue } from '../../exchanges/binance/venues.js';
import type { LinesOptions } from '../../ingest/transport/lines.js';
import { Ticker } from '../../util/ticker.js';
import { type AskTime, CheckedClock } from './checked-clock.js';
import { describeUnserved, isRelayed } from './names.js';
import { RelayLink } from './relay-link.js';
import { RelayedStream, type RelayListener } from './relayed-stream.js';

export type { RelayListener };

const HEARTBEAT_MS = 100;
const BOUNDS = {
  maxStreams: 2048,
  /** A stream outlives its last listener by this much, so that a client that starts over costs Binance nothing. */
  lingerMs: 60_000,
};

/** Binance's public streams that are not made from books. One subscription upstream serves all who listen to each. */
export class Relay {
  private readonly streams = new Map<string, { stream: RelayedStream; link: RelayLink }>();
  private readonly links = new Set<RelayLink>();
  /** Streams without listeners, oldest first, and since when. */
  private readonly idle = new Map<string, number>();
  private readonly ticker = new Ticker(HEARTBEAT_MS, () => this.tick(performance.now()));
  private readonly options: LinesOptions;
  private isClosed = false;

  /** `books` are the options of the books' own connections: `Source.linesOptions`. */
  constructor(
    private readonly venue: BinanceVenue,
    books: LinesOptions,
    askTime: AskTime,
    private readonly bounds: typeof BOUNDS = BOUNDS,
  ) {
    const [address] = books.addresses;
    // Where futures' streams are split by path, these are silent on the books' one.
    const wsUrl = venue.streamPath ? address.wsUrl.replace(/\/public$/, '/market') : address.wsUrl;
    this.options = {
      ...books,
      addresses: [{ ...address, wsUrl }],
      // The last attempts that Binance allows are left to books that are down.
      attempts: { take: (_isSpare, now) => books.attempts.take(true, now) },
      clock: new CheckedClock(askTime, books.limits.silenceMs),
      log: books.log.child({ relay: true }),
    };
  }

  get size(): number {
    return this.streams.size;
  }

  has(name: string): boolean {
    return this.streams.has(name);
  }

  /** Why `subscribe` would throw, if it would. */
  refusal(name: string): string | undefined {
    if (this.streams.has(name)) return undefined;
    if (!isRelayed(this.venue, name)) return describeUnserved(name);
    const isFull = this.streams.size - this.idle.size >= this.bounds.maxStreams;
    return isFull
      ? `No more than ${this.bounds.maxStreams} streams of a venue are relayed at once`
      : undefined;
  }

  /** `name` is spelled as Binance spells it, such as `btcusdt@kline_1m`. Returns what ends the subscription. */
  subscribe(name: string, listener: RelayListener): () => void {
    const refusal = this.refusal(name);
    if (refusal !== undefined) throw new RangeError(refusal);
    const { listeners } = this.streams.get(name)?.stream ?? this.open(name);
    listeners.add(listener);
    this.idle.delete(name);
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.idle.set(name, performance.now());
    };
  }

  /** Whether the stream is established and on time. If so, no event is missed from now on without a call of `lost`. */
  isCurrent(name: string): boolean {
    return this.streams.get(name)?.stream.review(performance.now()) ?? false;
  }

  close(): void {
    this.isClosed = true;
    this.ticker.stop();
    for (const link of this.links) link.close();
  }

  private open(name: string): RelayedStream {
    if (this.streams.size >= this.bounds.maxStreams) this.drop([...this.idle.keys()][0]);
    const stream = new RelayedStream(name, this.options.limits);
    const link =
      [...this.links].find(({ streams }) => streams.size < this.venue.streamsPerConnection) ??
      new RelayLink(this.options);
    link.add(stream);
    this.links.add(link);
    this.streams.set(name, { stream, link });
    if (!this.isClosed) this.ticker.start();
    return stream;
  }

  private drop(name: string): void {
    const link = this.streams.get(name)?.link;
    this.streams.delete(name);
    this.idle.delete(name);
    link?.remove(name);
    if (link?.streams.size !== 0) return;
    link.close();
    this.links.delete(link);
  }

  private tick(now: number): void {
    for (const [name, since] of this.idle) {
      if (now - since < this.bounds.lingerMs) break;
      this.drop(name);
    }
    for (const link of this.links) link.tick(now);
    if (this.links.size === 0) this.ticker.stop();
  }
}
