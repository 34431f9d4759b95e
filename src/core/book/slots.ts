import { type LevelList, QTY, STRIDE } from './level-list.js';

/** How far an insert looks for a vacant slot, either way, before it moves everything above it instead. */
const VACANCY_REACH = 32;
/** Up to this many doubles, a loop is cheaper than the call to `copyWithin`. */
const SHORT_MOVE = 32;
/** From this length, a side that grows at its far end is given vacant slots there. */
const LONG_SIDE = 1024;
const MIN_CAPACITY = 32;
const NO_RESTS = new Float64Array(0);
/** A vacant slot that sorts before every price. */
const BELOW_ALL = [-Infinity, 0];

/** Levels that are searched for together, and the scratch space for that. */
const BATCH = 32;
const keys = new Float64Array(BATCH);
const hints = new Int32Array(BATCH);

/**
 * The storage of one side: levels sorted by key, best last. A key is the price for bids and its negative for
 * asks.
 *
 * A removed level keeps its slot, with quantity 0, and an insert shifts its neighbours only as far as the next
 * such vacancy. Markets keep returning to the same prices, so most changes move little or nothing.
 */
export class Slots {
  /** Slots in use, vacant ones included. The last is never vacant. */
  length = 0;
  /** Slots that hold a level. */
  count = 0;
  /** Key and quantity of each slot, as nearest doubles. */
  private values: Float64Array;
  /** Their rests (see decimal.ts). Most books never have one, and never pay for the array. */
  private rests: Float64Array = NO_RESTS;
  private wide = false;

  constructor(
    private readonly sign: 1 | -1,
    capacity: number = 0,
  ) {
    this.values = new Float64Array(2 * Math.max(capacity, MIN_CAPACITY));
  }

  clone(): Slots {
    const arrays = { values: this.values.slice(), rests: this.rests.slice() };
    return Object.assign(new Slots(this.sign), this, arrays);
  }

  /** Sets each of the `count` levels packed in `data`, in order. Quantity 0 removes a level. */
  apply(data: Float64Array, count: number): void {
    for (let done = 0; done < count;) {
      const size = Math.min(BATCH, count - done);
      this.locate(data, done * STRIDE, size);
      const { values } = this;
      for (let i = 0; i < size; i++, done++) {
        const at = done * STRIDE;
        const hint = hints[i];
        const isNarrow = !this.wide && data[at + 1] === 0 && data[at + QTY + 1] === 0;
        if (values[2 * hint] === keys[i] && hint < this.length && isNarrow) {
          // The usual case: the price has its slot already.
          this.count += Number(data[at + QTY] !== 0) - Number(values[2 * hint + 1] !== 0);
          values[2 * hint + 1] = data[at + QTY];
        } else if (!this.set(data, at, hint)) break;
      }
    }
    while (this.length > 0 && this.isVacant(this.length - 1)) this.length--;
  }

  /** Adds the level packed at `data[at]`, which must be better than any held. */
  push(data: Float64Array, at: number): void {
    if (data[at + QTY] === 0) return;
    if (this.isFull) this.makeRoom();
    this.write(this.length++, data, at);
    this.count++;
  }

  /** Pushes the levels in `source`'s slots `start` to `end`. */
  append(source: Slots, start: number, end: number): void {
    const level = new Float64Array(STRIDE);
    for (let slot = start; slot < end; slot++) {
      source.read(slot, level, 0);
      this.push(level, 0);
    }
  }

  /** The slot of the worst level. There must be one. */
  get farthest(): number {
    let slot = 0;
    while (this.isVacant(slot)) slot++;
    return slot;
  }

  /** Removes all but the best `count` levels, and adds their removal to `changes`. */
  cutTo(count: number, changes: LevelList): void {
    changes.reserve(changes.count + this.count - count);
    for (let slot = 0; this.count > count; slot++) {
      if (this.isVacant(slot)) continue;
      this.values[2 * slot + 1] = 0;
      if (this.wide) this.rests[2 * slot + 1] = 0;
      this.read(slot, changes.data, STRIDE * changes.count++);
      this.count--;
    }
  }

  /** The first slot whose price is as good as the one packed at `data[at]`, or better. */
  seek(data: Float64Array, at: number): number {
    this.locate(data, at, 1);
    return this.settle(hints[0], data, at);
  }

  /** Negative, zero or positive as the slot's price is worse than, at or better than `data[at]`. */
  compare(slot: number, data: Float64Array, at: number): number {
    const difference = this.values[2 * slot] - data[at] * this.sign;
    if (difference !== 0) return difference < 0 ? -1 : 1;
    const restDifference = (this.wide ? this.rests[2 * slot] : 0) - data[at + 1] * this.sign;
    return restDifference < 0 ? -1 : restDifference > 0 ? 1 : 0;
  }

  isVacant(slot: number): boolean {
    return this.values[2 * slot + 1] === 0;
  }

