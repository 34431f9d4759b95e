import { Chart, type Span } from './candles/chart.js';
import type { Diff } from './diff.js';
import type { Instrument } from './instruments.js';
import type { Level, Side } from './ladder.js';
import { Random } from './random.js';
import { Rhythm, TICK_MS } from './rhythm.js';
import type { DecimalBook, DecimalLevel, SimulatedMarket, TrueCandle } from './simulated-market.js';
import { Tape, type Trade, type TradeIds } from './tape.js';
import { Timeline, type Moment } from './timeline.js';
import { Traders, type MarketShape } from './traders.js';
import { TrueBook, type Snapshot, type Top } from './true-book.js';
import { toUnits, trimmed } from './units.js';

export interface MarketSettings extends MarketShape {
  history: number;
  /** A `steady` book changes in every tick. A `random` one does in nearly all, and never pauses. */
  pace: 'random' | 'steady' | 'bursty';
  /** The distance between the update ids of a symbol's changes. Other symbols are taken to use those between. */
  idStep: number;
  tradeIds: TradeIds;
  now: () => number;
}

/** What happened in one tick. */
export interface Publication {
  diff: Diff | undefined;
  tops: Top[];
  trades: Trade[];
  time: number;
  /** Whether a stream that sends every `ms` does so in this tick. */
  isDue: (ms: number) => boolean;
}

type Sides = Pick<Snapshot, 'bids' | 'asks'>;

const CLOSED_STATUSES = new Set(['BREAK', 'END_OF_DAY', 'CLOSE']);
const STALE_BY_IDS = 1000;
/** More than any history holds, so that an id tells how many resets came before it. */
const IDS_PER_RESET = 5_000_000;

/** Inside, ids count the book's changes. They become the venue's ids on their way out. */
export class Market implements SimulatedMarket {
  paused = false;
  deepOnly = false;
  readonly seed: number;
  readonly symbol: string;
  readonly book: TrueBook;
  readonly tape: Tape;
  readonly chart: Chart;
  readonly now: () => number;
  /** Empty until the first one is published. */
  latestDiff: Diff;

  private readonly traders: Traders;
  /** Apart from the traders' generator, so that requests never alter the market's course. */
  private readonly snapshotTiming: Random;
  private readonly timeline: Timeline;
  private readonly rhythm: Rhythm | undefined;
  private changesDue: number;
  private quietTicks = 0;
  private ticks = 0;
  private lastSnapshotTick = -1;
  private resets = 0;
  private currentStatus = 'TRADING';
  private bookBeforeClosing: Sides | undefined;

  constructor(
    readonly instrument: Instrument,
    private readonly settings: MarketSettings,
  ) {
    const symbol = (this.symbol = instrument.name);
    this.now = settings.now;
    this.seed = settings.seed;
    this.rhythm = settings.pace === 'bursty' ? new Rhythm(settings.seed, instrument.course) : undefined;
    this.traders = new Traders(this.instrument, settings);
    this.book = new TrueBook(this.traders.openingBook(), settings.history);
    this.tape = new Tape(settings.history, instrument, settings.tradeIds);
    this.chart = new Chart(instrument, settings.seed, this.now);
    this.snapshotTiming = new Random(settings.seed, `${symbol} snapshots`);
    this.changesDue = this.drawChanges();
    const eventTime = this.now();
    this.timeline = new Timeline(this.book, settings.history, eventTime);
    const id = this.book.updateId;
    this.latestDiff = { symbol, eventTime, firstId: id, lastId: id, changes: [] };
  }

  get updateId(): number {
    return this.publicId(this.book.updateId);
  }

  get isSteady(): boolean {
    return !this.rhythm;
  }

  publicId(id: number): number {
    return id * this.settings.idStep - this.resets * IDS_PER_RESET;
  }

  /** From now on, ids are lower than those before. */
  resetIds(): void {
    if (this.updateId > 2 * IDS_PER_RESET) this.resets++;
  }

