import { type Decimal, formatDecimal, parseDecimal } from '../core/book/decimal.js';
import type { Steps } from '../util/turns.js';
import { type Json, withList } from './long-json.js';
import type { Match, Order, OrderType, Placement } from './order.js';

// The keys and values on disk, as docs/reference/orders.md describes them. A change that an older version would misread needs a new FORMAT,
// and a step in upgrade.ts.

export const FORMAT = 2;

export const FORMAT_KEY = 'format';
export const LAST_ID_KEY = 'last-order-id';
export const LOG = 'log/';
export const RECEIPT_AGES = 'receipt-age/';

/** Numbers in keys have one width, so that they sort. */
function padded(number: number): string {
  return String(number).padStart(16, '0');
}

export function bookKey(market: string): string {
  return `book/${market}`;
}

export function pageKey(page: number): string {
  return LOG + padded(page);
}

export function pageNumber(key: string): number {
  return Number(key.slice(LOG.length));
}

export function matchesKey(id: number): string {
  return `matches/${padded(id)}`;
}

/** A user's name is quoted, so that no name is the start of another. */
export function receiptKey(user: string, idempotencyKey: string): string {
  return `receipt/${JSON.stringify(user)}/${idempotencyKey}`;
}

export function receiptAgeKey(createdAt: number, id: number): string {
  return `${RECEIPT_AGES}${padded(createdAt)}/${padded(id)}`;
}

/** The first key past all that start with `prefix`, which ends with a slash. */
export function endOf(prefix: string): string {
  return `${prefix.slice(0, -1)}0`;
}

/** A value of `undefined` removes the key. */
export type Write = [key: string, value: Json | undefined];

export interface StoredOrder {
  id: number;
  user: string;
  market: string;
  type: OrderType;
  price: string;
  quantity: string;
  remaining: string;
  createdAt: number;
  expiresAt: number | null;
}

/** An order as it now rests, or the id of one that no longer does. */
export type LogRecord = StoredOrder | number;

export function storedOrder(order: Order): StoredOrder {
  const { id, user, market, type, createdAt, expiresAt } = order;
  const [price, quantity, remaining] = [order.price, order.quantity, order.remaining].map((value) =>
    formatDecimal(value),
  );
  return { id, user, market, type, price, quantity, remaining, createdAt, expiresAt };
}

export function readOrder(stored: StoredOrder): Order {
  const { id, user, market, type, createdAt, expiresAt } = stored;
  const [price, quantity, remaining] = [stored.price, stored.quantity, stored.remaining].map(readDecimal);
  return { id, user, market, type, price, quantity, remaining, createdAt, expiresAt };
}

export function storedMatches({ order, matches }: Placement): Steps<Json> {
  const { user, market, type, createdAt: time } = order;
  return withList(matches, storedMatch, (list) => ({ user, market, type, time, matches: list }));
}

function storedMatch({ resting, quantity }: Match): object {
  return {
    orderId: resting.id,
    user: resting.user,
    price: formatDecimal(resting.price),
    quantity: formatDecimal(quantity),
  };
}

function readDecimal(text: string): Decimal {
  const value = parseDecimal(text);
  if (value === undefined) throw new Error(`an order holds ${JSON.stringify(text)} in place of a number`);
  return value;
}
