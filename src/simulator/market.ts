import type { Diff } from './diff.js';
import { describeInstrument, type Instrument } from './instruments.js';
import type { Level, Side } from './ladder.js';
import { Random } from './random.js';
import { Tape, type Trade } from './tape.js';
import { Traders, type MarketShape } from './traders.js';
import { TrueBook, type Snapshot, type Top } from './true-book.js';
import { toUnits, trimmed } from './units.js';
import type { Venue } from './venues.js';
import type { Wire } from './wire.js';

export type DecimalLevel = [price: string, quantity: string];

/** Best first. */
export interface DecimalBook {
  bids: DecimalLevel[];
  asks: DecimalLevel[];
}

/** Scripted changes enter the true book at once, and go out with the next tick. */
export interface SimulatedMarket {
  readonly updateId: number;
  /** Whatever is taken from a best level is a trade. */
  readonly tape: Pick<Tape, 'lastId' | 'truthOf'>;
  /** No random moves: a quiet symbol. */
  paused: boolean;
  /** `BREAK`, `END_OF_DAY` and `CLOSE` empty the book in silence. Under any other status data flows. */
  status: string;
  /** Zero removes the level. Levels of the other side that it would cross are removed first. */
  set(side: Side, price: string, quantity: string): void;
  replace(book: DecimalBook): void;
  /** Moves the price up through `levels` asks, or down through bids if negative. */
  shift(levels: number): void;
  truthAt(updateId: number, depth?: number): DecimalBook | undefined;
  /** When, by `performance.now()`, the book moved past this id, or only its best levels did. Infinity if not yet. */
  passedAt(updateId: number, what?: 'book' | 'top'): number;
  /** The book just after the diff with this event time. */
  truthAtTime(eventTime: number, depth?: number): (DecimalBook & { updateId: number }) | undefined;
}

export interface MarketSettings extends MarketShape {
  history: number;
  venue: Venue;
  now: () => number;
}

export interface Publication {
  diff: Diff;
  tops: Top[];
  trades: Trade[];
}

type Sides = Pick<Snapshot, 'bids' | 'asks'>;

const CLOSED_STATUSES = new Set(['BREAK', 'END_OF_DAY', 'CLOSE']);
const STALE_BY_IDS = 1000;

/** Inside, ids count the book's changes. They become the venue's ids on their way out. */
export class Market implements SimulatedMarket {
  paused = false;
  readonly instrument: Instrument;
  readonly book: TrueBook;
  readonly tape: Tape;
  readonly wire: Wire;
  readonly now: () => number;
  /** Empty until the first one is published. */
  latestDiff: Diff;

  private readonly traders: Traders;
  /** Apart from the traders' generator, so that requests never alter the market's course. */
  private readonly snapshotTiming: Random;
  private readonly idsByEventTime = new Map<number, number>();
  /** When each diff of the history was made, and the last id in it that changed the best levels. */
  private readonly timeline: { lastId: number; at: number; topId: number }[] = [];
  private changesDue: number;
  private quietTicks = 0;
  private tickedAt = 0;
  private currentStatus = 'TRADING';
  private bookBeforeClosing: Sides | undefined;

  constructor(
    readonly symbol: string,
    private readonly settings: MarketSettings,
  ) {
    this.wire = settings.venue.wire;
    this.now = settings.now;
    this.instrument = describeInstrument(symbol, settings.seed);
    this.traders = new Traders(this.instrument, settings);
    this.book = new TrueBook(this.traders.openingBook(), settings.history);
    this.tape = new Tape(settings.history, !settings.venue.hasTradeHistory);
    this.snapshotTiming = new Random(settings.seed, `${symbol} snapshots`);
    this.changesDue = this.traders.changesInNextTick();
    const id = this.book.updateId;
    this.latestDiff = { symbol, eventTime: this.now(), firstId: id, lastId: id, changes: [] };
  }

  get updateId(): number {
    return this.publicId(this.book.updateId);
  }

  publicId(id: number): number {
    return id * this.settings.venue.idStep;
  }

  /** While a book is quiet, other symbols take the ids after its last one, and a snapshot shows the latest. */
  snapshotId(id: number): number {
    const taken = id === this.latestDiff.lastId ? this.quietTicks : 0;
    return this.publicId(id) + Math.min(taken, this.settings.venue.idStep - 1);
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
    this.place(side, parseLevel([price, quantity]));
    this.traders.follow(this.book);
  }

