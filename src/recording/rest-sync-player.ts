import { unlistedInstrument } from '../core/market/instrument.js';
import type { Market } from '../core/market/market.js';
import { isLocal, LOCAL_PREFIX } from '../core/market/symbol.js';
import type { SyncedBook } from '../core/market/synced-book.js';
import type { Trade } from '../core/market/trades.js';
import type { SnapshotOutcome } from '../core/sync/synchronizer.js';
import type { ReaderOptions, RestSyncAdapter } from '../exchanges/adapter.js';
import type { BookEvent, EventSink, QuoteEvent, Reader } from '../exchanges/events.js';
import { VENUES } from '../exchanges/registry.js';
import { tryParseJson } from '../util/json.js';
import { quote } from '../util/text.js';
import type { Entry } from './entries.js';
import type { FilePlayer, Warn } from './file-player.js';
import { markOf, readBook, readResync, RESYNC_MARK } from './marks.js';
import { PlayedBook } from './played-book.js';
import type { Recording } from './recording.js';

/** A bare snapshot does not say how deep it was asked for. These are the depths that people ask for. */
const CUT_OFF_DEPTHS = [100, 500, 1000, 5000];
const SNAPSHOT_MARK = Buffer.from('"lastUpdateId"');
const SNAPSHOT_START = Buffer.from('{"lastUpdateId"');
const STREAM_MARK = Buffer.from('"stream"');

/** Plays the files of venues whose snapshots are fetched. Each holds one symbol's frames, and snapshots between them. */
export class RestSyncPlayer implements FilePlayer {
  /** By name. */
  readonly books = new Map<string, PlayedBook>();
  private readonly files = new Map<Recording, PlayedFile>();

  constructor(
    private readonly market: Market,
    private readonly options: ReaderOptions,
  ) {}

  /** Call before playing a file. Its book is served as `name`. */
  addFile(recording: Recording, name: string): void {
    const { market, books } = this;
    const { venue, symbol } = recording;
    const adapter = VENUES[venue];
    if (adapter.sync !== 'rest') throw new TypeError(`The snapshots of ${venue} are not fetched`);
    const book = books.get(name) ?? new PlayedBook(market.add(name), adapter.rule);
    books.set(name, book);
    book.entry.instrument ??= unlistedInstrument(isLocal(name) ? LOCAL_PREFIX : venue, symbol);
    this.files.set(recording, new PlayedFile(recording, book, market, adapter, this.options));
  }

  mayFeed(recording: Recording, book: SyncedBook): boolean {
    return this.files.get(recording)?.book === book;
  }

  play(recording: Recording, entry: Entry, warn: Warn): void {
    this.files.get(recording)?.play(entry, warn);
  }

  endFile(recording: Recording): void {
    this.files.get(recording)?.book.endFile(recording);
  }
}

class PlayedFile implements EventSink<Trade> {
  private readonly read: Reader;
  private ms = 0;
  private startedAt = 0;
  private warn: Warn = () => undefined;
  /** Whether the reader has made anything of the line that is being played. */
  private isRead = false;
  /** It has turned out to hold diffs of other symbols too. */
  private isMixed = false;

  constructor(
    private readonly recording: Recording,
    readonly book: PlayedBook,
    private readonly market: Market,
    private readonly adapter: RestSyncAdapter,
    options: ReaderOptions,
  ) {
    this.read = adapter.reader(this, options);
  }

  play({ json, ms }: Entry, warn: Warn): void {
    this.ms = ms;
    this.warn = warn;
    // A whole book can be larger than any frame may be.
    if (this.recording.label && SNAPSHOT_START.equals(json.subarray(0, SNAPSHOT_START.length)))
      return this.playSnapshot(json);
    if (this.readFrame(json)) return;
    if (json.includes(SNAPSHOT_MARK) && !json.includes(STREAM_MARK)) return this.playSnapshot(json);
    const reason = json.includes(RESYNC_MARK) && readResync(tryParseJson(json.toString()));
    if (reason) this.book.takeResync(this.recording, reason);
  }

  onBook(diff: BookEvent): void {
    const { book, recording } = this;
    this.isRead = true;
    if (diff.symbol !== recording.symbol) return this.skipOtherSymbol(diff.symbol);
    const hadBook = book.sync.book !== undefined;
    book.takeDiff(diff);
    const now = performance.now();
    if (book.entry.live) book.entry.confirmedAt = now;
    if (hadBook && !book.sync.book) {
      const what = book.entry.problem?.reason === 'gap' ? 'comes after a gap in the ids' : 'crosses the book';
      this.warn(`${what}. ${book.entry.name} is not live until the next snapshot`);
    }
    this.market.onTiming(now - this.startedAt, this.ms - diff.time);
  }

  onQuote(quote: QuoteEvent): void {
    this.isRead = true;
    if (quote.symbol !== this.recording.symbol || !this.market.streams.includes('bbo')) return;
    quote.time ||= this.ms;
    this.book.pushQuote(quote, this.ms);
  }

  onTrade(symbol: string, trade: Trade): void {
    this.isRead = true;
    if (symbol !== this.recording.symbol || !this.market.streams.includes('trades')) return;
    this.book.trades.push(trade, this.ms);
    this.book.trades.giveUp();
  }

  /** No snapshot can be asked for, so the book is kept unless the next diff shows that it missed something. */
  onUnreadable(): void {
    this.isRead = true;
    this.warn('is cut off or unreadable, and is skipped');
  }

  /** Returns false if it is no frame of a book, nor a damaged one. */
  private readFrame(json: Buffer): boolean {
    this.isRead = false;
    this.startedAt = performance.now();
    this.read(json);
    return this.isRead;
  }

  private skipOtherSymbol(symbol: string): void {
    if (this.isMixed) return;
    this.isMixed = true;
    const what = `holds a diff of ${quote(symbol)} in a file of ${this.recording.symbol}`;
    this.warn(`${what}. Those are skipped: give each symbol its own file`);
  }

  private playSnapshot(json: Buffer): void {
    if (this.isMixed) return this.warn("holds a snapshot that may be another symbol's, and is skipped");
    const outcome = this.offerSnapshot(tryParseJson(json.toString())) ?? 'unreadable';
    if (outcome !== 'accepted') this.warn(`holds a snapshot that cannot be used (${outcome})`);
  }

  private offerSnapshot(reply: unknown): SnapshotOutcome | undefined {
    const { book, ms } = this;
    const mark = markOf(reply);
    if (!mark) {
      const snapshot = this.adapter.readSnapshot(reply, ms, (levels) => CUT_OFF_DEPTHS.includes(levels));
      return snapshot && book.takeSnapshot(snapshot);
    }
    const recorded = readBook(reply, mark);
    if (recorded) book.takeBook(this.recording, recorded, ms);
    return recorded && 'accepted';
  }
}
