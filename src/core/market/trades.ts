import { LevelList, STRIDE } from '../book/level-list.js';

export interface Trade {
  /** One more than the trade before. */
  id: number;
  /** The exchange's id, which is the one served, where `id` only counts the trades received. */
  label?: string;
  /** In epoch ms. */
  time: number;
  /** Whether the taker bought. */
  isBuy: boolean;
  /** It uses up an id, but is no trade. */
  isVoid: boolean;
  /** One level: the price and the quantity. */
  level: LevelList;
  /** The frame as it came. Kept only while recording. */
  raw?: Buffer;
}

export function emptyTrade(): Trade {
  return { id: 0, time: 0, isBuy: false, isVoid: false, level: new LevelList(1) };
}

export const KEPT_TRADES = 1000;
/** A UUID has 36 characters. */
export const MAX_LABEL_LENGTH = 64;
const [ID, TIME, IS_BUY, LEVEL] = [0, 1, 2, 3];
const RECORD = LEVEL + STRIDE;

/** The labels of a log's trades, and the slot of each. */
class Labels {
  readonly bySlot: string[] = [];
  readonly slots = new Map<string, number>();

  put(slot: number, label: string): void {
    const dropped = this.bySlot[slot];
    if (this.slots.get(dropped) === slot) this.slots.delete(dropped);
    this.bySlot[slot] = label;
    this.slots.set(label, slot);
  }
}

/** A book's latest trades, in one array that grows with them. */
export class TradeLog {
  /** All that were ever added. */
  count = 0;
  /** Places at which some were lost. */
  gaps = 0;
  private records = new Float64Array(0);
  private held = 0;
  private next = 0;
  /** Unset where trades have no labels. */
  private labels: Labels | undefined;

  add({ id, label, time, isBuy, level }: Trade): void {
    if (label !== undefined) (this.labels ??= new Labels()).put(this.next, label);
    if (this.next * RECORD === this.records.length) this.grow();
    const { records } = this;
    const at = this.next * RECORD;
    records[at + ID] = id;
    records[at + TIME] = time;
    records[at + IS_BUY] = isBuy ? 1 : 0;
    for (let i = 0; i < STRIDE; i++) records[at + LEVEL + i] = level.data[i];
    this.next = (this.next + 1) % KEPT_TRADES;
    this.held = Math.min(this.held + 1, KEPT_TRADES);
    this.count++;
  }

  /** Oldest first. */
  newest(limit: number): Trade[] {
    return this.slice(Math.max(this.held - limit, 0), limit);
  }

  /** Those that follow `id`, or `undefined` if it is older than all that are held, or from other ids altogether. */
  after(id: number, limit: number): Trade[] | undefined {
    let rank = this.held;
    while (rank > 0 && this.records[this.placeOf(rank - 1) + ID] > id) rank--;
    // One a little ahead may have come from another replica.
    const isKnown = rank > 0 && id - this.records[this.placeOf(this.held - 1) + ID] <= KEPT_TRADES;
    return isKnown ? this.slice(rank, limit) : undefined;
  }

  /** Those that follow the trade with this label, or `undefined` if it is not held. */
  afterLabel(label: string, limit: number): Trade[] | undefined {
    const slot = this.labels?.slots.get(label);
    if (slot === undefined) return undefined;
    return this.slice(((slot - this.slotOf(0) + KEPT_TRADES) % KEPT_TRADES) + 1, limit);
  }

  clear(): void {
    this.held = this.next = 0;
    this.labels = undefined;
  }

  private slotOf(rank: number): number {
    return (this.next - this.held + rank + KEPT_TRADES) % KEPT_TRADES;
  }

  private placeOf(rank: number): number {
    return this.slotOf(rank) * RECORD;
  }

  private slice(from: number, limit: number): Trade[] {
    const { records } = this;
    return Array.from({ length: Math.min(limit, this.held - from) }, (_, i) => {
      const at = this.placeOf(from + i);
      const level = LevelList.over(records.slice(at + LEVEL, at + RECORD));
      return {
        id: records[at + ID],
        label: this.labels?.bySlot[at / RECORD],
        time: records[at + TIME],
        isBuy: records[at + IS_BUY] === 1,
        isVoid: false,
        level,
      };
    });
  }

  private grow(): void {
    const grown = new Float64Array(Math.min(4 * this.next + 16, KEPT_TRADES) * RECORD);
    grown.set(this.records);
    this.records = grown;
  }
}
