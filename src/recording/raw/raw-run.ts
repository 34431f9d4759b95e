import type { Market } from '../../core/market/market.js';
import { type Reason, STATUS_BY_REASON } from '../../core/market/status.js';
import { joinName, splitName } from '../../core/market/symbol.js';
import type { ReaderOptions } from '../../exchanges/adapter.js';
import { isVenueName, type VenueName, VENUES } from '../../exchanges/registry.js';
import { quote } from '../../util/text.js';
import type { Entry } from '../entries.js';
import type { Warn } from '../file-player.js';
import { type RawLine, readLine } from './format.js';
import { FetchedBook, type RawBook, StreamedBook } from './raw-books.js';
import {
  FetchedConnection,
  type FetchedVenue,
  type FrameFaults,
  StreamedConnection,
} from './raw-connections.js';
import { playReply } from './raw-replies.js';

/** A damaged file cannot hold more open than this. */
const MAX_CONNECTIONS = 10_000;
const SAMPLE_LENGTH = 300;
/** Stands for a connection that brings no book. */
const UNPLAYED = { play: (): void => undefined, end: (): void => undefined };

export interface RunBooks {
  /** Returns `undefined` if no book can have that name. */
  add(name: string): RawBook | undefined;
  remove(book: RawBook): void;
}

/** Plays the lines of one raw file. */
export class RawRun {
  /** How many frames of each venue could not be read. */
  readonly unreadable = new Map<VenueName, number>();
  /** By their names in the file. `gapsBefore` are the gaps in their trades that earlier runs had. */
  private readonly books = new Map<string, { book: RawBook; gapsBefore: number }>();
  /** By venue and symbol. */
  private readonly fetchedBooks = new Map<string, FetchedBook>();
  private readonly fetchedVenues = new Map<VenueName, FetchedVenue>();
  private readonly connections = new Map<string, Pick<StreamedConnection, 'play' | 'end'>>();
  private readonly warned = new Set<string>();
  private frame: { body: Buffer; warn: Warn; isUnreadable: boolean } | undefined;

  constructor(
    private readonly market: Market,
    private readonly options: ReaderOptions,
    private readonly owner: RunBooks,
  ) {}

  play({ json, ms }: Entry, warn: Warn): void {
    const line = readLine(json);
    if (!line || !this.playLine(line, ms, warn)) warn('is damaged or follows a damaged line, and is skipped');
  }

  /** Returns false if the line names something that the file has not introduced. */
  private playLine(line: RawLine, ms: number, warn: Warn): boolean {
    const { kind, words, body } = line;
    const [subject, word] = words;
    if (kind === 'book') return this.addBook(subject);
    if (kind === 'status') return this.takeStatus(subject, word, body);
    if (kind === 'gaps') return this.takeGaps(subject, Number(word));
    if (kind === 'open') return this.open(subject, word, words[2]);
    if (kind !== 'reply') return this.playOnConnection(line, ms, warn);
    const venue = isVenueName(subject) ? this.fetchedVenueOf(subject) : undefined;
    if (venue && word === '200') playReply(venue, words[2], body, ms);
    return isVenueName(subject);
  }

  private playOnConnection({ kind, words, body }: RawLine, ms: number, warn: Warn): boolean {
    const [id, name] = words;
    const connection = this.connections.get(id);
    if (!connection) return false;
    if (kind === 'frame') {
      this.frame = { body, warn, isUnreadable: false };
      connection.play({ json: body, ms }, (what) => this.warnOnce(what));
    } else if (kind === 'close') {
      connection.end();
      this.connections.delete(id);
    } else if (kind !== 'sent') {
      const book = this.books.get(name)?.book;
      if (!(book instanceof StreamedBook && connection instanceof StreamedConnection)) return false;
      if (kind === 'copy') connection.addCopy(book, body.toString());
      else if (kind === 'serve') connection.serve(book, ms);
      else connection.serveTrades(book, words[2] === 'unbroken');
    }
    return true;
  }

  private addBook(name: string): boolean {
    const book = this.books.has(name) ? undefined : this.owner.add(name);
    if (!book) return false;
    const { instrument, trades } = book.entry;
    this.books.set(name, { book, gapsBefore: trades.gaps });
    if (book instanceof FetchedBook)
      this.fetchedBooks.set(joinName(instrument?.venue, splitName(name).symbol), book);
    return true;
  }

  private takeStatus(name: string, reason: string, detail: Buffer): boolean {
    const book = this.books.get(name)?.book;
    if (!book || !(reason === 'live' || isReason(reason))) return false;
    book.takeStatus(reason === 'live' ? undefined : { reason, detail: detail.toString() || undefined });
    if (reason !== 'removed') return true;
    this.books.delete(name);
    this.fetchedBooks.delete(joinName(book.entry.instrument?.venue, splitName(name).symbol));
    if (book instanceof StreamedBook) book.tradesFrom = undefined;
    this.owner.remove(book);
    return true;
  }

  /** The frames have shown some gaps already. */
  private takeGaps(name: string, count: number): boolean {
    const known = this.books.get(name);
    if (known && known.book.entry.trades.gaps - known.gapsBefore < count) known.book.takeTradeGap();
    return known !== undefined;
  }

  private open(id: string, venue: string, purpose: string): boolean {
    if (!isVenueName(venue) || this.connections.has(id) || this.connections.size >= MAX_CONNECTIONS)
      return false;
    const adapter = VENUES[venue];
    const fetched = this.fetchedVenueOf(venue);
    const faults = this.faultsOf(venue);
    if (purpose !== 'books') this.connections.set(id, UNPLAYED);
    else if (fetched) this.connections.set(id, new FetchedConnection(fetched, faults));
    else if (adapter.sync === 'in-band')
      this.connections.set(id, new StreamedConnection(this.market, adapter, faults));
    return true;
  }

  private fetchedVenueOf(name: VenueName): FetchedVenue | undefined {
    const { market, options, fetchedVenues, fetchedBooks } = this;
    const adapter = VENUES[name];
    if (adapter.sync === 'rest' && !fetchedVenues.has(name)) {
      const bookOf = (symbol: string): FetchedBook | undefined => fetchedBooks.get(joinName(name, symbol));
      fetchedVenues.set(name, { market, adapter, options, connections: new Set(), bookOf });
    }
    return fetchedVenues.get(name);
  }

  /** A file gets few warnings, and a changed protocol would use them all up on one stream. */
  private warnOnce(what: string, words: string = ''): void {
    if (!this.warned.has(what)) this.frame?.warn(what + words);
    this.warned.add(what);
  }

  private faultsOf(venue: VenueName): FrameFaults {
    return {
      onUnreadable: (stream) => {
        const { frame, unreadable } = this;
        if (!frame || frame.isUnreadable) return;
        frame.isUnreadable = true;
        unreadable.set(venue, (unreadable.get(venue) ?? 0) + 1);
        const sample = quote(frame.body.toString('utf8', 0, 4 * SAMPLE_LENGTH), SAMPLE_LENGTH);
        this.warnOnce(
          `holds a frame of ${venue}${stream ? `'s ${stream}` : ''} that cannot be read`,
          `: ${sample}`,
        );
      },
      onRefusal: (error) =>
        this.warnOnce(`holds a refusal from ${venue}`, `: ${quote(error, SAMPLE_LENGTH)}`),
    };
  }
}

function isReason(word: string): word is Reason {
  return Object.hasOwn(STATUS_BY_REASON, word);
}
