export type Side = 'bid' | 'ask';

export interface Level {
  readonly price: bigint;
  readonly quantity: bigint;
}

export const NO_LEVEL: Level = { price: 0n, quantity: 0n };

/**
 * A number wherever that is exact. Arrays of numbers are flat in memory, which spares the garbage
 * collector millions of small objects, and `<` and `>` compare the two forms exactly.
 */
type Compact = number | bigint;

function compact(units: bigint): Compact {
  const number = Number(units);
  return Number.isSafeInteger(number) ? number : units;
}

/** One side of a book. The best price is last, where most changes land and splicing is cheap. */
export class Ladder {
  private readonly prices: Compact[] = [];
  private readonly quantities: Compact[] = [];

  constructor(
    readonly side: Side,
    bestFirst: readonly Level[],
  ) {
    for (const { price, quantity } of bestFirst.toReversed()) {
      this.prices.push(compact(price));
      this.quantities.push(compact(quantity));
    }
  }

  get length(): number {
    return this.prices.length;
  }

  get best(): Level | undefined {
    return this.length > 0 ? this.levelAt(this.length - 1) : undefined;
  }

  get worstPrice(): bigint | undefined {
    return this.length > 0 ? BigInt(this.prices[0]) : undefined;
  }

  /** Whether some level is at a better price than this. */
  beats(price: bigint): boolean {
    if (this.length === 0) return false;
    const best = this.prices[this.length - 1];
    return this.side === 'bid' ? best > compact(price) : best < compact(price);
  }

  /** The best `depth` levels, best first. */
  top(depth = Infinity): Level[] {
    return Array.from({ length: Math.min(depth, this.length) }, (_, rank) =>
      this.levelAt(this.length - 1 - rank),
    );
  }

  has(price: bigint): boolean {
    const key = compact(price);
    return this.prices[this.indexOf(key)] === key;
  }

  /** Zero removes the level. Returns the quantity that was there before. */
  set(price: bigint, quantity: bigint): bigint {
    const key = compact(price);
    const index = this.indexOf(key);
    const present = this.prices[index] === key;
    const previous = present ? BigInt(this.quantities[index]) : 0n;
    if (present && quantity > 0n) {
      this.quantities[index] = compact(quantity);
    } else if (present) {
      this.prices.splice(index, 1);
      this.quantities.splice(index, 1);
    } else if (quantity > 0n) {
      this.prices.splice(index, 0, key);
      this.quantities.splice(index, 0, compact(quantity));
    }
    return previous;
  }

  private levelAt(index: number): Level {
    return { price: BigInt(this.prices[index]), quantity: BigInt(this.quantities[index]) };
  }

  /** Where `price` is, or would go. */
  private indexOf(price: Compact): number {
    const ascending = this.side === 'bid';
    let low = 0;
    let high = this.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (ascending ? this.prices[middle] < price : this.prices[middle] > price) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
