import { pino } from 'pino';
import { onTestFinished, vi } from 'vitest';
import { Engine } from '../../src/orders/engine.js';
import { FillIndex } from '../../src/orders/fill-index.js';
import { addOrderRoutes } from '../../src/orders/routes.js';
import { Store } from '../../src/orders/store.js';
import { signToken } from '../../src/orders/tokens.js';
import { startApp } from '../support/app.js';
import { startGateway, startServer } from '../support/gateway.js';
import { scratchFile } from '../support/scratch.js';

export const SECRET = 'a-secret-of-thirty-two-characters';

/** Stops the clock, and returns the way to move it. Timers stay real. */
export function holdClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  return (ms) => vi.setSystemTime(Date.now() + ms);
}

export function spyOn(object, method) {
  const spy = vi.spyOn(object, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

/** What `user` can ask of a gateway. An order that is a string is sent as it is. */
export function trader({ request }, user, token = signToken(SECRET, user, 3600)) {
  const authorization = `Bearer ${token}`;
  const post = (order, key) =>
    request('/orders', {
      method: 'POST',
      headers: { authorization, 'content-type': 'application/json', ...(key && { 'idempotency-key': key }) },
      body: typeof order === 'string' ? order : JSON.stringify(order),
    });
  const place = (type) => async (price, quantity, more) =>
    (await post({ type, price, quantity, ...more })).body;
  const page = (query = '') => request(`/orders${query}`, { headers: { authorization } });
  return {
    post,
    page,
    fills: async (query = '') => (await request(`/fills${query}`, { headers: { authorization } })).body,
    buy: place('BUY'),
    sell: place('SELL'),
    cancel: (id) => request(`/orders/${id}`, { method: 'DELETE', headers: { authorization } }),
    async orders() {
      const orders = [];
      for (let after = '0'; after !== null;) {
        const { body } = await page(`?limit=1000&after=${after}`);
        orders.push(...body.orders);
        after = body.next;
      }
      return orders;
    },
  };
}

function withTraders(gateway) {
  const [alice, bob, carol] = ['alice', 'bob', 'carol'].map((user) => trader(gateway, user));
  const depth = (market = 'MAIN') => gateway.json(`/books/local:${market}/depth?limit=all`);
  return { ...gateway, alice, bob, carol, depth };
}

/** The engine and its routes in this process, over a real store and port. */
export async function startEngine({
  directory = scratchFile('orders'),
  markets = ['MAIN'],
  maxOpenOrders = 1000,
  withFills = false,
  ...settings
} = {}) {
  const store = await Store.open(directory);
  const log = pino({ level: 'silent' });
  const engine = new Engine(store, { markets, maxOpenOrders, log });
  const fills = withFills ? new FillIndex(store, { directory, log }) : undefined;
  let closing;
  const close = () => (closing ??= Promise.all([engine.stop(), fills?.close()]).then(() => store.close()));
  onTestFinished(close);
  const app = await startApp({
    ...settings,
    addOrderRoutes: (scope) => addOrderRoutes(scope, engine, SECRET, fills),
  });
  await engine.start(app.market);
  return { ...withTraders(app), directory, engine, store, close };
}

export function ordersArguments(directory) {
  return ['--demo', '--symbols', 'BTCUSDT', '--orders-dir', directory, '--orders-secret', SECRET];
}

/** The real process. */
export async function startProcess(directory, args = [], options?) {
  return withTraders(await startServer([...ordersArguments(directory), ...args], options));
}

/** The real process with no exchange to follow, which starts sooner than a demo. */
export async function startWithoutExchange(directory, args = []) {
  const nowhere = { restUrl: 'http://127.0.0.1:1', wsUrl: 'ws://127.0.0.1:1' };
  return withTraders(
    await startGateway(nowhere, ['--orders-dir', directory, '--orders-secret', SECRET, ...args]),
  );
}