  /** Packs the slot's level into `data[at]`. */
  read(slot: number, data: Float64Array, at: number): void {
    data[at] = this.values[2 * slot] * this.sign;
    data[at + 1] = this.wide ? this.rests[2 * slot] * this.sign : 0;
    data[at + QTY] = this.values[2 * slot + 1];
    data[at + QTY + 1] = this.wide ? this.rests[2 * slot + 1] : 0;
  }

  private get isFull(): boolean {
    return this.length * 2 === this.values.length;
  }

  /**
   * Finds roughly where each of `size` levels belongs, into `hints`. The binary searches advance side by side and
   * without a branch, so the processor overlaps them instead of mispredicting every other step.
   */
  private locate(data: Float64Array, at: number, size: number): void {
    const { values, sign } = this;
    for (let i = 0; i < size; i++) {
      keys[i] = data[at + i * STRIDE] * sign;
      hints[i] = 0;
    }
    for (let span = this.length; span > 1; span -= span >> 1) {
      const half = span >> 1;
      for (let i = 0; i < size; i++) {
        const slot = hints[i];
        hints[i] = slot + (half & -Number(values[(slot + half) << 1] <= keys[i]));
      }
    }
  }

  /** Walks from a hint to the exact slot. Inserts made since the hint was taken can have moved it a little. */
  private settle(slot: number, data: Float64Array, at: number): number {
    while (slot < this.length && this.compare(slot, data, at) < 0) slot++;
    while (slot > 0 && this.compare(slot - 1, data, at) >= 0) slot--;
    return slot;
  }

  /** False if it had to rearrange the slots first, which leaves the level unset and all hints stale. */
  private set(data: Float64Array, at: number, hint: number): boolean {
    const slot = this.settle(hint, data, at);
    const isPresent = data[at + QTY] !== 0;
    if (slot < this.length && this.compare(slot, data, at) === 0) {
      this.count += Number(isPresent) - Number(!this.isVacant(slot));
      this.write(slot, data, at);
    } else if (isPresent) {
      if (this.rearrangeFor(slot)) return false;
      this.write(this.open(slot), data, at);
      this.count++;
    }
    return true;
  }

  /** Prepares for an insert at `slot`, and says whether that took anything. */
  private rearrangeFor(slot: number): boolean {
    if (slot === 0 && this.length >= LONG_SIDE && !this.isVacant(0)) this.addHeadroom();
    else if (this.isFull) this.makeRoom();
    else return false;
    return true;
  }

  private write(slot: number, data: Float64Array, at: number): void {
    this.values[2 * slot] = data[at] * this.sign;
    this.values[2 * slot + 1] = data[at + QTY];
    if (!this.wide) {
      if (data[at + 1] === 0 && data[at + QTY + 1] === 0) return;
      this.rests = new Float64Array(this.values.length);
      this.wide = true;
    }
    this.rests[2 * slot] = data[at + 1] * this.sign;
    this.rests[2 * slot + 1] = data[at + QTY + 1];
  }

  /** Frees a slot for a level that sorts just before `slot`, and returns it. */
  private open(slot: number): number {
    const reach = Math.min(VACANCY_REACH, this.length - slot);
    for (let distance = 0; distance < reach; distance++) {
      const below = slot - 1 - distance;
      if (below >= 0 && this.isVacant(below)) {
        this.move(below, below + 1, slot);
        return slot - 1;
      }
      if (this.isVacant(slot + distance)) {
        this.move(slot + 1, slot, slot + distance);
        return slot;
      }
    }
    this.move(slot + 1, slot, this.length++);
    return slot;
  }

  private move(to: number, start: number, end: number): void {
    moveDoubles(this.values, 2 * to, 2 * start, 2 * end);
    if (this.wide) moveDoubles(this.rests, 2 * to, 2 * start, 2 * end);
  }

  /** Leaves at least a fifth of the slots free, by growing or by squeezing out the vacant ones. */
  private makeRoom(): void {
    if (this.count > this.length * 0.75) {
      const size = Math.max(2 * Math.ceil(this.length * 1.25), this.values.length);
      this.values = resized(this.values, size);
      if (this.wide) this.rests = resized(this.rests, size);
      return;
    }
    let kept = 0;
    for (let slot = 0; slot < this.length; slot++) {
      if (!this.isVacant(slot)) this.move(kept++, slot, slot + 1);
    }
    this.length = kept;
  }

  /** Puts vacant slots below the farthest level. Without them, each new farthest one would move the whole side. */
  private addHeadroom(): void {
    const added = this.length >> 6;
    if (2 * (this.length + added) > this.values.length) this.makeRoom();
    this.move(added, 0, this.length);
    this.length += added;
    for (let slot = 0; slot < added; slot++) this.values.set(BELOW_ALL, 2 * slot);
  }
}

function resized(array: Float64Array, size: number): Float64Array {
  const copy = new Float64Array(size);
  copy.set(array);
  return copy;
}

function moveDoubles(array: Float64Array, to: number, start: number, end: number): void {
  const shift = to - start;
  if (end - start > SHORT_MOVE) array.copyWithin(to, start, end);
  else if (shift < 0) for (let i = start; i < end; i++) array[i + shift] = array[i];
  else for (let i = end - 1; i >= start; i--) array[i + shift] = array[i];
}
