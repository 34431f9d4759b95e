import type { Decimal } from '../core/book/decimal.js';
import type { Steps } from '../util/turns.js';
import type { Order } from './order.js';
import { each } from './steps.js';

/** A listing takes one step, and so shows one moment, unless it has to pass thousands of closed or expired orders. */
const LOOKS_PER_STEP = 5000;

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
  /** While a commit is being noted, the orders themselves are as on disk, and the notes are behind. */
  private isBehind = false;

  /** 0 if the order is not open. */
  remainingOf(user: string, id: number): Decimal {
    const shelf = this.shelves.get(user);
    if (!shelf) return 0n;
    const at = firstFrom(shelf.ids, id);
    return shelf.ids[at] === id ? shelf.remaining[at] : 0n;
  }

  /** Up to `limit` that have not expired by `now`, oldest first. */
  *ordersOf(user: string, afterId: number, limit: number, now: number): Steps<Order[]> {
    const found: Order[] = [];
    for (let fromId = afterId + 1; ;) {
      const shelf = this.shelves.get(user) ?? emptyShelf();
      const start = firstFrom(shelf.ids, fromId);
      const end = Math.min(start + LOOKS_PER_STEP, shelf.ids.length);
      for (let at = start; at < end && found.length < limit; at++) {
        const order = shelf.orders[at];
        if (!order || (order.expiresAt ?? Infinity) <= now) continue;
        const remaining = this.isBehind ? order.remaining : shelf.remaining[at];
        if (remaining > 0n) found.push({ ...order, remaining });
      }
      if (found.length === limit || end === shelf.ids.length) return found;
      fromId = shelf.ids[end];
      yield;
    }
  }

  all(): Order[] {
    return [...this.shelves.values()].flatMap(({ orders }) => orders.filter((order) => order !== undefined));
  }

  /** Its id must be above all that its user has had. */
  add(order: Order): void {
    let shelf = this.shelves.get(order.user);
    if (!shelf) this.shelves.set(order.user, (shelf = emptyShelf()));
    append(shelf, order);
    this.size++;
  }

  /** Notes a commit, which shows whole from the first step on. The matcher must rest until the last. */
  *note(added: Order[], changed: Order[]): Steps {
    for (const order of added) this.add(order);
    this.isBehind = true;
    const sparse = new Map<string, Shelf>();
    yield* each(changed, ({ user, id, remaining }) => {
      const shelf = this.shelves.get(user);
      if (!shelf) return;
      const at = firstFrom(shelf.ids, id);
      shelf.remaining[at] = remaining;
      if (remaining > 0n) return;
      shelf.orders[at] = undefined;
      this.size--;
      if (++shelf.holes * 2 > shelf.ids.length) sparse.set(user, shelf);
    });
    for (const [user, shelf] of sparse) {
      yield* this.closeHoles(user, shelf);
      yield;
    }
    this.isBehind = false;
  }

  private *closeHoles(user: string, { orders }: Shelf): Steps {
    const shelf = emptyShelf();
    yield* each(orders, (order) => {
      if (order) append(shelf, order);
    });
    if (shelf.ids.length === 0) this.shelves.delete(user);
    else this.shelves.set(user, shelf);
  }
}

function emptyShelf(): Shelf {
  return { ids: [], orders: [], remaining: [], holes: 0 };
}

function append(shelf: Shelf, order: Order): void {
  shelf.ids.push(order.id);
  shelf.orders.push(order);
  shelf.remaining.push(order.remaining);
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
