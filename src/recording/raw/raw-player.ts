import type { Logger } from 'pino';
import { unlistedInstrument } from '../../core/market/instrument.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { isValidName, joinName, splitName } from '../../core/market/symbol.js';
import type { ReaderOptions } from '../../exchanges/adapter.js';
import { isVenueName, type VenueName, VENUES } from '../../exchanges/registry.js';
import type { Entry } from '../entries.js';
import type { FilePlayer, Warn } from '../file-player.js';
import type { Recording } from '../recording.js';
import { FetchedBook, type RawBook, StreamedBook } from './raw-books.js';
import { RawRun } from './raw-run.js';

/** The most that `--max-books` allows. A damaged file cannot make more. */
const MAX_BOOKS = 100_000;

/** Plays the files of `--record-raw`, one run at a time. */
export class RawPlayer implements FilePlayer {
  /** Those of the latest run, by venue and symbol. */
  readonly books = new Map<string, RawBook>();
  private readonly entries = new Map<string, MarketBook>();
  private readonly started = new Set<Recording>();
  private current: { recording: Recording; run: RawRun; isOver: boolean } | undefined;

  /** Adds the books with which the raw files among `recordings` start. */
  constructor(
    private readonly market: Market,
    recordings: Recording[],
    private readonly options: ReaderOptions & { log: Logger },
  ) {
    for (const { raw, venue } of recordings) {
      if (raw) market.defaultVenue ??= venue;
      for (const name of raw?.names ?? []) this.entryOf(name, venue);
    }
  }

  mayFeed(recording: Recording): boolean {
    return recording === this.current?.recording;
  }

  play(recording: Recording, entry: Entry, warn: Warn): void {
    if (!this.started.has(recording)) this.startRun(recording);
    else if (recording === this.current?.recording) this.current.run.play(entry, warn);
  }

  endFile(recording: Recording): void {
    const { current } = this;
    if (recording !== current?.recording) return;
    current.isOver = true;
    const counts = [...current.run.unreadable].map(([venue, count]) => `${count} of ${venue}`);
    if (counts.length > 0)
      this.options.log.warn(`Frames in ${recording.path} that cannot be read: ${counts.join(', ')}`);
  }

  private startRun(recording: Recording): void {
    const { market, books, current, options } = this;
    if (current && !current.isOver)
      options.log.warn(
        `${recording.path} begins before ${current.recording.path} ends, whose rest is skipped`,
      );
    for (const book of books.values()) book.takeStatus({ reason: 'disconnected' });
    books.clear();
    this.started.add(recording);
    const run = new RawRun(market, options, {
      add: (name) => this.addBook(name, recording.venue),
      remove: (book) => this.removeBook(book),
    });
    this.current = { recording, run, isOver: false };
  }

  private addBook(name: string, defaultVenue: VenueName): RawBook | undefined {
    const { entry, venue, key } = this.entryOf(name, defaultVenue) ?? {};
    if (!entry || !venue || !key) return undefined;
    const adapter = VENUES[venue];
    const book =
      adapter.sync === 'rest'
        ? new FetchedBook(entry, adapter.rule)
        : new StreamedBook(entry, adapter.hasIds);
    this.books.set(key, book);
    return book;
  }

  private removeBook({ entry }: RawBook): void {
    const key = joinName(entry.instrument?.venue, splitName(entry.name).symbol);
    this.books.delete(key);
    if (this.entries.delete(key)) this.market.remove(entry);
  }

  /** Runs can differ in their `--venue`, and the first one's names the books. */
  private entryOf(
    name: string,
    defaultVenue: VenueName,
  ): { entry: MarketBook; venue: VenueName; key: string } | undefined {
    const { market, entries } = this;
    const { prefix: venue = defaultVenue, symbol } = splitName(name);
    if (!isVenueName(venue) || !isValidName(symbol) || entries.size >= MAX_BOOKS) return undefined;
    const key = joinName(venue, symbol);
    const entry = entries.get(key) ?? market.add(venue === market.defaultVenue ? symbol : key);
    entry.instrument ??= unlistedInstrument(venue, VENUES[venue].sync === 'rest' ? symbol : undefined);
    entries.set(key, entry);
    return { entry, venue, key };
  }
}
