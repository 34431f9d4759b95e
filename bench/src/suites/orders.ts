import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import autocannon from 'autocannon';
import { signToken } from '../../../dist/orders/tokens.js';
import { Random } from '../../../dist/simulator/random.js';
import { assertAgreement } from '../harness/agreement.js';
import { Child, cpuDuring } from '../harness/child.js';
import { cleanUp, defer } from '../harness/cleanup.js';
import { race } from '../harness/race.js';
import { FLAT, times } from '../harness/report.js';
import { interleave, pluck } from '../harness/rounds.js';
import { quantile } from '../harness/statistics.js';
import type { Context, Suite } from '../harness/suite.js';
import { drawOrder, MATCHERS, type Mix, MIXES } from '../jobs/matching.js';
import type { Crowd, OrdersEngine } from '../peers/orders-engine.js';
import type { HttpContender } from '../sockets/fastify.js';
import { get, startDepthgate } from '../sockets/servers.js';
import { booksOf, Tape } from '../traffic/tape.js';

const SECRET = randomBytes(32).toString('hex');
const TOKENS = Array.from({ length: 200 }, (_, i) => signToken(SECRET, `user${i}`, 3600));
/** From each user in a round. The baseline gets fewer, as it takes far longer over each. */
const ORDERS = { depthgate: 25, baseline: 4 };

const CROWDS: Crowd[] = [
  'of 200 users',
  "the buyer's own, at one price",
  "the buyer's own, each at its price",
];
const RESTING = [100_000, 10_000];
/** A round has to span many garbage collections. */
const WAVES = 250;
/** Enough that the store is cleaning its log, also with the most orders. Until then it would look cheaper than it is. */
const AGEING_WAVES = 2500;

interface Exchange extends HttpContender {
  ordersPerUser: number;
  random: Random;
  /** The quantity of all buys that were sent, less that of all sells. Trades leave it as it is. */
  netQuantity: number;
}

