import { STRIDE } from '../book/level-list.js';
import type { Side } from '../book/side.js';

/** A price halfway through a side's verified levels. Once the top is past it, the horizon is near. */
export class HorizonMarker {
  private readonly price: Float64Array | undefined;

  constructor(private readonly side: Side) {
    const verified = side.levels();
    const at = (verified.count >> 1) * STRIDE;
    this.price = verified.count > 0 ? verified.data.slice(at, at + 2) : undefined;
  }

  get isPassed(): boolean {
    const { side, price } = this;
    if (!side.isBounded) return false;
    return price === undefined || !side.reaches(price);
  }
}