  steadyId(updateId: number): number {
    const resets = Math.round((this.book.updateId * this.settings.idStep - updateId) / IDS_PER_RESET);
    return updateId + Math.min(Math.max(resets, 0), this.resets) * IDS_PER_RESET;
  }

  /** Gives a message about the book at this id a time of its own, by which `truthAtTime` finds it. */
  stamp(id: number, now = this.now()): number {
    return this.timeline.stamp(id, now);
  }

  /** While a book is quiet, other symbols take the ids after its last one, and a snapshot shows the latest. */
  snapshotId(id: number): number {
    const taken = id === this.latestDiff.lastId ? this.quietTicks : 0;
    return this.publicId(id) + Math.min(taken, this.settings.idStep - 1);
  }

  get closed(): boolean {
    return this.bookBeforeClosing !== undefined;
  }

  get status(): string {
    return this.currentStatus;
  }

  set status(status: string) {
    this.currentStatus = status;
    if (CLOSED_STATUSES.has(status)) {
      this.bookBeforeClosing ??= this.book.snapshot();
      this.become({ bids: [], asks: [] });
      this.book.takeNews();
    } else if (this.bookBeforeClosing) {
      this.become(this.bookBeforeClosing);
      this.bookBeforeClosing = undefined;
    }
  }

  set(side: Side, price: string, quantity: string): void {
    this.place(side, this.parseLevel([price, quantity]));
    this.traders.follow(this.book);
  }

  replace({ bids, asks }: DecimalBook): void {
    this.become({ bids: bids.map(this.parseLevel), asks: asks.map(this.parseLevel) });
  }

  shift(levels: number): void {
    const [eaten, advancing] = levels > 0 ? (['ask', 'bid'] as const) : (['bid', 'ask'] as const);
    for (let step = 0; step < Math.abs(levels); step++) {
      const { best } = this.book.ladder(eaten);
      if (!best) break;
      this.traders.extend(this.book, eaten);
      this.place(advancing, best);
    }
    this.traders.follow(this.book);
  }

  truthAt(updateId: number, depth?: number): DecimalBook | undefined {
    if (!Number.isInteger(updateId)) return undefined;
    const snapshot = this.book.snapshotAt(this.innerId(updateId), depth);
    return (
      snapshot && { bids: snapshot.bids.map(this.formatLevel), asks: snapshot.asks.map(this.formatLevel) }
    );
  }

  candles(interval: string, span: Span): TrueCandle[] {
    return this.chart.candles(interval, span).map(({ openTime, open, high, low, close, volume }) => {
      const [o, h, l, c] = [open, high, low, close].map(this.instrument.prices.trimmed);
      return [openTime, o, h, l, c, trimmed(volume)];
    });
  }

  truthAtTime(eventTime: number, depth?: number): (DecimalBook & { updateId: number }) | undefined {
    const id = this.timeline.idStamped(eventTime);
    if (id === undefined) return undefined;
    const updateId = this.publicId(id);
    const truth = this.truthAt(updateId, depth);
    return truth && { updateId, ...truth };
  }

  passedAt(updateId: number, what: 'book' | 'top' = 'book'): number {
    return this.timeline.passedAt(this.innerId(updateId), what);
  }

  /** The book as it was at a time of `performance.now()`, as far back as the history goes. */
  snapshotAt(time: number, depth: number): Snapshot {
    return this.book.snapshotAt(this.timeline.idAt(time), depth) ?? this.book.snapshot(depth);
  }

  momentsSince(time: number): Moment[] {
    return this.timeline.since(time);
  }

