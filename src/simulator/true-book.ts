import { Ladder, type Level, type Side } from './ladder.js';

export interface Snapshot {
  updateId: number;
  bids: Level[];
  asks: Level[];
}

export interface Change extends Level {
  readonly side: Side;
  readonly previous: bigint;
}

export interface Top {
  updateId: number;
  bid: Level | undefined;
  ask: Level | undefined;
}

export interface Taking extends Level {
  isBuy: boolean;
}

/** What has happened to a book since it was last asked. */
export interface News {
  changes: Change[];
  tops: Top[];
  /** What was taken from the best levels. */
  takings: Taking[];
}

/** A book at one update id. */
class Position {
  readonly bid: Ladder;
  readonly ask: Ladder;
  updateId: number;

  constructor({ updateId, bids, asks }: Snapshot) {
    this.updateId = updateId;
    this.bid = new Ladder('bid', bids);
    this.ask = new Ladder('ask', asks);
  }

  snapshot(depth?: number): Snapshot {
    return { updateId: this.updateId, bids: this.bid.top(depth), asks: this.ask.top(depth) };
  }
}

/** The exchange's own book, which can be read as it was at any of the last `history` update ids. */
export class TrueBook {
  private readonly present: Position;
  private readonly openingId: number;
  /** A ring of the latest changes, by the update id that each one took. */
  private readonly log: Change[] = [];
  /** Stays where the last look-up left it, so reading ids in order costs one step each. */
  private past: Position | undefined;
  private news: News = { changes: [], tops: [], takings: [] };

  constructor(
    opening: Snapshot,
    private readonly history: number,
  ) {
    this.present = new Position(opening);
    this.openingId = opening.updateId;
  }

  get updateId(): number {
    return this.present.updateId;
  }

  get oldestId(): number {
    return Math.max(this.openingId, this.updateId - this.history);
  }

  ladder(side: Side): Omit<Ladder, 'set'> {
    return this.present[side];
  }

  /** Takes one update id. */
  set(side: Side, price: bigint, quantity: bigint): void {
    const ladder = this.present[side];
    const change = { side, price, quantity, previous: ladder.set(price, quantity) };
    const updateId = ++this.present.updateId;
    if (this.history > 0) this.log[this.slotOf(updateId)] = change;
    this.news.changes.push(change);
    if (!ladder.beats(price) && quantity !== change.previous) {
      this.news.tops.push({ updateId, bid: this.present.bid.best, ask: this.present.ask.best });
      const taken = change.previous - quantity;
      if (taken > 0n) this.news.takings.push({ price, quantity: taken, isBuy: side === 'ask' });
    }
  }

  takeNews(): News {
    const { news } = this;
    this.news = { changes: [], tops: [], takings: [] };
    return news;
  }

  snapshot(depth?: number): Snapshot {
    return this.present.snapshot(depth);
  }

  snapshotAt(updateId: number, depth?: number): Snapshot | undefined {
    if (updateId === this.updateId) return this.snapshot(depth);
    if (!Number.isInteger(updateId) || updateId < this.oldestId || updateId > this.updateId) return undefined;
    if (!this.past || this.past.updateId < this.oldestId) this.past = new Position(this.snapshot());

    const { past } = this;
    while (past.updateId > updateId) {
      const { side, price, previous } = this.log[this.slotOf(past.updateId--)];
      past[side].set(price, previous);
    }
    while (past.updateId < updateId) {
      const { side, price, quantity } = this.log[this.slotOf(++past.updateId)];
      past[side].set(price, quantity);
    }
    return past.snapshot(depth);
  }

  private slotOf(updateId: number): number {
    return (updateId - this.openingId - 1) % this.history;
  }
}
