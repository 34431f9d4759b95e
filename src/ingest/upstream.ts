import type { BookAdmin, Declined } from '../core/market/book-admin.js';
import type { MarketBook } from '../core/market/market-book.js';
import type { Market } from '../core/market/market.js';
import {
  isPattern,
  isValidName,
  joinName,
  matcherOf,
  type NameParts,
  normalizeSymbol,
  readName,
  splitName,
} from '../core/market/symbol.js';
import { sharedAttempt } from '../util/shared-attempt.js';
import { StartError } from '../util/start-error.js';
import { quote } from '../util/text.js';
import { UsageError } from '../util/usage-error.js';
import { isVenueName, VENUE_NAMES, type VenueName, VENUES } from '../exchanges/registry.js';
import type { Addresses, Listed } from '../exchanges/adapter.js';
import type { Source } from './source.js';
import type { SourceSettings } from './sync-strategy.js';
import type { TrafficObserver } from './transport/traffic-observer.js';
import { WeightBudget } from './transport/weight-budget.js';

export interface UpstreamOptions extends Omit<SourceSettings, keyof Addresses | 'venueName' | 'observer'> {
  /** The venue of names without a prefix. */
  defaultVenue: VenueName;
  /** Asked once for each venue, when it is first needed. */
  addressesOf: (venue: VenueName) => Promise<Addresses>;
  /** Makes what sees a venue's traffic, if anything does. */
  observerOf?: (venue: VenueName) => TrafficObserver;
  /** No book is added by request or by a pattern beyond so many. */
  maxBooks: number;
}

interface Added {
  entry: MarketBook;
  isNew: boolean;
}

/** All exchanges: leads each book to the source of its venue. */
export class Upstream implements BookAdmin {
  private readonly sources = new Map<VenueName, Promise<Source>>();
  private readonly opened = new Map<VenueName, Source>();
  private readonly budgets = new Map<string, WeightBudget>();
  private isRunning = false;

  constructor(
    private readonly market: Market,
    private readonly options: UpstreamOptions,
  ) {
    market.defaultVenue = options.defaultVenue;
    market.admin = this;
    market.listen('onTwins', (entry, meant) => this.replace(entry, meant));
  }

  /**
   * Takes the books of the settings, which are kept whether or not the exchange lists them. A pattern stands for the
   * symbols that trade now. If that cannot be told, or they are none or too many, it rejects and takes no book.
   */
  async load(names: string[]): Promise<void> {
    for (const name of await this.expand(this.market.spellingsOf(names))) {
      const place = this.locate(name, splitName(name));
      if ('cause' in place) throw new RangeError(place.message);
      (await this.sourceOf(place.venue)).add(place.symbol);
    }
  }

  /** All that a venue lists now, in the order of its symbols. */
  async list(venue: VenueName): Promise<[symbol: string, listed: Listed][]> {
    const listing = await (await this.sourceOf(venue)).listing.list();
    if ('failure' in listing) throw new StartError(`Cannot list the symbols of ${venue}: ${listing.failure}`);
    return [...listing].sort(([a], [b]) => (a < b ? -1 : 1));
  }

  start(): void {
    this.isRunning = true;
    for (const source of this.opened.values()) source.start();
  }

  close(): void {
    this.isRunning = false;
    for (const source of this.opened.values()) source.close();
  }

  /** A book that was there on demand is kept from now on. */
  async add(name: string): Promise<Added | Declined> {
    const outcome = await this.follow(name, false);
    if ('cause' in outcome) return outcome;
    this.market.onDemand.delete(outcome.entry);
    outcome.entry.maxSnapshotDepth = Infinity;
    return outcome;
  }

  /** Like `add`, but a new book is among the market's `onDemand`. */
  addOnDemand(name: string): Promise<Added | Declined> {
    return this.follow(name, true);
  }

  private async follow(name: string, isOnDemand: boolean): Promise<Added | Declined> {
    const place = this.locate(name);
    if ('cause' in place) return place;
    const settled = this.settledAnswer(name);
    if (settled) return settled;

    const { venue, symbol } = place;
    const source = await this.sourceOf(venue);
    const listing = await source.listing.lookUp(readName(name, this.options.defaultVenue).symbol);
    if ('failure' in listing) {
      const message = `Cannot check that ${venue} lists ${symbol}: ${listing.failure}`;
      return { cause: 'exchange-unavailable', message };
    }
    const { problem } = listing;
    if (problem?.reason === 'unknown-symbol') {
      return { cause: 'unknown-symbol', message: `On ${venue}, ${problem.detail ?? ''}` };
    }
    // Other requests may have been served meanwhile.
    const overtaken = this.settledAnswer(name);
    if (overtaken) return overtaken;
    // Only the listing tells whether the symbol has twins, and so what the book's name is.
    const entry = source.add(splitName(this.market.nameOf(name)).symbol);
    this.market.latecomers.add(entry);
    if (isOnDemand) this.market.onDemand.add(entry);
    this.options.log.info({ symbol: entry.name }, `${entry.name} was added`);
    return { entry, isNew: true };
  }