  /**
   * Half of the time, the first after a tick runs part of the coming one, so that its id falls inside a diff. Later ones
   * do not, or a market that is ticked by hand would look like one whose stream has stopped.
   */
  snapshot(depth: number): Snapshot {
    const isFirst = this.lastSnapshotTick < this.ticks;
    this.lastSnapshotTick = this.ticks;
    const mayMove = this.moving && (this.rhythm?.isInBurst ?? true);
    if (isFirst && mayMove && this.changesDue > 1 && this.snapshotTiming.chance(0.5)) {
      this.trade(this.snapshotTiming.between(1, this.changesDue - 1));
    }
    return this.book.snapshot(depth);
  }

  /** A true snapshot of the past. Without a history, the seed still gives the opening book. */
  staleSnapshot(depth: number): Snapshot {
    const age = Math.min(STALE_BY_IDS, Math.ceil(this.settings.history / 2));
    const recent = age > 0 ? this.book.snapshotAt(this.book.updateId - age, depth) : undefined;
    return (
      recent ?? new Market(this.instrument, { ...this.settings, leaders: undefined }).book.snapshot(depth)
    );
  }

  tick(now: number, mayTrade: boolean): Publication {
    const elapsedMs = ++this.ticks * TICK_MS;
    const isDue = (ms: number): boolean => elapsedMs % ms < TICK_MS;
    if (this.moving && mayTrade && (this.rhythm?.advance() ?? true)) {
      this.trade(this.changesDue);
      this.changesDue = this.drawChanges();
    }
    const { changes, tops, takings } = this.book.takeNews();
    this.quietTicks = changes.length === 0 ? this.quietTicks + 1 : 0;
    if (changes.length === 0 || this.closed)
      return { diff: undefined, tops: [], trades: [], time: now, isDue };

    const lastId = this.book.updateId;
    this.latestDiff = {
      symbol: this.symbol,
      eventTime: this.stamp(lastId, now),
      firstId: lastId - changes.length + 1,
      lastId,
      changes,
    };
    this.timeline.add(lastId, tops.at(-1)?.updateId ?? 0, this.latestDiff.eventTime);
    const trades = this.tape.record(takings, now);
    this.chart.record(trades);
    return { diff: this.latestDiff, tops, trades, time: now, isDue };
  }

  private get moving(): boolean {
    return !this.paused && !this.closed;
  }

  private drawChanges(): number {
    return Math.max(this.traders.changesInNextTick(), this.settings.pace === 'steady' ? 1 : 0);
  }

  private trade(changes: number): void {
    this.changesDue -= changes;
    for (let done = 0; done < changes; done++) {
      if (this.deepOnly) this.traders.actBelowTop(this.book);
      else this.traders.act(this.book);
    }
  }

  private place(side: Side, { price, quantity }: Level): void {
    const opposite = this.book.ladder(side === 'bid' ? 'ask' : 'bid');
    const crosses = (other: Level): boolean => (side === 'bid' ? other.price <= price : other.price >= price);
    while (quantity > 0n && opposite.best && crosses(opposite.best)) {
      this.book.set(opposite.side, opposite.best.price, 0n);
    }
    this.book.set(side, price, quantity);
  }

  private become({ bids, asks }: Sides): void {
    this.removeAllBut('bid', bids);
    this.removeAllBut('ask', asks);
    for (const level of bids) this.place('bid', level);
    for (const level of asks) this.place('ask', level);
    this.traders.follow(this.book);
  }

  private removeAllBut(side: Side, kept: Level[]): void {
    const keptPrices = new Set(kept.map((level) => level.price));
    for (const { price } of this.book.ladder(side).top()) {
      if (!keptPrices.has(price)) this.book.set(side, price, 0n);
    }
  }

  private innerId(updateId: number): number {
    return Math.floor(this.steadyId(updateId) / this.settings.idStep);
  }

  private readonly parseLevel = ([price, quantity]: DecimalLevel): Level => ({
    price: this.instrument.prices.toUnits(price),
    quantity: toUnits(quantity),
  });

  private readonly formatLevel = ({ price, quantity }: Level): DecimalLevel => [
    this.instrument.prices.trimmed(price),
    trimmed(quantity),
  ];
}
