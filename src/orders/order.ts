import { type Decimal, formatDecimal } from '../core/book/decimal.js';
import type { Steps } from '../util/turns.js';
import { type Json, withList } from './long-json.js';

export const ORDER_TYPES = ['BUY', 'SELL'] as const;
export type OrderType = (typeof ORDER_TYPES)[number];

export const ORDER_STATUSES = ['open', 'filled', 'cancelled'] as const;
export type OrderStatus = (typeof ORDER_STATUSES)[number];

export interface OrderRequest {
  market: string;
  type: OrderType;
  price: Decimal;
  quantity: Decimal;
  /** The lifetime in ms. */
  gtt?: number | undefined;
}

export interface Order {
  /** One sequence over all users and markets, so it gives priority in time and tells nothing about the owner. */
  readonly id: number;
  readonly user: string;
  readonly market: string;
  readonly type: OrderType;
  readonly price: Decimal;
  readonly quantity: Decimal;
  /** What rests in the book. 0 once the order is not open. */
  remaining: Decimal;
  readonly createdAt: number;
  readonly expiresAt: number | null;
}

/** A trade, at the price of the resting order. */
export interface Match {
  resting: Order;
  quantity: Decimal;
}

export interface Placement {
  order: Order;
  matches: Match[];
}

/** Each order that has changed, with what remained of it before. */
export type Changes = Map<Order, Decimal>;

export interface OrderView {
  id: string;
  market: string;
  type: OrderType;
  price: string;
  quantity: string;
  remaining: string;
  status: OrderStatus;
  createdAt: number;
  expiresAt: number | null;
}

/** The answer to a placement, and to each retry of it. */
export interface Receipt {
  order: OrderView;
  /** `{order, matches}`, as it is sent and stored. */
  json: Json;
}

export function orderView(order: Order, status: OrderStatus): OrderView {
  return {
    id: String(order.id),
    market: order.market,
    type: order.type,
    price: formatDecimal(order.price),
    quantity: formatDecimal(order.quantity),
    remaining: formatDecimal(order.remaining),
    status,
    createdAt: order.createdAt,
    expiresAt: order.expiresAt,
  };
}

export function* receiptOf(placement: Placement): Steps<Receipt> {
  const order = orderView(placement.order, placement.order.remaining === 0n ? 'filled' : 'open');
  return { order, json: yield* withList(placement.matches, matchView, (matches) => ({ order, matches })) };
}

function matchView({ resting, quantity }: Match): object {
  return {
    orderId: String(resting.id),
    price: formatDecimal(resting.price),
    quantity: formatDecimal(quantity),
  };
}