  remove(name: string): Declined | undefined {
    const place = this.locate(name);
    if ('cause' in place) return place;
    this.opened.get(place.venue)?.remove(place.symbol);
    return undefined;
  }

  private replace(entry: MarketBook, meant: string[]): void {
    const { market, opened, options } = this;
    const source = opened.get((splitName(entry.name).prefix ?? options.defaultVenue) as VenueName);
    for (const name of meant.filter((name) => !market.get(name))) {
      const added = source?.add(splitName(name).symbol);
      if (added && market.latecomers.has(entry)) market.latecomers.add(added);
    }
    if (!meant.includes(entry.name)) this.remove(entry.name);
  }

  /** Puts the books that each pattern matches in its place. */
  private async expand(names: string[]): Promise<Set<string>> {
    const { defaultVenue, maxBooks, log } = this.options;
    const listings = new Map<VenueName, [string, Listed][]>();
    const spellings: string[] = [];
    for (const name of names) {
      const { prefix, symbol: pattern } = splitName(this.market.nameOf(name));
      const venue = prefix ?? defaultVenue;
      if (!isPattern(pattern) || !isVenueName(venue)) {
        spellings.push(name);
        continue;
      }
      const listing = listings.get(venue) ?? (await this.list(venue));
      listings.set(venue, listing);
      const matches = matcherOf(pattern);
      const found = listing.filter(
        ([symbol, { halt, exchangeSymbol }]) =>
          halt === undefined && isValidName(symbol) && matches(normalizeSymbol(exchangeSymbol)),
      );
      if (found.length === 0) {
        throw new UsageError(
          `${quote(name)} matches no symbol that trades on ${venue}. See depthgate symbols --venue ${venue}`,
        );
      }
      log.info({ venue }, `${name} matches ${found.length} of the symbols that trade on ${venue}`);
      for (const [symbol] of found) spellings.push(joinName(venue, symbol));
    }
    // The listings have shown which symbols have twins.
    const books = new Set(spellings.map((text) => this.market.nameOf(text)));
    if (listings.size === 0 || books.size <= maxBooks) return books;
    throw new UsageError(
      `With its patterns, --symbols comes to ${books.size} books. Narrow them, or raise --max-books from ${maxBooks}`,
    );
  }

  /** The answer to `add`, if it does not depend on the exchange. */
  private settledAnswer(name: string): { entry: MarketBook; isNew: false } | Declined | undefined {
    const entry = this.market.find(name);
    if (entry) return { entry, isNew: false };
    const { maxBooks } = this.options;
    const count = [...this.opened.values()].reduce((sum, source) => sum + source.size, 0);
    const message = `The gateway keeps ${count} books. Remove one, or raise --max-books from ${maxBooks}`;
    return count >= maxBooks ? { cause: 'too-many-books', message } : undefined;
  }

  private locate(
    name: string,
    { prefix: venue = this.options.defaultVenue, symbol }: NameParts = splitName(this.market.nameOf(name)),
  ): { venue: VenueName; symbol: string } | Declined {
    if (!isVenueName(venue)) {
      const message = `Only books of ${VENUE_NAMES.join(', ')} can be added or removed, not of ${quote(venue)}`;
      return { cause: 'bad-name', message };
    }
    const message = `${quote(name)} is not a symbol such as BTCUSDT or usdm:BTCUSDT`;
    return isValidName(symbol) ? { venue, symbol } : { cause: 'bad-name', message };
  }

  /** A source contacts its exchange only once it has a book, or is asked something. */
  sourceOf(name: VenueName): Promise<Source> {
    return sharedAttempt(this.sources, name, () => this.open(name));
  }

  private async open(venueName: VenueName): Promise<Source> {
    const { market, options } = this;
    const adapter = VENUES[venueName];
    // Most commands have no need of the engine, so it is loaded only here.
    const { Source } = await import('./source.js');
    const addresses = await options.addressesOf(venueName);
    const log = options.log.child({ venue: venueName });
    const settings = { ...options, ...addresses, venueName, log, observer: options.observerOf?.(venueName) };
    const { weightPool = venueName, weightLimit = Infinity } = adapter.rest ?? {};
    const budget = this.budgets.get(weightPool) ?? new WeightBudget(weightLimit);
    this.budgets.set(weightPool, budget);
    const source = new Source(market, adapter, settings, budget);
    this.opened.set(venueName, source);
    if (this.isRunning) source.start();
    return source;
  }
}
