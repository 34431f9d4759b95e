import type { Diff, OrderBook } from '../book/order-book.js';
import type { Audit } from '../sync/audit.js';
import { quote } from '../../util/text.js';
import type { BookAdmin } from './book-admin.js';
import { type BookListener, MarketBook } from './market-book.js';
import type { Provenance } from './provenance.js';
import { SimilarSymbols } from './similar-symbols.js';
import type { Problem } from './status.js';
import { type Stream, STREAMS } from './streams.js';
import type { Trade } from './trades.js';
import { Twins } from './twins.js';
import type { VenueCounts } from './venue-counts.js';
import {
  isLocal,
  joinName,
  type NameParts,
  needsCoinmPrefix,
  normalizeSymbol,
  readName,
  resolveName,
  splitName,
} from './symbol.js';

/** What a source of books tells about itself. */
export interface SourceHealth {
  readonly venue: string;
  readonly connected: boolean;
  /** Open connections to the exchange. */
  readonly connections: number;
  readonly weightUsed: number;
  readonly weightLimit: number;
  /** How the probes of its books have ended, if it sends any. */
  readonly probeCounts?: Readonly<Record<string, number>>;
  /** Unset unless it talks to the exchange itself. */
  readonly counts?: Readonly<VenueCounts>;
  /** How far the local clock is ahead of the exchange's, once that is known. */
  readonly clockOffsetMs?: number;
  /** Takes down the books that have run out of evidence, and brings back those that have it again. */
  review(now: number): void;
}

export interface MarketListener extends BookListener {
  onAdded(entry: MarketBook): void;
  /** The book has already announced its last status, whose reason is `removed`. */
  onRemoved(entry: MarketBook): void;
  /** The book's name has turned out to fit several symbols. `meant` are the books that whoever added it asked for. */
  onTwins(entry: MarketBook, meant: string[]): void;
  /** How long a diff took from its arrival until every output had it, and how old it was by the local clock. */
  onTiming(durationMs: number, lagMs: number): void;
}

const REVIEW_INTERVAL_MS = 100;

type Listeners = { [Event in keyof MarketListener]: MarketListener[Event][] };

/** The set of books. Sources write to it, outputs listen to it, and neither knows the other. */
export class Market implements BookListener {
  provenance: Provenance = 'exchange';
  /** What is served of each book. */
  streams: readonly Stream[] = STREAMS;
  /** The venue of names without a prefix, if there is one. */
  defaultVenue: string | undefined;
  /** Where there is no default venue, a ccxt name without a prefix means the exchange of this one. */
  ccxtVenue = 'spot';
  /** The books of the settings as they were written, which alone tells twins apart. */
  spellings: readonly string[] = [];
  readonly twins = new Twins();
  /** Unset where the books are fixed. */
  admin: BookAdmin | undefined;
  /** Ends the message about a book that is not here. */
  howToAddBooks = 'To add a book, name it in --symbols, or PUT /books/NAME with the admin token';
  /** Books that were added while running. Readiness does not wait for them. */
  readonly latecomers = new WeakSet<MarketBook>();
  /** Books that are kept only while clients ask for them. Readiness takes no notice of them. */
  readonly onDemand = new WeakSet<MarketBook>();
  readonly sources: SourceHealth[] = [];
  private reviewedAt = -Infinity;
  private readonly entries = new Map<string, MarketBook>();
  private readonly similar = new SimilarSymbols();
  private readonly listeners: Listeners = {
    onAdded: [],
    onRemoved: [],
    onTwins: [],
    onUpdate: [],
    onTop: [],
    onStatus: [],
    onAudit: [],
    onQuote: [],
    onTrade: [],
    onTradeGap: [],
    onTiming: [],
  };

  get books(): MarketBook[] {
    return [...this.entries.values()];
  }

  add(name: string): MarketBook {
    const entry = new MarketBook(name, this);
    this.entries.set(name, entry);
    this.similar.add(name);
    for (const listener of this.listeners.onAdded) listener(entry);
    return entry;
  }

  /** Its source must have stopped feeding it. */
  remove(entry: MarketBook): void {
    this.entries.delete(entry.name);
    this.similar.delete(entry.name);
    entry.goDown({ reason: 'removed' });
    for (const listener of this.listeners.onRemoved) listener(entry);
  }

  /** Call before answering anyone. After a pause of the process, a question can come ahead of the sources' timers. */
  review(now: number): void {
    if (now - this.reviewedAt < REVIEW_INTERVAL_MS) return;
    this.reviewedAt = now;
    for (const source of this.sources) source.review(now);
  }

