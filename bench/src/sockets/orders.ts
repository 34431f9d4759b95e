import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import autocannon from 'autocannon';
import type { OrderType } from '../../../dist/orders/order.js';
import { signToken } from '../../../dist/orders/tokens.js';
import { Child } from '../harness/child.js';
import { defer } from '../harness/cleanup.js';
import { quantile } from '../harness/statistics.js';
import type { Context } from '../harness/suite.js';
import type { OrdersEngine } from '../peers/orders-engine.js';
import { booksOf, Tape } from '../traffic/tape.js';
import type { HttpContender } from './fastify.js';
import { get, type Server, startDepthgate } from './servers.js';

export const SECRET = randomBytes(32).toString('hex');
export const TOKENS = Array.from({ length: 200 }, (_, i) => tokenOf(`user${i}`));

export function tokenOf(user: string): string {
  return signToken(SECRET, user, 3600);
}

/** Not under the system's temporary folder, which may be memory, where a sync is free. */
export function storeDirectory(): string {
  const directory = mkdtempSync(fileURLToPath(new URL('../orders-', import.meta.url)));
  defer(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

export async function startEngine(directory: string, batchSize: number): Promise<Child<OrdersEngine>> {
  const program = new URL('../peers/orders-engine.js', import.meta.url);
  const child = new Child<OrdersEngine>(program, [directory, String(batchSize)]);
  await child.ready;
  return child;
}

export function startGateway({ recordings }: Context, directory: string): Promise<Server> {
  const orders = ['--orders-dir', directory, '--orders-secret', SECRET, '--max-open-orders', '1000000'];
  return startDepthgate(booksOf([new Tape(recordings[0], 1)], 1), ['--no-stdout', ...orders]);
}

export function orderRequest(
  token: string,
  type: OrderType,
  cents: number,
  quantity: number,
): autocannon.Request {
  return {
    method: 'POST',
    path: '/orders',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: JSON.stringify({ type, price: cents / 100, quantity }),
  };
}

/** Each script has a connection, and sends its orders one after another. They must be equally long. */
export function placeAll(
  { name, url }: HttpContender,
  scripts: autocannon.Request[][],
): Promise<{ rate: number; p99: number }> {
  const amount = scripts.flat().length;
  const unassigned = [...scripts];
  const latencies: number[] = [];
  let endedAt = 0;
  return new Promise((resolve, reject) => {
    const setupClient = (client: autocannon.Client): void => {
      client.setRequests(unassigned.pop() ?? []);
      client.on('response', (status, _bytes, ms) => {
        if (status === 201) latencies.push(ms);
        endedAt = performance.now();
      });
    };
    autocannon({ url, connections: scripts.length, amount, sampleInt: 20, timeout: 60, setupClient }, () => {
      if (latencies.length !== amount)
        reject(new Error(`${name} placed ${latencies.length} of ${amount} orders`));
      else resolve({ rate: (1000 * amount) / (endedAt - startedAt), p99: quantile(latencies, 0.99) });
    });
    const startedAt = performance.now();
  });
}

/** The quantity of all bids, less that of all asks. Trades leave it as it is. */
export async function bookNetQuantity(url: string): Promise<number> {
  const { bids, asks } = JSON.parse(await get(`${url}/books/local:MAIN/depth?limit=all`)) as Record<
    string,
    string[][]
  >;
  const total = (levels: string[][]): number => levels.reduce((sum, [, qty]) => sum + Number(qty), 0);
  return total(bids) - total(asks);
}
