import { formatDecimal } from '../core/book/decimal.js';
import type { OrderRequest, PlacementView } from './order.js';
import { OrderRefusal } from './refusal.js';

/** The first answer for an idempotency key, if the retry asks for the same order. */
export function sameOrRefuse(
  first: PlacementView,
  { market, type, price, quantity, gtt }: OrderRequest,
): PlacementView {
  const { order } = first;
  const isSame =
    order.market === market &&
    order.type === type &&
    order.price === formatDecimal(price) &&
    order.quantity === formatDecimal(quantity) &&
    order.expiresAt === (gtt === undefined ? null : order.createdAt + gtt);
  if (isSame) return first;
  throw new OrderRefusal(
    'IDEMPOTENCY_KEY_REUSED',
    `This Idempotency-Key placed the order ${order.id}, which differs from this one. Use a new key for each order`,
  );
}
