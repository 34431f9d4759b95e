import { OrderBook, Side } from 'nodejs-order-book';
import { Matcher } from '../../../dist/orders/matcher.js';
import type { OrderType } from '../../../dist/orders/order.js';
import { atOnce } from '../../../dist/orders/steps.js';
import { Random } from '../../../dist/simulator/random.js';
import type { Job, JobFactory, Pass } from '../harness/job.js';

export const MIXES = ['buys only', 'both sides'] as const;
export type Mix = (typeof MIXES)[number];

const ORDERS = 20_000;
/** Of each side. Nobody both buys and sells, as the peer cannot skip a user's own orders. */
const USERS = 100;

export interface Draw {
  type: OrderType;
  /** From 100.00 to 200.00. */
  cents: number;
  quantity: number;
}

export function drawOrder(random: Random, mix: Mix): Draw {
  const type = mix === 'both sides' && random.chance(0.5) ? 'SELL' : 'BUY';
  return { type, cents: random.between(10_000, 20_000), quantity: random.between(1, 5) };
}

/** Each prepares passes whose outcome is what remains of every order. */
export const MATCHERS: Record<string, (draws: Draw[]) => () => Pass> = {
  depthgate(draws) {
    const orders = draws.map(({ type, cents, quantity }, i) => ({
      user: `${type}${i % USERS}`,
      request: {
        market: 'MAIN',
        type,
        price: BigInt(cents) * 10n ** 14n,
        quantity: BigInt(quantity) * 10n ** 16n,
      },
    }));
    return () => {
      const matcher = new Matcher();
      return {
        run() {
          for (const [i, { user, request }] of orders.entries()) {
            atOnce(matcher.place(user, request, 0));
            // As each commit would.
            if (i % USERS === 0) matcher.takeChanges();
          }
        },
        outcome: () => draws.map((_, i) => Number((matcher.find(i + 1)?.remaining ?? 0n) / 10n ** 16n)),
      };
    };
  },

  'nodejs-order-book'(draws) {
    const orders = draws.map(({ type, cents, quantity }, i) => ({
      id: String(i),
      side: type === 'BUY' ? Side.BUY : Side.SELL,
      price: cents / 100,
      size: quantity,
    }));
    return () => {
      const book = new OrderBook();
      return {
        run() {
          for (const order of orders) book.limit(order);
        },
        outcome: () => orders.map(({ id }) => book.order(id)?.size ?? 0),
      };
    };
  },
};

export const createJob: JobFactory<Mix> = (contender, mix): Job => {
  const random = new Random(1, mix);
  return {
    units: ORDERS,
    prepare: MATCHERS[contender](Array.from({ length: ORDERS }, () => drawOrder(random, mix))),
  };
};
