import { unlistedInstrument } from '../core/market/instrument.js';
import type { Market } from '../core/market/market.js';
import { isValidName, joinName, normalizeName } from '../core/market/symbol.js';
import { type VenueName, VENUES } from '../exchanges/registry.js';
import type { Entry } from './entries.js';
import { PlayedCopies, PlayedStream } from './played-stream.js';
import { recordedReader } from './pushed-lines.js';
import type { Recording } from './recording.js';

/** A damaged or hostile file cannot make more books than this. */
const MAX_BOOKS = 5000;

/** Plays the files of venues whose snapshots come on the stream: our own, and captures of the exchange's messages. */
export class StreamPlayer {
  /** By venue and symbol. */
  readonly books = new Map<string, PlayedCopies>();
  private readonly streams = new Map<Recording, PlayedStream>();
  /** That of the capture which ended last. A collector starts its next file in the middle of a connection. */
  private ended: PlayedStream | undefined;

  constructor(private readonly market: Market) {}

  /** Adds a book, unless that venue's symbol has one. `name` gets a prefix if another venue's book has it. */
  bookOf(
    venue: VenueName,
    symbol: string,
    name: string = symbol,
    hasIds?: boolean,
  ): PlayedCopies | undefined {
    const { books, market } = this;
    const key = joinName(venue, symbol);
    if (!books.has(key) && isValidName(symbol) && books.size < MAX_BOOKS) {
      const isTaken = market.books.some((entry) => entry.name === name);
      const entry = market.add(isTaken ? key : name);
      entry.instrument = unlistedInstrument(venue);
      books.set(key, new PlayedCopies(entry, hasIds ?? !!VENUES[venue].protocol?.hasIds));
    }
    return books.get(key);
  }

  play(recording: Recording, entry: Entry, warn: (what: string) => void): void {
    let stream = this.streams.get(recording);
    if (!stream) this.streams.set(recording, (stream = this.open(recording)));
    stream.play(entry, warn);
  }

  endFile(recording: Recording): void {
    const stream = this.streams.get(recording);
    this.streams.delete(recording);
    stream?.end();
    if (stream && !recording.label) this.ended = stream;
  }

  private open({ venue, symbol, label }: Recording): PlayedStream {
    const { market, ended } = this;
    const { protocol } = VENUES[venue];
    if (!label) this.ended = undefined;
    if (!label && ended) return ended;
    return new PlayedStream({
      market,
      readerOf: (sink) =>
        label || !protocol ? recordedReader(symbol, sink) : protocol.reader(sink, undefined),
      bookOf: (spelling) => this.bookOf(venue, normalizeName(spelling)),
      servesQuotes: !!protocol?.servesQuotes,
    });
  }
}
