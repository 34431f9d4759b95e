import { LevelList, STRIDE } from './level-list.js';
import type { Side } from './side.js';

/** The worst price that a window had before a diff. */
const edge = new Float64Array(2);

/** The best verified levels of a side. It follows a diff at a cost that depends on the diff, and hardly on the depth. */
export class DepthWindow {
  readonly levels: LevelList;
  /** What the last `catchUp` changed, best first. A level that is gone, or has only left the window, has quantity 0. */
  readonly changes = new LevelList();
  private readonly unseen = new LevelList();

  constructor(
    readonly side: Side,
    private readonly depth: number,
  ) {
    // With room for what a diff adds before the far end is cut off, as growing would double it.
    this.levels = new LevelList(Math.ceil(1.125 * Math.min(depth, side.count)));
    side.readAfter(undefined, this.levels, depth);
  }

  /** Call with each diff's levels, once the side has them. Returns how many wait for `catchUp`. */
  note(diff: LevelList): number {
    this.unseen.append(diff);
    return this.unseen.count;
  }

  /** Takes in the diffs that were noted. Returns the number of its changes. */
  catchUp(): number {
    const { levels, changes, depth } = this;
    const wasEmpty = levels.count === 0;
    changes.count = 0;
    if (!wasEmpty) {
      for (let i = 0; i < edge.length; i++) edge[i] = levels.data[(levels.count - 1) * STRIDE + i];
      this.take(this.unseen);
    }
    this.unseen.count = 0;
    for (let i = depth; i < levels.count; i++) changes.pushRemoval(levels, i);
    const kept = (levels.count = Math.min(levels.count, depth));
    if (kept === depth) return changes.count;
    levels.reserve(Math.min(depth, this.side.count));
    this.side.readAfter(wasEmpty ? undefined : edge, levels, depth);
    for (let i = kept; i < levels.count; i++) changes.insert(changes.count, levels, i);
    return changes.count;
  }

  /** It goes best first, so that a level's position is final once it is reached. */
  private take(diff: LevelList): void {
    const { levels, changes } = this;
    for (const index of this.withinReach(diff)) {
      const position = this.positionOf(diff, index);
      if (position >= this.depth) return;
      const isShown = position < levels.count && levels.comparePrice(position, diff, index) === 0;
      if (isShown ? levels.sameQty(position, diff, index) : diff.isRemoval(index)) continue;
      if (!isShown) levels.insert(position, diff, index);
      else if (diff.isRemoval(index)) levels.remove(position);
      else levels.setQty(position, diff, index);
      changes.insert(changes.count, diff, index);
    }
  }

  /** The indexes of the levels that are no worse than the worst shown, best first. Of one price, the last counts. */
  private withinReach(diff: LevelList): number[] {
    const { levels } = this;
    const { sign } = this.side;
    const indexes: number[] = [];
    let isSorted = true;
    for (let i = 0; i < diff.count; i++) {
      if (sign * diff.comparePrice(i, levels, levels.count - 1) < 0) continue;
      isSorted &&= indexes.length === 0 || sign * diff.comparePrice(indexes[indexes.length - 1], diff, i) > 0;
      indexes.push(i);
    }
    if (isSorted) return indexes;
    return indexes
      .sort((a, b) => sign * diff.comparePrice(b, diff, a) || b - a)
      .filter((index, i) => i === 0 || diff.comparePrice(index, diff, indexes[i - 1]) !== 0);
  }

  /** The number of shown levels that are better than this one of the diff. */
  private positionOf(diff: LevelList, index: number): number {
    let low = 0;
    for (let high = this.levels.count; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.side.sign * this.levels.comparePrice(middle, diff, index) > 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
