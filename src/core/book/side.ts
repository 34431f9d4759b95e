import { type Decimal, pack, unpack } from './decimal.js';
import { LevelList, STRIDE } from './level-list.js';
import { Slots } from './slots.js';

/** Far above any real book. It only keeps memory flat if an exchange never removes its far levels. */
export const MAX_LEVELS = 200_000;
/** Trimming to below the cap makes it rare. */
const KEPT_SHARE = 0.9;
const PAGE_LEVELS = 128;
const level = new Float64Array(STRIDE);

export type SideName = 'bid' | 'ask';

/** The bids or the asks of a book, and the horizon up to which every level is known. */
export class Side {
  /** 1 where a higher price is better, -1 where a lower one is. */
  readonly sign: 1 | -1;
  private slots: Slots;
  private bounded = false;
  private readonly packedHorizon = new Float64Array(2);

  constructor(
    readonly name: SideName,
    private readonly maxLevels: number = MAX_LEVELS,
    /** It holds only so many levels, and knows all up to the last of them. */
    readonly window: number = Infinity,
  ) {
    this.sign = name === 'bid' ? 1 : -1;
    this.slots = new Slots(this.sign);
  }

  /** Levels held, those past the horizon included. */
  get count(): number {
    return this.slots.count;
  }

  get isBounded(): boolean {
    return this.bounded;
  }

  /** The worst price up to which every level is known, or `null` if the whole side is. */
  get horizon(): Decimal | null {
    const { slots } = this;
    if (slots.count < this.window) return this.bounded ? unpack(this.packedHorizon, 0) : null;
    slots.read(slots.farthest, level, 0);
    return unpack(level, 0);
  }

  /** Whether the best level held is certain to be the exchange's best. */
  get topIsVerified(): boolean {
    return !this.bounded || this.reaches(this.packedHorizon);
  }

  /** Whether some level is as good as the packed `price`. */
  reaches(price: Float64Array): boolean {
    const { slots } = this;
    return slots.length > 0 && slots.compare(slots.length - 1, price, 0) >= 0;
  }

  /** Replaces the side with `levels`, best first. If they were `cutOff`, the last one is the horizon. */
  load(levels: LevelList, cutOff: boolean): void {
    this.slots = new Slots(this.sign, levels.count + (levels.count >> 4));
    for (let i = levels.count - 1; i >= 0; i--) this.slots.push(levels.data, i * STRIDE);
    this.setHorizon(cutOff && levels.count > 0 ? levels.price(levels.count - 1) : null);
  }

  /** Sets each level to its new quantity. Zero removes it. Levels that leave the window join `changes`, as zeros. */
  apply(changes: LevelList): void {
    const { slots } = this;
    slots.apply(changes.data, changes.count);
    if (slots.count > this.window) slots.cutTo(this.window, changes);
    else if (slots.count > this.maxLevels) this.dropFarthest();
  }

  /** Packs the best level into `list`, which is left empty if the side is. */
  readBest(list: LevelList): void {
    const { slots } = this;
    list.count = slots.length > 0 ? 1 : 0;
    if (slots.length > 0) slots.read(slots.length - 1, list.data, 0);
  }

  /** Up to `limit` levels, best first, none worse than `worst`. By default, those that are verified. */
  levels(limit: number = Infinity, worst: Decimal | null = this.horizon): LevelList {
    const list = new LevelList(Math.min(limit, this.count));
    this.collect(list, limit, this.slots.length, this.firstSlotWithin(worst));
    return list;
  }

  /** The same a page at a time, so that a caller can stop or pause. The side must not change meanwhile. */
  *pages(limit: number = Infinity, worst: Decimal | null = this.horizon): Generator<LevelList> {
    const last = this.firstSlotWithin(worst);
    for (let above = this.slots.length, left = limit; above > last && left > 0; left -= PAGE_LEVELS) {
      const size = Math.min(left, PAGE_LEVELS);
      const page = new LevelList(size);
      above = this.collect(page, size, above, last);
      if (page.count > 0) yield page;
    }
  }

  /** Fills `list`, which must have room, up to `limit` with the verified levels that follow the packed `price`. */
  readAfter(price: Float64Array | undefined, list: LevelList, limit: number): void {
    const { slots } = this;
    const last = this.bounded ? slots.seek(this.packedHorizon, 0) : 0;
    this.collect(list, limit, price ? slots.seek(price, 0) : slots.length, last);
  }

  clone(): Side {
    const copy = new Side(this.name, this.maxLevels, this.window);
    copy.slots = this.slots.clone();
    copy.setHorizon(this.horizon);
    return copy;
  }

  /**
   * Takes on what `older`, the same side at the same update id, knows past this side's horizon. If it
   * vouched for more, so does this side from now on.
   */
  extendWith(older: Side): void {
    const horizon = this.horizon;
    if (horizon === null) return;
    const merged = new Slots(this.sign, Math.max(this.count, older.count) + (this.count >> 4));
    merged.append(older.slots, 0, older.firstSlotWithin(horizon));
    merged.append(this.slots, this.firstSlotWithin(horizon), this.slots.length);
    this.slots = merged;
    if (this.nearer(horizon, older.horizon) === horizon) this.setHorizon(older.horizon);
  }

  /** Of two horizons, the one closer to the top. */
  nearer(a: Decimal | null, b: Decimal | null): Decimal | null {
    if (a === null || b === null) return a ?? b;
    return a > b === (this.sign === 1) ? a : b;
  }

  /** Adds to `list` the levels below the slot `above`, down to the slot `last`. Returns where to go on from. */
  private collect(list: LevelList, limit: number, above: number, last: number): number {
    const { slots } = this;
    while (above > last && list.count < limit) {
      if (!slots.isVacant(--above)) slots.read(above, list.data, STRIDE * list.count++);
    }
    return above;
  }

  private firstSlotWithin(worst: Decimal | null): number {
    if (worst === null) return 0;
    const packed = new Float64Array(2);
    pack(worst, packed, 0);
    return this.slots.seek(packed, 0);
  }

  /** A window is its own horizon. */
  setHorizon(price: Decimal | null): void {
    this.bounded = price !== null && this.window === Infinity;
    if (price !== null) pack(price, this.packedHorizon, 0);
  }

  private dropFarthest(): void {
    const horizon = this.horizon;
    this.load(this.levels(Math.ceil(this.maxLevels * KEPT_SHARE), null), true);
    this.setHorizon(this.nearer(horizon, this.horizon));
  }
}
