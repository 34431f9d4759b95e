import { Random } from '../../../dist/simulator/random.js';
import { assertAgreement } from '../harness/agreement.js';
import { cpuDuring } from '../harness/child.js';
import { cleanUp } from '../harness/cleanup.js';
import type { Row } from '../harness/report.js';
import { interleave, withTripleRounds } from '../harness/rounds.js';
import type { Context, Suite } from '../harness/suite.js';
import type { Crowd } from '../peers/orders-engine.js';
import {
  bookNetQuantity,
  orderRequest,
  placeAll,
  startEngine,
  startGateway,
  storeDirectory,
  tokenOf,
  TOKENS,
} from '../sockets/orders.js';
import { get, type Server } from '../sockets/servers.js';

const CROWDS: Crowd[] = [
  'of 200 users',
  "the buyer's own, at one price",
  "the buyer's own, each at its price",
];
const RESTING = [100_000, 10_000];
const BUYER = tokenOf('buyer');
/** Enough that the store is cleaning its log, also with the most orders. Until then it would look cheaper than it is. */
const AGEING_WAVES = 2500;
/** In a round of the engine alone, which has to span many garbage collections. */
const WAVES = 250;
const ORDERS_PER_CONNECTION = 25;

/** One wave after another over HTTP, as the engine's `trade` makes them. Returns CPU µs an order. */
async function tradeOverHttp(gateway: Server, random: Random): Promise<number> {
  const { ask } = JSON.parse(await get(`${gateway.url}/books/local:MAIN/top`)) as { ask: string };
  // The buyer's own are below 100.
  const lowest = Math.round(100 * Math.max(Number(ask), 100));
  const sell = (): ReturnType<typeof orderRequest> =>
    orderRequest(TOKENS[random.between(0, TOKENS.length - 1)], 'SELL', lowest + random.between(1, 10_000), 1);
  const buy = (): ReturnType<typeof orderRequest> => orderRequest(BUYER, 'BUY', lowest + 20_000, 1);
  const scripts = TOKENS.map((_, i) => Array.from({ length: ORDERS_PER_CONNECTION }, i % 2 ? buy : sell));
  return (await cpuDuring(gateway.child, () => placeAll(gateway, scripts))) / scripts.flat().length;
}

async function* grow(context: Context, crowd: Crowd): AsyncIterable<Row> {
  const engines = await Promise.all(
    RESTING.map(async (count) => {
      const directory = storeDirectory();
      const child = await startEngine(directory, 1000);
      await child.call('fill', crowd, count);
      await child.call('trade', AGEING_WAVES);
      return { name: `${count.toLocaleString('en-US')} resting`, isSubject: true, child, count, directory };
    }),
  );
  const alone = await interleave(context, `many-orders alone ${crowd}`, engines, async ({ child }) => {
    let placed = 0;
    return (await cpuDuring(child, async () => (placed = await child.call('trade', WAVES)))) / placed;
  });

  const gateways = await Promise.all(
    engines.map(async ({ name, child, count, directory }) => {
      await child.call('close');
      return { ...(await startGateway(context, directory)), name, count, random: new Random(1, crowd) };
    }),
  );
  const served = await interleave(withTripleRounds(context), `many-orders ${crowd}`, gateways, (gateway) =>
    tradeOverHttp(gateway, gateway.random),
  );
  for (const { name, url, count } of gateways) {
    assertAgreement('the resting quantity', [
      ['the load', -count],
      [name, await bookNetQuantity(url)],
    ]);
  }
  await cleanUp();

  const row = (how: string, [ours, theirs]: number[][]): Row => ({
    measure: `${how}, ${engines[0].name}, ${crowd}`,
    unit: 'µs',
    ours,
    peer: engines[1].name,
    theirs,
  });
  yield row('Over HTTP', served);
  yield row('Engine alone', alone);
}

export const manyOrders: Suite = {
  title: 'Growth in resting orders',
  method:
    'CPU an order, of all threads, with syncing on. Sells rest, and then 100 sellers and 100 buyers at a time keep their ' +
    "number level. Where the resting orders are the buyer's own, every buy crosses all of them to reach another user's. " +
    "Half a million orders go first, so that the store's log is being cleaned. The engine alone has its store and its " +
    'book, commits the sells before the buys come, and each buy is checked to trade once. The whole gateway then takes over ' +
    'the same store, with 200 connections of autocannon and three times the rounds, and its book is checked to hold the ' +
    'right quantity.',
  async *run(context) {
    for (const crowd of CROWDS) yield* grow(context, crowd);
  },
};
