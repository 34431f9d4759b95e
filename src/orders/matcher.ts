import type { Decimal } from '../core/book/decimal.js';
import type { Steps } from '../util/turns.js';
import { Heap, type Place, type Priority } from './heap.js';
import type { Changes, Match, Order, OrderRequest, OrderType, Placement } from './order.js';
import { RestingSide } from './resting-side.js';
import { each, PER_STEP } from './steps.js';

const OPPOSITE = { BUY: 'SELL', SELL: 'BUY' } as const;

const SOONEST: Priority<Order> = { rank: ({ expiresAt }) => expiresAt ?? 0, precedes: () => false };

type MarketOrders = Record<OrderType, RestingSide> & { expiries: Heap<Order> };

/** The rules of matching, over all markets. No I/O and no clock. It notes what it changes, so that it can be undone. */
export class Matcher {
  private readonly markets = new Map<string, MarketOrders>();
  /** By id, each order's place in its side and, if it expires, among the expiries. */
  private readonly open = new Map<number, Place<Order>>();
  private readonly expiring = new Map<number, Place<Order>>();
  private readonly countByUser = new Map<string, number>();
  private changes: Changes = new Map();

  constructor(
    public lastId: number = 0,
    openOrders: Iterable<Order> = [],
  ) {
    for (const order of openOrders) this.link(order);
  }

  get openCount(): number {
    return this.open.size;
  }

  nextExpiryIn(market: string): number {
    return this.market(market).expiries.first?.expiresAt ?? Infinity;
  }

  openCountOf(user: string): number {
    return this.countByUser.get(user) ?? 0;
  }

  *openOrders(): Iterable<Order> {
    for (const { item } of this.open.values()) yield item;
  }

  find(id: number): Order | undefined {
    return this.open.get(id)?.item;
  }

  /** Call once `expire` has left nothing that has expired by `now`. */
  *place(user: string, { market, type, price, quantity, gtt }: OrderRequest, now: number): Steps<Placement> {
    const others = this.market(market)[OPPOSITE[type]];
    const matches: Match[] = [];
    let left = quantity;
    while (left > 0n) {
      const resting = others.bestFor(user);
      if (!resting || (type === 'BUY' ? resting.price > price : resting.price < price)) break;
      const traded = left < resting.remaining ? left : resting.remaining;
      matches.push({ resting, quantity: traded });
      this.change(resting, resting.remaining - traded);
      left -= traded;
      if (matches.length % PER_STEP === 0) yield;
    }
    const id = ++this.lastId;
    const expiresAt = gtt === undefined ? null : now + gtt;
    const order = { id, user, market, type, price, quantity, remaining: 0n, createdAt: now, expiresAt };
    if (left > 0n) this.change(order, left);
    return { order, matches };
  }

  cancel(order: Order): void {
    this.change(order, 0n);
  }

  /** Removes up to `limit` orders that have expired by `now`, and returns whether that was all of them. */
  *expire(now: number, limit: number): Steps<boolean> {
    let count = 0;
    for (const [name, { expiries }] of this.markets) {
      while (expiries.first && this.nextExpiryIn(name) <= now) {
        if (count === limit) return false;
        this.cancel(expiries.first);
        if (++count % PER_STEP === 0) yield;
      }
    }
    return true;
  }

  /** All that has changed since the last call. */
  takeChanges(): Changes {
    const { changes } = this;
    this.changes = new Map();
    return changes;
  }

  /** Takes back the latest changes. Each order returns to its old place in the queue. */
  undo(changes: Changes): Steps {
    return each(changes, ([order, before]) => this.setRemaining(order, before));
  }

  private change(order: Order, remaining: Decimal): void {
    if (!this.changes.has(order)) this.changes.set(order, order.remaining);
    this.setRemaining(order, remaining);
  }

  private setRemaining(order: Order, remaining: Decimal): void {
    if (remaining === 0n) this.unlink(order);
    else if (order.remaining === 0n) this.link(order);
    order.remaining = remaining;
  }

  private link(order: Order): void {
    const market = this.market(order.market);
    this.open.set(order.id, market[order.type].add(order));
    if (order.expiresAt !== null) this.expiring.set(order.id, market.expiries.add(order));
    this.countByUser.set(order.user, this.openCountOf(order.user) + 1);
  }

  private unlink({ id, user, market: name, type }: Order): void {
    const place = this.open.get(id);
    if (!place) return;
    const market = this.market(name);
    market[type].remove(place);
    this.open.delete(id);
    const expiry = this.expiring.get(id);
    if (expiry) market.expiries.remove(expiry);
    this.expiring.delete(id);
    const count = this.openCountOf(user) - 1;
    if (count > 0) this.countByUser.set(user, count);
    else this.countByUser.delete(user);
  }

  private market(name: string): MarketOrders {
    let market = this.markets.get(name);
    if (!market) {
      market = { BUY: new RestingSide('BUY'), SELL: new RestingSide('SELL'), expiries: new Heap(SOONEST) };
      this.markets.set(name, market);
    }
    return market;
  }
}
