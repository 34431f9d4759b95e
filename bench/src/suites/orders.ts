import { Random } from '../../../dist/simulator/random.js';
import { assertAgreement } from '../harness/agreement.js';
import { cleanUp } from '../harness/cleanup.js';
import { race } from '../harness/race.js';
import { interleave, pluck } from '../harness/rounds.js';
import type { Context, Suite } from '../harness/suite.js';
import { drawOrder, MATCHERS, type Mix, MIXES } from '../jobs/matching.js';
import type { HttpContender } from '../sockets/fastify.js';
import {
  bookNetQuantity,
  orderRequest,
  placeAll,
  SECRET,
  startEngine,
  startGateway,
  storeDirectory,
  TOKENS,
} from '../sockets/orders.js';

/** From each user in a round. The baseline gets fewer, as it takes far longer over each. */
const ORDERS = { depthgate: 25, baseline: 4 };

interface Exchange extends HttpContender {
  ordersPerUser: number;
  random: Random;
  /** The quantity of all buys that were sent, less that of all sells. Trades leave it as it is. */
  netQuantity: number;
}

function load(exchange: Exchange, mix: Mix): ReturnType<typeof placeAll> {
  const scripts = TOKENS.map((token) =>
    Array.from({ length: exchange.ordersPerUser }, () => {
      const { type, cents, quantity } = drawOrder(exchange.random, mix);
      exchange.netQuantity += type === 'BUY' ? quantity : -quantity;
      return orderRequest(token, type, cents, quantity);
    }),
  );
  return placeAll(exchange, scripts);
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

async function* overHttp(context: Context, mix: Mix): ReturnType<Suite['run']> {
  const [gateway, child] = await Promise.all([
    startGateway(context, storeDirectory()),
    startEngine(storeDirectory(), 1),
  ]);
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
