import { unavailable } from './errors.js';

export interface OnDemandOptions<T> {
  /** In the plural, for the error at the bound. */
  what: string;
  max: number;
  idleMs: number;
  open(key: string): T;
  close(value: T, key: string): void;
}

/** Something that stays open until it is released. */
export interface Held<T> {
  value: T;
  /** May be called more than once. */
  release(): void;
}

interface Slot<T> {
  value: T;
  holders: number;
  usedAt: number;
}

const SWEEP_MS = 1000;

/** Opens a thing at its first use, and closes it once nobody has used or held it for the idle time. */
export class OnDemand<T> {
  private readonly slots = new Map<string, Slot<T>>();
  private readonly sweeper = setInterval(() => this.sweep(), SWEEP_MS).unref();

  constructor(private readonly options: OnDemandOptions<T>) {}

  get size(): number {
    return this.slots.size;
  }

  hasRoomFor(key: string): boolean {
    return this.slots.has(key) || this.slots.size < this.options.max;
  }

  /** Throws an `HttpError` at the bound. Nothing is closed to make room, as that could go round and round. */
  use(key: string): T {
    return this.slotOf(key).value;
  }

  /** Like `use`. The idle time starts when the last holder lets go. */
  hold(key: string): Held<T> {
    const slot = this.slotOf(key);
    let isHeld = true;
    slot.holders++;
    return {
      value: slot.value,
      release() {
        if (!isHeld) return;
        isHeld = false;
        slot.holders--;
        slot.usedAt = performance.now();
      },
    };
  }

  /** Closes it now, held or not. */
  drop(key: string): void {
    const slot = this.slots.get(key);
    if (!slot) return;
    this.slots.delete(key);
    this.options.close(slot.value, key);
  }

  /** At shutdown. What is open ends with its source. */
  close(): void {
    clearInterval(this.sweeper);
  }

  private slotOf(key: string): Slot<T> {
    const { what, max, idleMs } = this.options;
    if (!this.hasRoomFor(key)) {
      const message = `The gateway follows ${max} ${what} on demand, and no more. One is dropped after ${idleMs / 1000} s without use`;
      throw unavailable(message, 30);
    }
    let slot = this.slots.get(key);
    if (!slot) this.slots.set(key, (slot = { value: this.options.open(key), holders: 0, usedAt: 0 }));
    slot.usedAt = performance.now();
    return slot;
  }

  private sweep(): void {
    const before = performance.now() - this.options.idleMs;
    for (const [key, { holders, usedAt }] of this.slots)
      if (holders === 0 && usedAt <= before) this.drop(key);
  }
}
