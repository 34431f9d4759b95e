import { cpuDuring } from '../harness/child.js';
import { cleanUp } from '../harness/cleanup.js';
import type { Row } from '../harness/report.js';
import { interleave, pluck, withTripleRounds } from '../harness/rounds.js';
import type { Context, Suite } from '../harness/suite.js';
import { NATS_SERVER, startCluster } from '../sockets/cluster.js';
import { startDepthgate } from '../sockets/servers.js';
import { type Audience, cpuPerEvent, subscribe, warmUp } from '../sockets/subscribers.js';
import { type Books, booksOf, topMovingTape } from '../traffic/tape.js';
import { measureDelays } from './latency.js';

const CLIENTS = 400;
const TICKS = 120;
const PEER = 'standalone';

/** An edge and a standalone gateway, warmed up, and the edge's ingest. */
async function startBoth(
  books: Books,
  clients: number,
): Promise<{ audiences: Audience[]; ingest: Audience['child'] }> {
  const { edge, ingest } = await startCluster(books);
  const servers = [edge, await startDepthgate(books)];
  for (const server of servers) await warmUp(server);
  return { audiences: await Promise.all(servers.map((server) => subscribe(server, clients))), ingest };
}

async function* fanOut(context: Context, books: Books): AsyncIterable<Row> {
  const { audiences } = await startBoth(books, CLIENTS);
  const [ours, theirs] = await interleave(
    withTripleRounds(context),
    `cluster ${books.size}`,
    audiences,
    (audience) => cpuPerEvent(audience, TICKS),
  );
  const measure = `An edge's CPU a delivered event, ${books.size === 1 ? 'one book' : `${books.size} books`}`;
  yield { measure, unit: 'ns', ours, peer: PEER, theirs };
}

async function* hop(context: Context, books: Books): AsyncIterable<Row> {
  const { audiences } = await startBoth(books, 1);
  const [ours, theirs] = await interleave(context, 'cluster hop', audiences, measureDelays);
  for (const key of ['p50', 'p99'] as const) {
    yield {
      measure: `Frame to subscriber, ${key}`,
      unit: 'µs',
      ours: pluck(ours, key),
      peer: PEER,
      theirs: pluck(theirs, key),
    };
  }
  const added = ours.map(({ p50 }, round) => p50 - theirs[round].p50);
  yield {
    measure: 'Added by the hop, p50',
    unit: 'µs',
    ours: added,
    peer: PEER,
    theirs: pluck(theirs, 'p50'),
  };
}

async function* perDiff(context: Context, books: Books): AsyncIterable<Row> {
  const { audiences, ingest } = await startBoth(books, 1);
  const ticks = 5 * TICKS;
  const [ours, theirs] = await interleave(context, 'cluster diffs', audiences, async (audience) => {
    let server = 0;
    const micros = await cpuDuring(
      ingest,
      async () => (server = (await cpuPerEvent(audience, ticks)) / 1000),
    );
    return { server, ingest: micros / (ticks * books.size) };
  });
  const beside = { unit: 'µs', peer: PEER, theirs: pluck(theirs, 'server') };
  yield { measure: "An ingest's CPU a diff", ours: pluck(ours, 'ingest'), ...beside };
  yield { measure: "An edge's CPU a diff", ours: pluck(ours, 'server'), ...beside };
}

export const cluster: Suite = {
  title: 'Through NATS',
  method:
    'One ingest, nats-server and one edge on loopback, beside a standalone gateway. CPU a delivered event is taken as ' +
    `in the fan-out suite, with ${CLIENTS} clients and three times the rounds. ` +
    'Latency is taken with one book and one client, and CPU a diff with 20 books and one client. ' +
    'Every byte that each client gets is checked.',
  async *run(context) {
    if (!NATS_SERVER) {
      console.error('The cluster suite is left out: nats-server is not installed');
      return;
    }
    const tapes = context.recordings.map(topMovingTape);
    for (const [measure, count] of [
      [fanOut, 20],
      [fanOut, 1],
      [hop, 1],
      [perDiff, 20],
    ] as const) {
      yield* measure(context, booksOf(tapes, count));
      await cleanUp();
    }
  },
};
