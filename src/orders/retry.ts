import { formatDecimal } from '../core/book/decimal.js';
import { MAX_WAITING } from './commit-queue.js';
import type { OrderRequest, Receipt } from './order.js';
import { OrderRefusal } from './refusal.js';
import { untilTime } from './steps.js';
import type { Store } from './store.js';

/** Gives one order and one answer to all placements with the same key. Retries are answered one after another. */
export class Retries {
  /** By key, the latest request for a placement that is not answered yet. */
  private readonly underWay = new Map<string, Promise<Receipt>>();
  private lastInLine: Promise<void> = Promise.resolve();
  private waiting = 0;

  constructor(private readonly store: Store) {}

  /** `key` is a `receiptKey`, under which `place` must store the receipt. */
  async once(key: string, request: OrderRequest, place: () => Promise<Receipt>): Promise<Receipt> {
    // A stored receipt may be long, so even reading it waits.
    if (!this.underWay.has(key) && this.store.hasReceipt(key)) await this.waitBehind(Promise.resolve());
    const before = this.underWay.get(key);
    if (before) {
      const retry = this.waitBehind(before);
      this.underWay.set(key, retry);
      return sameOrRefuse(await retry, request);
    }
    const stored = this.store.receipt(key, Date.now());
    if (stored) return sameOrRefuse(stored, request);
    const placing = place();
    this.underWay.set(key, placing);
    return placing.finally(() => this.underWay.delete(key));
  }

  /** Call once every placement is answered. */
  async answered(): Promise<void> {
    while (this.waiting > 0) await this.joinLine();
  }

  private waitBehind<T>(before: Promise<T>): Promise<T> {
    if (this.waiting >= MAX_WAITING)
      throw new OrderRefusal('ENGINE_BUSY', `${MAX_WAITING} retries are still under way. Try again`);
    this.waiting++;
    return before.finally(async () => {
      await this.joinLine();
      this.waiting--;
    });
  }

  private joinLine(): Promise<void> {
    return (this.lastInLine = this.lastInLine.then(untilTime));
  }
}

/** The first answer for an idempotency key, if the retry asks for the same order. */
function sameOrRefuse(first: Receipt, { market, type, price, quantity, gtt }: OrderRequest): Receipt {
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