/** Not under the system's temporary folder, which may be memory, where a sync is free. */
function storeDirectory(): string {
  const directory = mkdtempSync(fileURLToPath(new URL('../orders-', import.meta.url)));
  defer(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

async function startEngine(batchSize: number): Promise<Child<OrdersEngine>> {
  const program = new URL('../peers/orders-engine.js', import.meta.url);
  const child = new Child<OrdersEngine>(program, [storeDirectory(), String(batchSize)]);
  await child.ready;
  return child;
}

function load(exchange: Exchange, mix: Mix): Promise<{ rate: number; p99: number }> {
  const { name, url, ordersPerUser, random } = exchange;
  const amount = TOKENS.length * ordersPerUser;
  const scripts = TOKENS.map((token) =>
    Array.from({ length: ordersPerUser }, (): autocannon.Request => {
      const { type, cents, quantity } = drawOrder(random, mix);
      exchange.netQuantity += type === 'BUY' ? quantity : -quantity;
      const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
      return {
        method: 'POST',
        path: '/orders',
        headers,
        body: JSON.stringify({ type, price: cents / 100, quantity }),
      };
    }),
  );
  const latencies: number[] = [];
  let endedAt = 0;
  return new Promise((resolve, reject) => {
    const setupClient = (client: autocannon.Client): void => {
      client.setRequests(scripts.pop() ?? []);
      client.on('response', (status, _bytes, ms) => {
        if (status === 201) latencies.push(ms);
        endedAt = performance.now();
      });
    };
    autocannon({ url, connections: TOKENS.length, amount, sampleInt: 20, timeout: 60, setupClient }, () => {
      if (latencies.length !== amount)
        reject(new Error(`${name} placed ${latencies.length} of ${amount} orders`));
      else resolve({ rate: (1000 * amount) / (endedAt - startedAt), p99: quantile(latencies, 0.99) });
    });
    const startedAt = performance.now();
  });
}

async function listedNetQuantity(url: string): Promise<number> {
  let net = 0;
  for (const token of TOKENS) {
    const reply = await fetch(`${url}/orders?limit=1000`, { headers: { authorization: `Bearer ${token}` } });
    const { orders } = (await reply.json()) as { orders: { type: string; remaining: string }[] };
    for (const { type, remaining } of orders) net += Number(remaining) * (type === 'BUY' ? 1 : -1);
  }
  return net;
}

async function bookNetQuantity(url: string): Promise<number> {
  const { bids, asks } = JSON.parse(await get(`${url}/books/local:MAIN/depth?limit=all`)) as Record<
    string,
    string[][]
  >;
  const total = (levels: string[][]): number => levels.reduce((sum, [, qty]) => sum + Number(qty), 0);
  return total(bids) - total(asks);
}

async function* overHttp(context: Context, mix: Mix): ReturnType<Suite['run']> {
  const books = booksOf([new Tape(context.recordings[0], 1)], 1);
  const flags = ['--no-stdout', '--orders-dir', storeDirectory(), '--orders-secret', SECRET];
  const [gateway, child] = await Promise.all([startDepthgate(books, flags), startEngine(1)]);
  const baseline = { name: 'one synced commit an order', child, url: await child.call('serve', SECRET) };
  const exchanges: Exchange[] = [
    { ...gateway, ordersPerUser: ORDERS.depthgate, random: new Random(1, mix), netQuantity: 0 },
    { ...baseline, ordersPerUser: ORDERS.baseline, random: new Random(1, mix), netQuantity: 0 },
  ];
  const [ours, theirs] = await interleave(context, `orders ${mix}`, exchanges, (exchange) =>
    load(exchange, mix),
  );
  for (const { name, url, netQuantity } of exchanges) {
    const outcomes: [string, number][] = [
      ['the load', netQuantity],
      [name, await listedNetQuantity(url)],
    ];
    if (url === gateway.url) outcomes.push(['the book', await bookNetQuantity(url)]);
    assertAgreement('the resting quantity', outcomes);
  }
  await cleanUp();

  const peer = baseline.name;
  yield {
    measure: `Orders, ${mix}`,
    unit: '/s',
    ours: pluck(ours, 'rate'),
    peer,
    theirs: pluck(theirs, 'rate'),
    higherIsBetter: true,
    must: times(3),
    aim: times(10),
  };
  yield { measure: `p99, ${mix}`, unit: 'ms', ours: pluck(ours, 'p99'), peer, theirs: pluck(theirs, 'p99') };
}

export const orders: Suite = {
  title: 'Orders',
  method:
    `${TOKENS.length} users, each with a token and a connection of autocannon, place orders at prices from 100.00 to 200.00, ` +
    'one after another, with syncing on. The baseline is the same engine, store and routes behind a bare Fastify, with ' +
    "one synced commit for each order, so the ratio depends on the disk. Every reply is a 201, and the users' listings " +
    'and the book hold the quantity that was sent. The matcher alone has no store and no HTTP, and what remains of each ' +
    'order equals that of `nodejs-order-book`, which holds doubles.',
  async *run(context) {
    for (const mix of MIXES) yield* overHttp(context, mix);
    for (const mix of MIXES) {
      const [ours, theirs] = await race(context, {
        label: `matcher ${mix}`,
        job: 'matching',
        input: mix,
        contenders: Object.keys(MATCHERS),
        roundMs: 100,
      });
      yield {
        measure: `Matcher alone, ${mix}`,
        unit: 'ns',
        ours: ours.nanos,
        peer: theirs.name,
        theirs: theirs.nanos,
      };
    }
  },
};

export const manyOrders: Suite = {
  title: 'Growth in resting orders',
  method:
    'The engine with its store and its book, syncing on, without HTTP. Sells rest, and then waves of 100 more sells and ' +
    "100 buys keep their number level. Where the resting orders are the buyer's own, every buy crosses all of them to " +
    "reach another user's. Half a million orders go first, so that the store is in its steady state of cleaning. " +
    'Each buy is checked to trade once. CPU is of all threads.',
  async *run(context) {
    for (const crowd of CROWDS) {
      const engines = await Promise.all(
        RESTING.map(async (count) => {
          const child = await startEngine(1000);
          await child.call('fill', crowd, count);
          await child.call('trade', AGEING_WAVES);
          return { name: `${count.toLocaleString('en-US')} resting`, isSubject: true, child };
        }),
      );
      const [ours, theirs] = await interleave(context, `many-orders ${crowd}`, engines, async ({ child }) => {
        let placed = 0;
        return (await cpuDuring(child, async () => (placed = await child.call('trade', WAVES)))) / placed;
      });
      await cleanUp();
      yield {
        measure: `CPU an order, ${engines[0].name}, ${crowd}`,
        unit: 'µs',
        ours,
        peer: engines[1].name,
        theirs,
        must: FLAT,
      };
    }
  },
};
