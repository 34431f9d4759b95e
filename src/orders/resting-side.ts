import { Heap, type Place, type Priority } from './heap.js';
import type { Order, OrderType } from './order.js';

const PRIORITY: Record<OrderType, Priority<Order>> = {
  BUY: {
    rank: ({ price }) => -Number(price),
    precedes: (a, b) => (a.price === b.price ? a.id < b.id : a.price > b.price),
  },
  SELL: {
    rank: ({ price }) => Number(price),
    precedes: (a, b) => (a.price === b.price ? a.id < b.id : a.price < b.price),
  },
};

/**
 * The open buys or sells of one market. Each user's orders are a heap, and only the best of each competes with
 * other users'. So passing over all of a user's own orders is one step, however many they are.
 */
export class RestingSide {
  private readonly leaders: Heap<Order>;
  private readonly byUser = new Map<string, { orders: Heap<Order>; leader: Place<Order> }>();

  constructor(private readonly type: OrderType) {
    this.leaders = new Heap(PRIORITY[type]);
  }

  /** The order that `user` would trade with first. */
  bestFor(user: string): Order | undefined {
    const { first } = this.leaders;
    return first?.user === user ? this.leaders.second : first;
  }

  add(order: Order): Place<Order> {
    let own = this.byUser.get(order.user);
    if (!own) {
      own = { orders: new Heap(PRIORITY[this.type]), leader: this.leaders.add(order) };
      this.byUser.set(order.user, own);
    }
    const place = own.orders.add(order);
    this.updateLeader(order.user, own);
    return place;
  }

  remove(place: Place<Order>): void {
    const { user } = place.item;
    const own = this.byUser.get(user);
    if (!own) return;
    own.orders.remove(place);
    this.updateLeader(user, own);
  }

  private updateLeader(
    user: string,
    { orders, leader }: { orders: Heap<Order>; leader: Place<Order> },
  ): void {
    const { first } = orders;
    if (!first) {
      this.leaders.remove(leader);
      this.byUser.delete(user);
    } else if (first !== leader.item) {
      this.leaders.replace(leader, first);
    }
  }
}
