import type { Decimal } from '../core/book/decimal.js';
import type { Order } from './order.js';

/** One user's orders by rising id. A closed one leaves a hole, until holes are the majority. */
interface Shelf {
  ids: number[];
  orders: (Order | undefined)[];
  remaining: Decimal[];
  holes: number;
}

/**
 * The open orders by user, as they are on disk. It shares each order with the matcher, which runs ahead of the disk,
 * and so keeps its own note of what remains.
 */
export class UserIndex {
  size = 0;
  private readonly shelves = new Map<string, Shelf>();

  /** 0 if the order is not open. */
  remainingOf(user: string, id: number): Decimal {
    const shelf = this.shelves.get(user);
    if (!shelf) return 0n;
    const at = firstFrom(shelf.ids, id);
    return shelf.ids[at] === id ? shelf.remaining[at] : 0n;
  }

  /** Oldest first. */
  *ordersOf(user: string, afterId: number): Iterable<Order> {
    const shelf = this.shelves.get(user);
    if (!shelf) return;
    for (let at = firstFrom(shelf.ids, afterId + 1); at < shelf.ids.length; at++) {
      const order = shelf.orders[at];
      if (order) yield { ...order, remaining: shelf.remaining[at] };
    }
  }

  all(): Order[] {
    return [...this.shelves.values()].flatMap(({ orders }) => orders.filter((order) => order !== undefined));
  }

  /** Its id must be above all that its user has had. */
  add(order: Order): void {
    let shelf = this.shelves.get(order.user);
    if (!shelf) this.shelves.set(order.user, (shelf = { ids: [], orders: [], remaining: [], holes: 0 }));
    shelf.ids.push(order.id);
    shelf.orders.push(order);
    shelf.remaining.push(order.remaining);
    this.size++;
  }

  /** Notes what now remains of an order that was added. */
  update({ user, id, remaining }: Order): void {
    const shelf = this.shelves.get(user);
    if (!shelf) return;
    const at = firstFrom(shelf.ids, id);
    shelf.remaining[at] = remaining;
    if (remaining > 0n) return;
    shelf.orders[at] = undefined;
    this.size--;
    if (++shelf.holes * 2 > shelf.ids.length) this.closeHoles(user, shelf);
  }

  private closeHoles(user: string, { ids, orders, remaining }: Shelf): void {
    const isOpen = (_: unknown, at: number): boolean => orders[at] !== undefined;
    const shelf = {
      ids: ids.filter(isOpen),
      orders: orders.filter(isOpen),
      remaining: remaining.filter(isOpen),
      holes: 0,
    };
    if (shelf.ids.length === 0) this.shelves.delete(user);
    else this.shelves.set(user, shelf);
  }
}

/** Where the first id is that is at least `id`. */
function firstFrom(ids: number[], id: number): number {
  let low = 0;
  for (let high = ids.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (ids[middle] < id) low = middle + 1;
    else high = middle;
  }
  return low;
}
