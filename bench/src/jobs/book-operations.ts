import { LevelList, QTY } from '../../../dist/core/book/level-list.js';
import { type Diff, OrderBook, type Snapshot } from '../../../dist/core/book/order-book.js';
import { Random } from '../../../dist/simulator/random.js';
import type { Job, JobFactory } from '../harness/job.js';
import { ArraySide, BaselineBook, type BaselineSideClass, MapSide } from '../peers/baseline-sides.js';
import type { Level, Sides } from '../traffic/wire.js';
import { sidesOf } from './depthgate-book.js';

export const OPERATIONS = [
  'update near the top',
  'update anywhere',
  'best bid and ask',
  'snapshot load',
  'mixed',
] as const;

export interface Workload {
  operation: (typeof OPERATIONS)[number];
  /** On each side. */
  levels: number;
}

/** `Input` is the contender's own form of a decoded diff or snapshot. */
interface Implementation<Book, Input> {
  convert(sides: Sides): Input;
  load(snapshot: Input): Book;
  apply(book: Book, diff: Input): void;
  /** Reads price and quantity of both best levels, and writes them into `into`. */
  best(book: Book, into: Float64Array): void;
  top(book: Book, limit: number): unknown;
  sides(book: Book): Sides;
}

const DIFFS = 500;
const CHANGES_PER_SIDE = 10;
const BEST_READS = 100_000;
const MID_CENTS = 6_000_000;
/** The mean distance from the top, in ticks, of a change that is near it. */
const NEAR_TICKS = 40;
const DIFFS_PER_DEPTH_READ = 10;
const DEPTH_READ = 20;

const depthgate: Implementation<OrderBook, Diff & Snapshot> = {
  convert: toDepthgate,
  load: (snapshot) => new OrderBook(snapshot),
  apply: (book, diff) => book.apply(diff),
  best({ bestBid, bestAsk }, into) {
    into[0] = bestBid.data[0];
    into[1] = bestBid.data[QTY];
    into[2] = bestAsk.data[0];
    into[3] = bestAsk.data[QTY];
  },
  top: ({ bids, asks }, limit) => [bids.levels(limit), asks.levels(limit)],
  sides: sidesOf,
};

function toDepthgate({ bids, asks }: Sides): Diff & Snapshot {
  const toList = (levels: Level[]): LevelList => {
    const list = new LevelList(levels.length);
    for (const [price, qty] of levels) list.pushText(price.toFixed(8), qty.toFixed(8));
    return list;
  };
  const ids = { firstId: 0, lastId: 0, updateId: 0, time: 0 };
  return { ...ids, bids: toList(bids), asks: toList(asks), bidsCutOff: false, asksCutOff: false };
}

function baseline(Side: BaselineSideClass): Implementation<BaselineBook, Sides> {
  return {
    convert: (sides) => sides,
    load: (snapshot) => new BaselineBook(Side, snapshot),
    apply: (book, diff) => book.apply(diff),
    best({ bids, asks }, into) {
      into[0] = bids.bestPrice();
      into[1] = bids.bestQty();
      into[2] = asks.bestPrice();
      into[3] = asks.bestQty();
    },
    top: (book, limit) => book.top(limit),
    sides: (book) => book.top(Infinity),
  };
}

/** Every other tick holds a level, and half of all changes are removals, so the book keeps its size. */
function generate({ operation, levels }: Workload): { snapshot: Sides; diffs: Sides[] } {
  const random = new Random(1, operation);
  const sides = (ticks: () => number[], qty: () => number): Sides => ({
    bids: ticks().map((tick) => [(MID_CENTS - 1 - tick) / 100, qty()]),
    asks: ticks().map((tick) => [(MID_CENTS + 1 + tick) / 100, qty()]),
  });
  const qty = (): number => random.between(1, 1e6) / 1e4;
  const anywhere = (): number => random.between(0, 2 * levels - 1);
  const near = (): number => Math.floor(-NEAR_TICKS * Math.log(random.between(1, 1e9) / 1e9)) % (2 * levels);
  const farShare = { 'update anywhere': 1, mixed: 0.1 }[operation as string] ?? 0;
  const changedTicks = (): number[] => {
    const ticks = new Set<number>();
    while (ticks.size < CHANGES_PER_SIDE) ticks.add(random.chance(farShare) ? anywhere() : near());
    return [...ticks].sort((a, b) => a - b);
  };
  return {
    snapshot: sides(() => Array.from({ length: levels }, (_, i) => 2 * i), qty),
    diffs: Array.from({ length: DIFFS }, () => sides(changedTicks, () => (random.chance(0.5) ? 0 : qty()))),
  };
}

function jobFor<Book, Input>(contender: Implementation<Book, Input>, workload: Workload): Job {
  const generated = generate(workload);
  const snapshot = contender.convert(generated.snapshot);
  const diffs = generated.diffs.map((diff) => contender.convert(diff));
  // Results are stored where the compiler must assume that someone reads them.
  const best = new Float64Array(4);
  const books: Book[] = [];
  const reads: unknown[] = [];

  const update = (): void => {
    for (const diff of diffs) contender.apply(books[0], diff);
  };
  const readBest = (): void => {
    // The changing index keeps the read from being hoisted out of the loop.
    for (let i = 0; i < BEST_READS; i++) contender.best(books[i & 1], best);
  };
  const load = (): void => {
    books[0] = contender.load(snapshot);
  };
  const mixed = (): void => {
    for (let i = 0; i < diffs.length; i++) {
      contender.apply(books[0], diffs[i]);
      contender.best(books[0], best);
      if (i % DIFFS_PER_DEPTH_READ === 0) reads[0] = contender.top(books[0], DEPTH_READ);
    }
  };
  const changes = DIFFS * 2 * CHANGES_PER_SIDE;
  const { run, units } = {
    'update near the top': { run: update, units: changes },
    'update anywhere': { run: update, units: changes },
    'best bid and ask': { run: readBest, units: BEST_READS },
    'snapshot load': { run: load, units: 2 * workload.levels },
    mixed: { run: mixed, units: changes },
  }[workload.operation];

  return {
    units,
    prepare() {
      if (run !== load) books[0] = books[1] = contender.load(snapshot);
      return { run, outcome: () => contender.sides(books[0]) };
    },
  };
}

export const BOOKS: Record<string, (workload: Workload) => Job> = {
  depthgate: (workload) => jobFor(depthgate, workload),
  'map and sorted prices': (workload) => jobFor(baseline(MapSide), workload),
  'sorted array of levels': (workload) => jobFor(baseline(ArraySide), workload),
};

export const createJob: JobFactory<Workload> = (contender, workload) => BOOKS[contender](workload);
