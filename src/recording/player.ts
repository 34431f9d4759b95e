import type { Logger } from 'pino';
import { type VenueName, VENUES } from '../exchanges/registry.js';
import type { Market } from '../core/market/market.js';
import { splitName } from '../core/market/symbol.js';
import type { Adapter, ReaderOptions } from '../exchanges/adapter.js';
import { pause } from '../util/time.js';
import { type Entry, readEntries } from './entries.js';
import type { FilePlayer } from './file-player.js';
import { mergeByTime } from './merge.js';
import { nameBooks } from './names.js';
import { RawPlayer } from './raw/raw-player.js';
import type { Recording } from './recording.js';
import { InBandPlayer } from './in-band-player.js';
import { RestSyncPlayer } from './rest-sync-player.js';
import { filesFor, wasRecordedAt, type Window } from './window.js';

const MAX_WARNINGS_PER_FILE = 10;
/** A longer silence is shortened to this, so that neither a missing day nor a damaged time stalls the replay. */
const MAX_SILENCE_MS = 60_000;

export interface Pace {
  /** A multiple of real time, or `Infinity`. */
  speed: number;
  /** Returns a promise when the outputs need the player to wait for them. */
  backpressure: () => Promise<void> | undefined;
}

export interface PlayerOptions extends Pace, Window, ReaderOptions {
  /** Where files come from several venues, the one whose books have no prefix. */
  venue: VenueName;
  log: Logger;
}

/** Feeds the market from recordings: merges their lines by time, and plays each when it is due. */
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
  private readonly players: Record<Adapter['sync'] | 'raw', FilePlayer>;
  private readonly warnings = new Map<Recording, number>();

  constructor(
    market: Market,
    recordings: Recording[],
    private readonly options: PlayerOptions,
  ) {
    this.position = recordings[0].first.ms;
    this.files = filesFor(recordings, options);
    this.entries = mergeByTime(this.files, (recording) => this.read(recording));
    const unprefixed = new Set<string>();
    const inBand = new InBandPlayer(market);
    const players = { rest: new RestSyncPlayer(market, options), 'in-band': inBand };
    this.players = { ...players, raw: new RawPlayer(market, recordings, options) };
    for (const [recording, name] of nameBooks(
      recordings.filter(({ captured, raw }) => !captured && !raw),
      options.venue,
    )) {
      market.twins.learn(splitName(name).prefix, recording.label?.twins ?? []);
      if (name === recording.symbol) unprefixed.add(recording.venue);
      players[VENUES[recording.venue].sync].addFile(recording, name);
    }
    market.twins.learn(
      undefined,
      recordings.flatMap(({ captured = [] }) => captured),
    );
    market.ccxtVenue = options.venue;
    for (const { venue, captured = [] } of recordings) {
      for (const symbol of captured.map((spelling) => market.twins.symbolOf(undefined, spelling)))
        if (inBand.bookOf(venue, symbol)?.entry.name === symbol) unprefixed.add(venue);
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
    for (const player of Object.values(this.players)) {
      // A book whose recording had stopped would enter the window with the prices that it had then.
      for (const book of player.books.values()) {
        const files = this.files.filter((file) => player.mayFeed(file, book));
        if (book.sync.book && !wasRecordedAt(from, files, this.ends)) book.resync('disconnected');
      }
    }
  }

  play(signal: AbortSignal): Promise<void> {
    return this.playUntil(this.options.to ?? Infinity, this.options, signal);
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
      this.playerOf(recording).play(recording, entry, (what) => this.warn(recording, entry.line, what));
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
    this.playerOf(recording).endFile(recording);
  }

  private playerOf({ venue, raw }: Recording): FilePlayer {
    return this.players[raw ? 'raw' : VENUES[venue].sync];
  }

  private warn(recording: Recording, line: number, what: string): void {
    const count = (this.warnings.get(recording) ?? 0) + 1;
    this.warnings.set(recording, count);
    if (count > MAX_WARNINGS_PER_FILE) return;
    const last = count === MAX_WARNINGS_PER_FILE ? '. Further damage to this file is not logged' : '';
    this.options.log.warn(`${recording.path}, line ${line}, ${what}${last}`);
  }
}