  /** Looks a book up by its name, and no other spelling. */
  get(name: string): MarketBook | undefined {
    return this.entries.get(name);
  }

  /** Looks a book up by any spelling of its name. */
  find(name: string): MarketBook | undefined {
    return this.entries.get(name) ?? this.entries.get(this.nameOf(name));
  }

  /** The name of the book that `text` means, whether or not it is here. */
  nameOf(text: string): string {
    const { prefix, symbol } = this.read(text);
    return joinName(prefix, this.twins.symbolOf(prefix, symbol));
  }

  /** The prefix of a venue's books. */
  prefixOf(venue: string | undefined): string | undefined {
    return venue === this.defaultVenue ? undefined : venue;
  }

  /** What to tell someone whose name for a book fits several twins, if it does. */
  describeAmbiguity(text: string): string | undefined {
    const { prefix, symbol } = this.read(text);
    return this.twins.describeAmbiguity(prefix, symbol);
  }

  /** What to tell someone who asks for a book that `find` does not find. */
  describeMissing(text: string): string {
    const missing = `No book named ${quote(text)} is configured.`;
    const ambiguity = this.describeAmbiguity(text);
    if (ambiguity) return `${missing} ${ambiguity}`;
    const name = this.nameOf(text);
    const others = this.similar.of(name);
    const hint = others.length > 0 ? ` Did you mean ${others.join(' or ')}?` : '';
    return `${missing}${hint} ${this.howToAdd(name)}`;
  }

  /** How the settings spell each of these normalized names. One that is not in them stands for itself. */
  spellingsOf(names: readonly string[]): string[] {
    const byName = new Map<string, string[]>();
    for (const text of this.spellings) {
      const name = resolveName(text, this.defaultVenue);
      byName.set(name, [...(byName.get(name) ?? []), text]);
    }
    return names.flatMap((name) => byName.get(name) ?? name);
  }

  /** Call with what `twins.learn` returned. A book that has had a listing stays with its asset, under whatever name. */
  announceTwins(names: readonly string[]): void {
    for (const entry of names.flatMap((name) => this.entries.get(name) ?? [])) {
      const listed = entry.instrument?.exchangeSymbol;
      const asked = listed
        ? [joinName(splitName(entry.name).prefix, listed)]
        : this.spellingsOf([entry.name]);
      const meant = [...new Set(asked.map((text) => this.nameOf(text)))];
      for (const listener of this.listeners.onTwins) listener(entry, meant);
    }
  }

  private read(text: string): NameParts {
    const parts = readName(text, this.defaultVenue ?? this.ccxtVenue);
    const isCoinm = needsCoinmPrefix(parts) && !this.entries.has(normalizeSymbol(parts.symbol));
    return { prefix: this.prefixOf(isCoinm ? 'coinm' : parts.prefix), symbol: parts.symbol };
  }

  private howToAdd(name: string): string {
    if (this.provenance === 'replay') return 'To add a book, replay its recording too';
    if (isLocal(name)) return "To add a market, name it in --orders-markets, and in an edge's --symbols";
    return this.howToAddBooks;
  }

  listen<Event extends keyof MarketListener>(event: Event, listener: MarketListener[Event]): void {
    this.listeners[event].push(listener);
  }

  onUpdate(entry: MarketBook, book: OrderBook, diff: Diff): void {
    for (const listener of this.listeners.onUpdate) listener(entry, book, diff);
  }

  onTop(entry: MarketBook, book: OrderBook): void {
    for (const listener of this.listeners.onTop) listener(entry, book);
  }

  onStatus(entry: MarketBook, before: Problem | undefined): void {
    for (const listener of this.listeners.onStatus) listener(entry, before);
  }

  onAudit(entry: MarketBook, audit: Audit): void {
    for (const listener of this.listeners.onAudit) listener(entry, audit);
  }

  onQuote(entry: MarketBook): void {
    for (const listener of this.listeners.onQuote) listener(entry);
  }

  onTrade(entry: MarketBook, trade: Trade): void {
    for (const listener of this.listeners.onTrade) listener(entry, trade);
  }

  onTradeGap(entry: MarketBook, missed: number | null): void {
    for (const listener of this.listeners.onTradeGap) listener(entry, missed);
  }

  onTiming(durationMs: number, lagMs: number): void {
    for (const listener of this.listeners.onTiming) listener(durationMs, lagMs);
  }
}
