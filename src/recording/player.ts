import type { Logger } from 'pino';
import { type VenueName, VENUES } from '../exchanges/registry.js';
import type { DiffFrame, QuoteFrame, TradeFrame } from '../exchanges/frame.js';
import type { DecoderChoice } from '../exchanges/venue.js';
import { unlistedInstrument } from '../core/market/instrument.js';
import type { Market } from '../core/market/market.js';
import { isLocal, joinName, LOCAL_PREFIX } from '../core/market/symbol.js';
import type { SyncedBook } from '../core/market/synced-book.js';
import type { SnapshotOutcome } from '../core/sync/synchronizer.js';
import { tryParseJson } from '../util/json.js';
import { quote } from '../util/text.js';
import { pause } from '../util/time.js';
import { type Entry, readEntries } from './entries.js';
import { markOf, readBook, readResync, RESYNC_MARK } from './marks.js';
import { mergeByTime } from './merge.js';
import { nameBooks } from './names.js';
import { PlayedBook } from './played-book.js';
import type { Recording } from './recording.js';
import { StreamPlayer } from './stream-player.js';
import { filesFor, wasRecordedAt, type Window } from './window.js';

/** A bare snapshot does not say how deep it was asked for. These are the depths that people ask for. */
const CUT_OFF_DEPTHS = [100, 500, 1000, 5000];
const SNAPSHOT_MARK = Buffer.from('"lastUpdateId"');
const SNAPSHOT_START = Buffer.from('{"lastUpdateId"');
const STREAM_MARK = Buffer.from('"stream"');
const MAX_WARNINGS_PER_FILE = 10;
/** A longer silence is shortened to this, so that neither a missing day nor a damaged time stalls the replay. */
const MAX_SILENCE_MS = 60_000;

export interface Pace {
  /** A multiple of real time, or `Infinity`. */
  speed: number;
  /** Returns a promise when the outputs need the player to wait for them. */
  backpressure: () => Promise<void> | undefined;
}

export interface PlayerOptions extends Pace, Window {
  decoderOf: DecoderChoice;
  /** Where files come from several venues, the one whose books have no prefix. */
  venue: VenueName;
  log: Logger;
}

/** Feeds the market from recordings, through the decoder and the synchronizer that live traffic goes through. */
export class Player {
  /** The receive time of the entry played last, in epoch ms. */
  position: number;
  /** The ns past that. */
  private positionNs = 0;
  private bytesRead = 0;
  private readonly files: Recording[];
  private readonly entries: ReturnType<typeof mergeByTime>;
  /** The entry that is due, which has been read and not played. */
  private next: { recording: Recording; entry: Entry } | undefined;
  /** The time of the last line of each file that is over. */
  private readonly ends = new Map<Recording, number>();
  private readonly books = new Map<Recording, PlayedBook>();
  private readonly streams: StreamPlayer;
  private readonly warnings = new Map<Recording, number>();
  /** Files that turned out to hold diffs of other symbols too. */
  private readonly mixed = new Set<Recording>();

  constructor(
    private readonly market: Market,
    recordings: Recording[],
    private readonly options: PlayerOptions,
  ) {
    this.position = recordings[0].first.ms;
    this.files = filesFor(recordings, options);
    this.entries = mergeByTime(this.files, (recording) => this.read(recording));
    const byName = new Map<string, PlayedBook>();
    const unprefixed = new Set<string>();
    this.streams = new StreamPlayer(market);
    for (const [recording, name] of nameBooks(
      recordings.filter(({ captured }) => !captured),
      options.venue,
    )) {
      if (name === recording.symbol) unprefixed.add(recording.venue);
      if (VENUES[recording.venue].protocol) {
        // Its ids are in the file, whoever counted them.
        this.streams.bookOf(recording.venue, recording.symbol, name, true);
        continue;
      }
      const book = byName.get(name) ?? new PlayedBook(market.add(name), VENUES[recording.venue].rule);
      byName.set(name, book);
      book.entry.instrument ??= unlistedInstrument(
        isLocal(name) ? LOCAL_PREFIX : recording.venue,
        recording.symbol,
      );
      this.books.set(recording, book);
    }
    for (const { venue, captured = [] } of recordings) {
      for (const symbol of captured)
        if (this.streams.bookOf(venue, symbol)?.entry.name === symbol) unprefixed.add(venue);
    }
    // With two, a name with a prefix could find the other venue's book.
    if (unprefixed.size === 1) [market.defaultVenue] = unprefixed;
  }

  /** From 0 to 1. */
  get progress(): number {
    return this.bytesRead / this.files.reduce((sum, { size }) => sum + size, 0);
  }

  get positionMicros(): number {
    return this.position * 1000 + Math.floor(this.positionNs / 1000);
  }

  /** After `seek`, whether the window has nothing left. */
  get isOver(): boolean {
    return !this.next || this.next.entry.ms >= (this.options.to ?? Infinity);
  }

  /** Plays all that comes before the window at once. Whoever is to hear only the window listens after this. */
  async seek(signal: AbortSignal): Promise<void> {
    const { from = -Infinity } = this.options;
    await this.playUntil(from, { speed: Infinity, backpressure: () => undefined }, signal);
    if (this.isOver || from <= this.position) return;
    [this.position, this.positionNs] = [from, 0];
    for (const book of new Set(this.books.values()))
      this.dropIfOld(book, (file) => this.books.get(file) === book);
    for (const book of this.streams.books.values())
      this.dropIfOld(
        book,
        (file) => !!file.captured || this.streams.books.get(joinName(file.venue, file.symbol)) === book,
      );
  }

  play(signal: AbortSignal): Promise<void> {
    return this.playUntil(this.options.to ?? Infinity, this.options, signal);
  }

