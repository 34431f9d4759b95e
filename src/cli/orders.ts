import { randomBytes } from 'node:crypto';
import type { FastifyInstance } from 'fastify';
import type { Market } from '../core/market/market.js';
import { Engine } from '../orders/engine.js';
import { FillIndex } from '../orders/fill-index.js';
import { addOrderRoutes } from '../orders/routes.js';
import { Store } from '../orders/store.js';
import { signToken } from '../orders/tokens.js';
import { StartError } from '../util/start-error.js';
import { errorMessage } from '../util/text.js';
import type { Context } from './context.js';

const DEMO_TOKEN_SECONDS = 86_400;

/** The matching engine, from its store to its routes. */
export interface Orders {
  readonly openCount: number;
  addRoutes: (scope: FastifyInstance) => void;
  /** Adds its books to the market. */
  start(market: Market): Promise<void>;
  /** If the secret was made up, shows how to trade, as nobody else can make a token. */
  showExamples(url: string): void;
  /** Resolves if only a restart can mend the store. */
  readonly broken: Promise<StartError>;
  close(): Promise<void>;
}

export async function openOrders(directory: string, { settings, log }: Context): Promise<Orders> {
  const { ordersMarkets: markets, maxOpenOrders } = settings;
  // Only a demo gets here without a secret.
  const secret = settings.ordersSecret ?? randomBytes(32).toString('hex');
  let store: Store;
  let engine: Engine;
  try {
    store = await Store.open(directory);
    if (store.upgradedFrom)
      log.warn(`Upgraded the order store from format ${store.upgradedFrom}. Older versions cannot open it`);
    engine = new Engine(store, { markets, maxOpenOrders, log });
  } catch (error) {
    throw new StartError(`Cannot keep orders in ${directory}: ${errorMessage(error)}`);
  }
  const fills = new FillIndex(store, { directory, log });

  return {
    get openCount() {
      return store.openCount;
    },
    addRoutes: (scope) => addOrderRoutes(scope, engine, secret, fills),
    start: (market) => engine.start(market),
    showExamples(url) {
      if (settings.ordersSecret !== undefined) return;
      for (const [user, type] of Object.entries({ alice: 'BUY', bob: 'SELL' })) {
        const header = `Authorization: Bearer ${signToken(secret, user, DEMO_TOKEN_SECONDS)}`;
        const body = JSON.stringify({ type, price: '100', market: markets[0] });
        log.info(`Place an order as ${user}: curl ${url}/orders -H '${header}' -d '${body}'`);
      }
    },
    broken: new Promise((resolve) => {
      store.onBroken = (cause) =>
        resolve(
          new StartError(
            `Cannot keep orders in ${directory} any longer: ${cause}. Check the disk, and start again`,
          ),
        );
    }),
    async close() {
      await fills.close();
      await store.close();
    },
  };
}
