// depthgate's engine and store with nothing else of the gateway: behind a bare Fastify, or called directly.
import Fastify from 'fastify';
import { serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod';
import { pino } from 'pino';
import { parseDecimal } from '../../../dist/core/book/decimal.js';
import { Market } from '../../../dist/core/market/market.js';
import { Engine } from '../../../dist/orders/engine.js';
import type { OrderType, Receipt } from '../../../dist/orders/order.js';
import { addOrderRoutes } from '../../../dist/orders/routes.js';
import { Store } from '../../../dist/orders/store.js';
import { Random } from '../../../dist/simulator/random.js';
import { announceReady, answerCalls } from '../harness/calls.js';

/** Whose the resting sells are, and at what prices. */
export type Crowd = 'of 200 users' | "the buyer's own, at one price" | "the buyer's own, each at its price";

const UNIT = 10n ** 16n;
const USERS = Array.from({ length: 200 }, (_, i) => `user${i}`);
const FILL_STEP = 1000;

const [directory, batchSize] = process.argv.slice(2);
const log = pino(process.stderr);
const store = await Store.open(directory);
const engine = new Engine(store, {
  markets: ['MAIN'],
  maxOpenOrders: Infinity,
  batchSize: Number(batchSize),
  log,
});
await engine.start(new Market());
const random = new Random(1, 'orders');

function place(user: string, type: OrderType, price: bigint): Promise<Receipt> {
  return engine.place(user, { market: 'MAIN', type, price, quantity: UNIT });
}

/** Sells are priced above the last trade. At fixed prices, a small book would soon keep only dear ones. */
let lastPrice = 100n * UNIT;

function sellAsAnyone(): Promise<Receipt> {
  const price = lastPrice + (BigInt(random.between(1, 10_000)) * UNIT) / 100n;
  return place(USERS[random.between(0, USERS.length - 1)], 'SELL', price);
}

const calls = {
  serve(secret: string): Promise<string> {
    const app = Fastify().setValidatorCompiler(validatorCompiler).setSerializerCompiler(serializerCompiler);
    addOrderRoutes(app, engine, secret);
    return app.listen({ host: '127.0.0.1', port: 0, backlog: 4096 });
  },

  async fill(crowd: Crowd, count: number): Promise<void> {
    const step = crowd === "the buyer's own, at one price" ? 0n : UNIT / 100_000n;
    const sell = (index: number): Promise<Receipt> =>
      crowd === 'of 200 users' ? sellAsAnyone() : place('buyer', 'SELL', 99n * UNIT - step * BigInt(index));
    for (let done = 0; done < count; done += FILL_STEP) {
      await Promise.all(Array.from({ length: FILL_STEP }, (_, i) => sell(done + i)));
    }
  },

  /** Each wave is 100 sells and 100 buys that take one each, so as many orders rest afterwards. Returns how many were placed. */
  async trade(waves: number): Promise<number> {
    for (let wave = 0; wave < waves; wave++) {
      // In one commit with their buyers, most sells would never reach the store or the book.
      const sells = await Promise.all(Array.from({ length: USERS.length / 2 }, sellAsAnyone));
      const buys = await Promise.all(sells.map(() => place('buyer', 'BUY', lastPrice + 100n * UNIT)));
      if (buys.some(({ order }) => order.status !== 'filled')) throw new Error('A buy did not trade');
      const { matches } = JSON.parse(String(buys[buys.length - 1].json)) as { matches: { price: string }[] };
      lastPrice = parseDecimal(matches[0].price) ?? lastPrice;
    }
    return waves * USERS.length;
  },

  async close(): Promise<void> {
    await engine.stop();
    await store.close();
  },
};

export type OrdersEngine = typeof calls;
answerCalls(calls);
announceReady();
