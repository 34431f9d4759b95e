import { LevelList, STRIDE } from './level-list.js';
import { Side } from './side.js';

/** The changes that take a book from update id `firstId - 1` to `lastId`. */
export interface Diff {
  firstId: number;
  lastId: number;
  /** On futures, the `lastId` of the diff before this one. Negative or absent where the exchange does not say. */
  previousId?: number;
  /** When the exchange sent it, in epoch ms. */
  time: number;
  /** When its last change was made, if the exchange says. */
  transactionTime?: number;
  bids: LevelList;
  asks: LevelList;
  /** The frame as it came. Kept only while recording. */
  raw?: Buffer;
  /** Whether `book`, which has just had this diff, has the checksum that came with it. */
  agreesWith?(book: OrderBook): boolean;
}

/** The best levels of a book at one update id, best first. */
export interface Snapshot {
  updateId: number;
  time: number;
  /** When its last change was made, if the exchange says. */
  transactionTime?: number;
  bids: LevelList;
  asks: LevelList;
  /** Whether the side may go on past its last level. */
  bidsCutOff: boolean;
  asksCutOff: boolean;
  /** Set where diffs keep only so many levels of each side. The last one is then the horizon, and moves with them. */
  window?: number;
}

/** Decoders reuse their diff, so whoever keeps one takes a copy. */
export function cloneDiff<D extends Diff>(diff: D): D {
  return { ...diff, bids: diff.bids.clone(), asks: diff.asks.clone() };
}

/** Two sides at one update id. It applies what it is given: sequence checks belong to `sync/`. */
export class OrderBook {
  readonly bids: Side;
  readonly asks: Side;
  /** The best level of each side: a list of one, or of none. */
  readonly bestBid = new LevelList(1);
  readonly bestAsk = new LevelList(1);
  // A field that starts as `undefined` makes V8 allocate for each large number stored in it.
  updateId = 0;
  time = 0;
  transactionTime = 0;
  /** A matching engine's book can be crossed, by one user's own orders. An exchange's cannot. */
  mayCross = false;

  constructor(snapshot: Snapshot, maxLevels?: number) {
    this.bids = new Side('bid', maxLevels, snapshot.window);
    this.asks = new Side('ask', maxLevels, snapshot.window);
    this.bids.load(snapshot.bids, snapshot.bidsCutOff);
    this.asks.load(snapshot.asks, snapshot.asksCutOff);
    this.updateId = snapshot.updateId;
    this.time = snapshot.time;
    this.transactionTime = snapshot.transactionTime ?? snapshot.time;
    this.refreshTop();
  }

  /** See `Snapshot.window`. */
  get window(): number | undefined {
    return this.bids.window < Infinity ? this.bids.window : undefined;
  }

  get isCrossed(): boolean {
    const { bestBid, bestAsk } = this;
    return (
      bestBid.count > 0 && bestAsk.count > 0 && bestBid.comparePrice(0, bestAsk, 0) >= 0 && !this.mayCross
    );
  }

  get topIsVerified(): boolean {
    return this.bids.topIsVerified && this.asks.topIsVerified;
  }

  /** Returns whether a best price or quantity changed. */
  apply(diff: Diff): boolean {
    this.bids.apply(diff.bids);
    this.asks.apply(diff.asks);
    this.updateId = diff.lastId;
    this.time = diff.time;
    this.transactionTime = diff.transactionTime ?? diff.time;
    return this.refreshTop();
  }

  /** Takes on what `older`, at the same update id, knows past this book's horizons. */
  extendWith(older: OrderBook): void {
    this.bids.extendWith(older.bids);
    this.asks.extendWith(older.asks);
    this.refreshTop();
  }

  private refreshTop(): boolean {
    const bidChanged = refreshBest(this.bids, this.bestBid);
    return refreshBest(this.asks, this.bestAsk) || bidChanged;
  }
}

export function isSameTop(a: Pick<OrderBook, 'bestBid' | 'bestAsk'>, b: typeof a): boolean {
  return sameBest(a.bestBid, b.bestBid) && sameBest(a.bestAsk, b.bestAsk);
}

const current = new LevelList(1);

function refreshBest(side: Side, best: LevelList): boolean {
  side.readBest(current);
  if (sameBest(current, best)) return false;
  best.count = current.count;
  for (let i = 0; i < STRIDE; i++) best.data[i] = current.data[i];
  return true;
}

function sameBest(a: LevelList, b: LevelList): boolean {
  if (a.count !== b.count) return false;
  return a.count === 0 || (a.comparePrice(0, b, 0) === 0 && a.sameQty(0, b, 0));
}
