import { changesUpTo } from '../../core/book/compare.js';
import { type Decimal, pack } from '../../core/book/decimal.js';
import { LevelList } from '../../core/book/level-list.js';
import type { Side } from '../../core/book/side.js';

/** Thousands of levels of many books at once would put a client behind. */
export const MAX_FILL_LEVELS = 500;

/**
 * How far the clients of a diff stream have been told one side of a book. Their books have no horizon, so they get no
 * level past ours. When ours deepens, the levels that it uncovers join the next diffs, or the market could move into
 * a hole that only the clients have.
 */
export class ToldSide {
  private horizon: Decimal | null;
  /** Clients have every level up to this price. */
  private edge: Decimal | null;

  constructor(side: Side) {
    this.horizon = this.edge = side.horizon;
  }

  /** False if the horizon has come nearer, so that clients hold levels which no diff will keep true. */
  follow(side: Side): boolean {
    const { horizon } = side;
    const isKept = side.nearer(horizon, this.horizon) === this.horizon;
    this.horizon = horizon;
    return isKept;
  }

  /** What clients are sent for `changes`, which `side` has just had. Call `follow` first. */
  tell(side: Side, changes: LevelList): LevelList {
    const { horizon, edge } = this;
    if (edge === null) return changes;
    const told = changesUpTo(changes, horizon, side.sign);
    if (edge !== horizon) told.append(this.uncover(side, edge));
    return told;
  }

  private uncover(side: Side, edge: Decimal): LevelList {
    const after = new Float64Array(2);
    pack(edge, after, 0);
    const page = new LevelList(MAX_FILL_LEVELS);
    side.readAfter(after, page, MAX_FILL_LEVELS);
    this.edge = page.count < MAX_FILL_LEVELS ? this.horizon : page.price(page.count - 1);
    return page;
  }
}
