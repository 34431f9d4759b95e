import { changesBetween } from '../book/compare.js';
import type { OrderBook } from '../book/order-book.js';
import type { Side, SideName } from '../book/side.js';

export interface Audit {
  updateId: number;
  /** Levels of the fresh snapshot that both books vouch for. */
  compared: number;
  /** Levels that were missing, extra, or of another quantity. */
  mismatches: number;
  /** The first of them, with its true quantity. */
  example?: { side: SideName; price: string; qty: string };
}

/** Compares two books at the same update id, as deep as both vouch for. */
export function audit(held: OrderBook, fresh: OrderBook): Audit {
  const result: Audit = { updateId: fresh.updateId, compared: 0, mismatches: 0 };
  auditSide(held.bids, fresh.bids, result);
  auditSide(held.asks, fresh.asks, result);
  return result;
}

function auditSide(held: Side, fresh: Side, result: Audit): void {
  const worst = held.nearer(held.horizon, fresh.horizon);
  const expected = fresh.levels(Infinity, worst);
  const wrong = changesBetween(held.levels(Infinity, worst), expected, held.sign);
  result.compared += expected.count;
  result.mismatches += wrong.count;
  if (wrong.count > 0)
    result.example ??= { side: held.name, price: wrong.priceText(0), qty: wrong.qtyText(0) };
}
