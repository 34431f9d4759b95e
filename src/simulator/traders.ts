import type { Instrument } from './instruments.js';
import type { Level, Side } from './ladder.js';
import { Random } from './random.js';
import type { Snapshot, TrueBook } from './true-book.js';

export interface MarketShape {
  seed: number;
  /** The least number of levels on a side. */
  levels: number;
  /** The mean number of level changes in a tick. */
  activity: number;
  /** The market that sets each pair's price: the first that listed it. Exchanges that share this stay close. */
  leaders?: Map<string, Traders>;
}

const SIDES = ['bid', 'ask'] as const;
/** Fast enough to pass 100 levels in well under a minute. */
const PRICE_MOVES_PER_TICK = 0.8;
const WITH_THE_TREND = 0.85;
const FAR_QUOTES = 0.1;
const MEAN_TICKS_FROM_TOP = 8;
const CANCELLATIONS = 0.3;
/** The shallowest snapshot and the narrowest stream of any exchange hold so many levels. */
const ALWAYS_SEEN_LEVELS = 5;

/**
 * The random order flow of one symbol. Bids rest at or below a wandering fair price and asks above it.
 * Levels that the price has passed are taken before anything new is quoted, so the book never crosses.
 */
export class Traders {
  private readonly random: Random;
  private readonly moveChance: number;
  private readonly leader: Traders | undefined;
  private fairPrice: bigint;
  private trend = 1n;
  private movesLeftInTrend = 0;

  constructor(
    private readonly instrument: Instrument,
    private readonly shape: MarketShape,
  ) {
    this.random = new Random(shape.seed, instrument.course);
    this.moveChance = Math.min(0.25, PRICE_MOVES_PER_TICK / shape.activity);
    this.leader = shape.leaders?.get(instrument.priceKey);
    if (!this.leader) shape.leaders?.set(instrument.priceKey, this);
    this.fairPrice = this.leadingPrice() ?? instrument.openingPrice;
  }

  openingBook(): Snapshot {
    // Above 2^32, like real ids, to catch a client that keeps them in 32 bits.
    const updateId = this.random.between(5e9, 9e10);
    return { updateId, bids: this.openingSide('bid'), asks: this.openingSide('ask') };
  }

  changesInNextTick(): number {
    return Math.floor(2 * this.shape.activity * this.random.next() + this.random.next());
  }

  /** Changes exactly one level. */
  act(book: TrueBook): void {
    if (this.takePassedLevel(book) || this.keepDepth(book)) return;
    this.quote(book);
    if (this.random.chance(this.moveChance)) this.moveFairPrice();
  }

  /** Changes the size of one level close behind the best. A side with only one level is left alone. */
  actBelowTop(book: TrueBook): void {
    const side = this.random.chance(0.5) ? 'bid' : 'ask';
    const levels = book.ladder(side).top(ALWAYS_SEEN_LEVELS);
    if (levels.length < 2) return;
    const { price, quantity } = levels[this.random.between(1, levels.length - 1)];
    const drawn = this.quantity();
    book.set(side, price, drawn === quantity ? drawn + this.instrument.lotSize : drawn);
  }

  /** Adds a level behind the worst one. False when bids have reached zero. */
  extend(book: TrueBook, side: Side): boolean {
    const { worstPrice } = book.ladder(side);
    const price = worstPrice ? this.behind(side, worstPrice, this.gap()) : this.touch(side);
    if (price <= 0n) return false;
    book.set(side, price, this.quantity());
    return true;
  }

  /** Carries on from wherever a script has left the book. */
  follow(book: TrueBook): void {
    const bid = book.ladder('bid').best;
    const ask = book.ladder('ask').best;
    if (ask && ask.price < this.touch('ask')) this.fairPrice = ask.price - this.instrument.tickSize;
    if (bid && bid.price > this.fairPrice) this.fairPrice = bid.price;
  }

  private openingSide(side: Side): Level[] {
    const levels: Level[] = [];
    let price = this.touch(side);
    while (levels.length < this.shape.levels * 1.1 && price > 0n) {
      levels.push({ price, quantity: this.quantity() });
      price = this.behind(side, price, this.gap());
    }
    return levels;
  }

  private takePassedLevel(book: TrueBook): boolean {
    for (const side of SIDES) {
      const ladder = book.ladder(side);
      const best = ladder.beats(this.touch(side)) ? ladder.best : undefined;
      if (best) {
        book.set(side, best.price, 0n);
        return true;
      }
    }
    return false;
  }

  private keepDepth(book: TrueBook): boolean {
    for (const side of SIDES) {
      const ladder = book.ladder(side);
      if (ladder.length <= this.shape.levels && this.extend(book, side)) return true;
      if (ladder.length > this.shape.levels * 1.25 + 10 && ladder.worstPrice !== undefined) {
        book.set(side, ladder.worstPrice, 0n);
        return true;
      }
    }
    return false;
  }

  private quote(book: TrueBook): void {
    const ticks = this.random.chance(FAR_QUOTES)
      ? this.random.between(0, this.shape.levels)
      : Math.floor(-MEAN_TICKS_FROM_TOP * Math.log(1 - this.random.next()));
    const bidFits = this.behind('bid', this.fairPrice, ticks) > 0n;
    const side = this.random.chance(0.5) && bidFits ? 'bid' : 'ask';
    const price = this.behind(side, this.touch(side), ticks);
    const cancel = this.random.chance(CANCELLATIONS) && book.ladder(side).has(price);
    book.set(side, price, cancel ? 0n : this.quantity());
  }

  private moveFairPrice(): void {
    if (this.movesLeftInTrend-- <= 0) this.startTrend();
    const direction = this.random.chance(WITH_THE_TREND) ? this.trend : -this.trend;
    const price = (this.leadingPrice() ?? this.fairPrice) + direction * this.instrument.tickSize;
    if (price > 0n) this.fairPrice = price;
  }

  private leadingPrice(): bigint | undefined {
    const price = this.leader?.fairPrice;
    return price && price - (price % this.instrument.tickSize);
  }

  /** Heads home once the price is a tenth away from it, so a long run stays lifelike. */
  private startTrend(): void {
    const { openingPrice } = this.instrument;
    const tenthsAway = ((this.fairPrice - openingPrice) * 10n) / openingPrice;
    const up = tenthsAway === 0n ? this.random.chance(0.5) : tenthsAway < 0n;
    this.trend = up ? 1n : -1n;
    this.movesLeftInTrend = this.random.between(300, 700);
  }

  private touch(side: Side): bigint {
    return side === 'bid' ? this.fairPrice : this.fairPrice + this.instrument.tickSize;
  }

  private behind(side: Side, price: bigint, ticks: number): bigint {
    const distance = BigInt(ticks) * this.instrument.tickSize;
    return side === 'bid' ? price - distance : price + distance;
  }

  private gap(): number {
    return this.random.chance(CANCELLATIONS) ? 2 : 1;
  }

  /** Many small levels and a few large ones. */
  private quantity(): bigint {
    const size = this.random.next();
    const lots = 1 + Math.floor(4 * this.instrument.typicalLots * size * size * size);
    return BigInt(lots) * this.instrument.lotSize;
  }
}