  /** A book whose recording had stopped would enter the window with the prices that it had then. */
  private dropIfOld(book: SyncedBook, mayFeed: (file: Recording) => boolean): void {
    if (book.sync.book && !wasRecordedAt(this.position, this.files.filter(mayFeed), this.ends))
      book.resync('disconnected');
  }

  private async playUntil(end: number, { speed, backpressure }: Pace, signal: AbortSignal): Promise<void> {
    let dueAt = performance.now();
    while ((this.next ??= (await this.entries.next()).value) && this.next.entry.ms < end) {
      const { recording, entry } = this.next;
      dueAt += Math.max(-MAX_SILENCE_MS, Math.min(entry.ms - this.position, MAX_SILENCE_MS)) / speed;
      const earlyMs = dueAt - performance.now();
      if (earlyMs >= 1) await pause(earlyMs, signal);
      if (signal.aborted) return;
      this.next = undefined;
      this.position = entry.ms;
      this.positionNs = entry.ns;
      this.playEntry(recording, entry);
      const wait = backpressure();
      if (wait) await wait;
    }
  }

  private async *read(recording: Recording): AsyncGenerator<Entry, undefined> {
    yield* readEntries(recording.path, {
      onRead: (bytes) => (this.bytesRead += bytes),
      onDamage: (line, what) => this.warn(recording, line, what),
    });
    this.ends.set(recording, this.position);
    this.books.get(recording)?.endFile(recording);
    this.streams.endFile(recording);
  }

  private playEntry(recording: Recording, entry: Entry): void {
    const { json, line } = entry;
    const venue = VENUES[recording.venue];
    if (venue.protocol)
      return this.streams.play(recording, entry, (what) => this.warn(recording, line, what));
    // A whole book can be larger than any frame may be.
    if (recording.label && SNAPSHOT_START.equals(json.subarray(0, SNAPSHOT_START.length)))
      return this.playSnapshot(recording, entry);
    const startedAt = performance.now();
    const frame = this.options.decoderOf(venue)(json);
    if (frame.kind === 'diff') {
      this.playDiff(recording, line, frame);
      this.market.onTiming(performance.now() - startedAt, entry.ms - frame.time);
    } else if (frame.kind === 'quote' || frame.kind === 'trade') {
      this.playSmall(recording, frame, entry.ms);
    } else if (frame.kind === 'unreadable') {
      // No snapshot can be asked for, so the book is kept unless the next diff shows that it missed something.
      this.warn(recording, line, 'is cut off or unreadable, and is skipped');
    } else if (json.includes(SNAPSHOT_MARK) && !json.includes(STREAM_MARK)) {
      this.playSnapshot(recording, entry);
    } else if (json.includes(RESYNC_MARK)) {
      const reason = readResync(tryParseJson(json.toString()));
      if (reason) this.books.get(recording)?.takeResync(recording, reason);
    }
  }

  private playDiff(recording: Recording, line: number, diff: DiffFrame): void {
    const { symbol } = recording;
    const book = this.books.get(recording);
    if (!book || diff.symbol !== symbol) {
      if (this.mixed.has(recording)) return;
      this.mixed.add(recording);
      const what = `holds a diff of ${quote(diff.symbol)} in a file of ${symbol}`;
      return this.warn(recording, line, `${what}. Those are skipped: give each symbol its own file`);
    }
    const hadBook = book.sync.book !== undefined;
    book.takeDiff(diff);
    if (book.entry.live) book.entry.confirmedAt = performance.now();
    if (hadBook && !book.sync.book) {
      const what = book.entry.problem?.reason === 'gap' ? 'comes after a gap in the ids' : 'crosses the book';
      this.warn(recording, line, `${what}. ${book.entry.name} is not live until the next snapshot`);
    }
  }

  private playSmall(recording: Recording, frame: QuoteFrame | TradeFrame, ms: number): void {
    const book = this.books.get(recording);
    const stream = frame.kind === 'quote' ? 'bbo' : 'trades';
    if (!book || frame.symbol !== recording.symbol || !this.market.streams.includes(stream)) return;
    if (frame.kind === 'quote') {
      frame.time ||= ms;
      book.pushQuote(frame, ms);
    } else {
      book.trades.push(frame, ms);
      book.trades.giveUp();
    }
  }

  private playSnapshot(recording: Recording, { json, ms, line }: Entry): void {
    if (this.mixed.has(recording)) {
      return this.warn(recording, line, "holds a snapshot that may be another symbol's, and is skipped");
    }
    const book = this.books.get(recording);
    const outcome =
      (book && this.offerSnapshot(book, recording, tryParseJson(json.toString()), ms)) ?? 'unreadable';
    if (outcome !== 'accepted')
      this.warn(recording, line, `holds a snapshot that cannot be used (${outcome})`);
  }

  private offerSnapshot(
    book: PlayedBook,
    recording: Recording,
    reply: unknown,
    ms: number,
  ): SnapshotOutcome | undefined {
    const mark = markOf(reply);
    if (!mark) {
      const snapshot = VENUES.spot.readSnapshot(reply, ms, (levels) => CUT_OFF_DEPTHS.includes(levels));
      return snapshot && book.takeSnapshot(snapshot);
    }
    const recorded = readBook(reply, mark);
    if (recorded) book.takeBook(recording, recorded, ms);
    return recorded && 'accepted';
  }

  private warn(recording: Recording, line: number, what: string): void {
    const count = (this.warnings.get(recording) ?? 0) + 1;
    this.warnings.set(recording, count);
    if (count > MAX_WARNINGS_PER_FILE) return;
    const last = count === MAX_WARNINGS_PER_FILE ? '. Further damage to this file is not logged' : '';
    this.options.log.warn(`${recording.path}, line ${line}, ${what}${last}`);
  }
}
