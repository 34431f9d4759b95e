import type { OrderType } from './order.js';

export const FILL_ROLES = ['maker', 'taker'] as const;

/** One user's side of a match. It names neither the other user nor their order. */
export interface Fill {
  orderId: string;
  market: string;
  type: OrderType;
  price: string;
  quantity: string;
  role: (typeof FILL_ROLES)[number];
  time: number;
}

/** The value of `matches/ID` with its id, and some of its matches. It is the same in formats 1 and 2. */
export interface TradePart {
  id: number;
  /** How many of its matches come before these. */
  offset: number;
  user: string;
  market: string;
  type: OrderType;
  time: number;
  matches: { orderId: number; user: string; price: string; quantity: string }[];
}

export type OwnedFill = [user: string, fill: Fill];

/** The match at `offset` among those of the placement `tradeId`. */
export interface FilledMatch {
  tradeId: number;
  offset: number;
  fills: OwnedFill[];
}

export function filledMatch(trade: TradePart, offset: number): FilledMatch {
  const { id, market, type, time } = trade;
  const { orderId, user: maker, price, quantity } = trade.matches[offset - trade.offset];
  const opposite = type === 'BUY' ? 'SELL' : 'BUY';
  return {
    tradeId: id,
    offset,
    fills: [
      [maker, { orderId: String(orderId), market, type: opposite, price, quantity, role: 'maker', time }],
      [trade.user, { orderId: String(id), market, type, price, quantity, role: 'taker', time }],
    ],
  };
}