  replace({ bids, asks }: DecimalBook): void {
    this.become({ bids: bids.map(parseLevel), asks: asks.map(parseLevel) });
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
    const snapshot = this.book.snapshotAt(Math.floor(updateId / this.settings.venue.idStep), depth);
    return snapshot && { bids: snapshot.bids.map(formatLevel), asks: snapshot.asks.map(formatLevel) };
  }

  truthAtTime(eventTime: number, depth?: number): (DecimalBook & { updateId: number }) | undefined {
    const id = this.idsByEventTime.get(eventTime);
    if (id === undefined) return undefined;
    const updateId = this.publicId(id);
    const truth = this.truthAt(updateId, depth);
    return truth && { updateId, ...truth };
  }

  passedAt(updateId: number, what: 'book' | 'top' = 'book'): number {
    const id = Math.floor(updateId / this.settings.venue.idStep);
    const reached = this.timeline.findLastIndex(({ lastId }) => lastId <= id);
    const later = this.timeline.slice(reached + 1);
    return later.find(({ topId }) => what === 'book' || topId > id)?.at ?? Infinity;
  }

  /** The book as it was at a time of `performance.now()`, as far back as the history goes. */
  snapshotAt(time: number, depth: number): Snapshot {
    const next = this.timeline.findLastIndex(({ at }) => at <= time) + 1;
    const id = next > 0 ? this.timeline[next - 1].lastId : this.book.oldestId;
    return this.book.snapshotAt(Math.max(id, this.book.oldestId), depth) ?? this.book.snapshot(depth);
  }

  /** Half of the time, runs part of the coming tick first, so that the id falls inside its diff. */
  snapshot(depth: number): Snapshot {
    if (this.moving && this.changesDue > 1 && this.snapshotTiming.chance(0.5)) {
      this.trade(this.snapshotTiming.between(1, this.changesDue - 1));
    }
    return this.book.snapshot(depth);
  }

  /** A true snapshot of the past. Without a history, the seed still gives the opening book. */
  staleSnapshot(depth: number): Snapshot {
    const age = Math.min(STALE_BY_IDS, Math.ceil(this.settings.history / 2));
    const recent = age > 0 ? this.book.snapshotAt(this.book.updateId - age, depth) : undefined;
    return recent ?? new Market(this.symbol, this.settings).book.snapshot(depth);
  }

  tick(now: number): Publication | undefined {
    if (this.moving) {
      this.trade(this.changesDue);
      this.changesDue = this.traders.changesInNextTick();
    }
    const { changes, tops, takings } = this.book.takeNews();
    this.quietTicks = changes.length === 0 ? this.quietTicks + 1 : 0;
    if (changes.length === 0 || this.closed) return undefined;

    const lastId = this.book.updateId;
    const previous = this.latestDiff.eventTime;
    // Each diff has a time of its own, by which it can be looked up.
    let eventTime = now < this.tickedAt ? now : Math.max(now, previous + 1);
    while (this.idsByEventTime.has(eventTime)) eventTime++;
    this.tickedAt = now;
    this.latestDiff = {
      symbol: this.symbol,
      eventTime,
      firstId: lastId - changes.length + 1,
      lastId,
      changes,
    };
    this.rememberTime(eventTime, lastId, tops.at(-1)?.updateId ?? 0);
    return { diff: this.latestDiff, tops, trades: this.tape.record(takings, now) };
  }

  private get moving(): boolean {
    return !this.paused && !this.closed;
  }

  private trade(changes: number): void {
    this.changesDue -= changes;
    for (let done = 0; done < changes; done++) this.traders.act(this.book);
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

  private rememberTime(eventTime: number, updateId: number, topId: number): void {
    const { timeline } = this;
    timeline.push({ lastId: updateId, at: performance.now(), topId });
    while (timeline[0].lastId < this.book.oldestId) timeline.shift();
    this.idsByEventTime.set(eventTime, updateId);
    for (const [time, id] of this.idsByEventTime) {
      if (id >= this.book.oldestId) break;
      this.idsByEventTime.delete(time);
    }
  }
}

function parseLevel([price, quantity]: DecimalLevel): Level {
  return { price: toUnits(price), quantity: toUnits(quantity) };
}

function formatLevel({ price, quantity }: Level): DecimalLevel {
  return [trimmed(price), trimmed(quantity)];
}
