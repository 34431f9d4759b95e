import { unlistedInstrument } from '../core/market/instrument.js';
import type { Market } from '../core/market/market.js';
import { isValidName, joinName } from '../core/market/symbol.js';
import type { SyncedBook } from '../core/market/synced-book.js';
import type { InBandAdapter } from '../exchanges/adapter.js';
import { type VenueName, VENUES } from '../exchanges/registry.js';
import type { Entry } from './entries.js';
import type { FilePlayer, Warn } from './file-player.js';
import { PlayedCopies, PlayedStream } from './played-stream.js';
import { recordedReader } from './pushed-lines.js';
import type { Recording } from './recording.js';

/** A damaged or hostile file cannot make more books than this. */
const MAX_BOOKS = 5000;

/** Plays the files of venues whose snapshots come on the stream: our own, and captures of the exchange's messages. */
export class InBandPlayer implements FilePlayer {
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
      books.set(key, new PlayedCopies(entry, hasIds ?? adapterOf(venue).hasIds));
    }
    return books.get(key);
  }

  /** Call before playing a file that holds one book, which is served as `name`. */
  addFile({ venue, symbol }: Recording, name: string): void {
    // Its ids are in the file, whoever counted them.
    this.bookOf(venue, symbol, name, true);
  }

  mayFeed({ captured, venue, symbol }: Recording, book: SyncedBook): boolean {
    return captured !== undefined || this.books.get(joinName(venue, symbol)) === book;
  }

  play(recording: Recording, entry: Entry, warn: Warn): void {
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
    const adapter = adapterOf(venue);
    if (!label) this.ended = undefined;
    if (!label && ended) return ended;
    return new PlayedStream({
      market,
      readerOf: (sink) => (label ? recordedReader(symbol, sink) : adapter.reader(sink, undefined)),
      bookOf: (spelling) => this.bookOf(venue, label ? symbol : market.twins.symbolOf(undefined, spelling)),
      servesQuotes: adapter.servesQuotes,
    });
  }
}

function adapterOf(venue: VenueName): InBandAdapter {
  const adapter = VENUES[venue];
  if (adapter.sync !== 'in-band') throw new TypeError(`The snapshots of ${venue} do not come on its stream`);
  return adapter;
}
