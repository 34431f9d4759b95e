import { type Decimal, formatPacked, pack, packNumber, packText, unpack } from './decimal.js';

/** Doubles per level: a packed price, then a packed quantity. */
export const STRIDE = 4;
export const QTY = 2;

export type LevelText = [price: string, qty: string];

/** Levels in the order they were added: what a diff, a snapshot or a query carries. */
export class LevelList {
  data: Float64Array;
  count = 0;

  constructor(capacity: number = 0) {
    this.data = new Float64Array(capacity * STRIDE);
  }

  /** The levels that fill `data`, which is not copied. */
  static over(data: Float64Array): LevelList {
    return Object.assign(new LevelList(), { data, count: data.length / STRIDE });
  }

  /** Empties the list and makes room for `capacity` levels. */
  reset(capacity: number): void {
    this.count = 0;
    if (this.data.length < capacity * STRIDE) this.data = new Float64Array(capacity * STRIDE);
  }

  push(price: Decimal, qty: Decimal): void {
    const at = this.roomForOne();
    pack(price, this.data, at);
    pack(qty, this.data, at + QTY);
    this.count++;
  }

  /** False, with nothing added, if either text is not an exact decimal. */
  pushText(price: string, qty: string): boolean {
    const at = this.roomForOne();
    if (!packText(price, this.data, at) || !packText(qty, this.data, at + QTY)) return false;
    this.count++;
    return true;
  }

  /** The same for the texts of JSON numbers, which may have an exponent, as `4.321e-10` has. */
  pushNumbers(price: string, qty: string): boolean {
    const at = this.roomForOne();
    if (!packNumber(price, this.data, at) || !packNumber(qty, this.data, at + QTY)) return false;
    this.count++;
    return true;
  }

  append({ data, count }: LevelList): void {
    this.reserve(this.count + count);
    this.data.set(data.subarray(0, count * STRIDE), this.count * STRIDE);
    this.count += count;
  }

  /** Puts the level at `index` of `from` at `position`, and moves those from there on back. */
  insert(position: number, from: LevelList, index: number): void {
    const end = this.roomForOne();
    const { data } = this;
    const at = position * STRIDE;
    if (at < end) data.copyWithin(at + STRIDE, at, end);
    for (let i = 0; i < STRIDE; i++) data[at + i] = from.data[index * STRIDE + i];
    this.count++;
  }

  remove(position: number): void {
    this.data.copyWithin(position * STRIDE, (position + 1) * STRIDE, this.count-- * STRIDE);
  }

  setQty(position: number, from: LevelList, index: number): void {
    for (let i = QTY; i < STRIDE; i++) this.data[position * STRIDE + i] = from.data[index * STRIDE + i];
  }

  /** Adds the price at `index` of `from`, with quantity 0. */
  pushRemoval(from: LevelList, index: number): void {
    this.insert(this.count, from, index);
    const at = (this.count - 1) * STRIDE + QTY;
    this.data[at] = this.data[at + 1] = 0;
  }

  isRemoval(index: number): boolean {
    return this.data[index * STRIDE + QTY] === 0;
  }

  price(index: number): Decimal {
    return unpack(this.data, index * STRIDE);
  }

  qty(index: number): Decimal {
    return unpack(this.data, index * STRIDE + QTY);
  }

  hasFinePrice(index: number): boolean {
    const at = index * STRIDE;
    return !Number.isInteger(this.data[at]) || !Number.isInteger(this.data[at + 1]);
  }

  priceText(index: number): string {
    return formatPacked(this.data, index * STRIDE);
  }

  qtyText(index: number): string {
    return formatPacked(this.data, index * STRIDE + QTY);
  }

  /** Negative, zero or positive as the price at `index` is below, at or above `other`'s at `otherIndex`. */
  comparePrice(index: number, other: LevelList, otherIndex: number): number {
    const a = index * STRIDE;
    const b = otherIndex * STRIDE;
    return this.data[a] - other.data[b] || this.data[a + 1] - other.data[b + 1];
  }

  sameQty(index: number, other: LevelList, otherIndex: number): boolean {
    const a = index * STRIDE + QTY;
    const b = otherIndex * STRIDE + QTY;
    return this.data[a] === other.data[b] && this.data[a + 1] === other.data[b + 1];
  }

  toText(): LevelText[] {
    return Array.from({ length: this.count }, (_, i) => [this.priceText(i), this.qtyText(i)]);
  }

  clone(): LevelList {
    const copy = new LevelList(this.count);
    copy.data.set(this.data.subarray(0, this.count * STRIDE));
    copy.count = this.count;
    return copy;
  }

  /** Makes room for `capacity` levels, and keeps those that it has. */
  reserve(capacity: number): void {
    if (capacity * STRIDE <= this.data.length) return;
    const grown = new Float64Array(Math.max(capacity * STRIDE, 2 * this.data.length));
    grown.set(this.data);
    this.data = grown;
  }

  private roomForOne(): number {
    this.reserve(this.count + 1);
    return this.count * STRIDE;
  }
}
