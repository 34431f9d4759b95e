import { cleanUp } from '../harness/cleanup.js';
import type { Row } from '../harness/report.js';
import type { Suite } from '../harness/suite.js';
import { checkKeepers, cpuPerFrame, startKeepers } from '../sockets/keepers.js';
import type { Server } from '../sockets/servers.js';
import { startFeeds, subscribe } from '../sockets/subscribers.js';
import { simulate } from '../traffic/recording.js';
import { booksOf, Tape } from '../traffic/tape.js';

const LEVELS = 5000;
const TICKS = 20;
/** The first ones also pay for compiled code and pools, so only the step from few to many counts. */
const BOOKS = { few: 10, many: 110 };
const CLIENTS = { few: 200, many: 3200 };

interface Reading {
  name: string;
  retained: number;
  resident: number;
}

function read(servers: Server[]): Promise<Reading[]> {
  return Promise.all(servers.map(async ({ name, child }) => ({ name, ...(await child.call('memory')) })));
}

async function readWithBooks(tape: Tape, count: number): Promise<Reading[]> {
  const keepers = await startKeepers(booksOf([tape], count));
  for (const keeper of keepers) await cpuPerFrame(keeper, TICKS, 1);
  const readings = await read(keepers);
  await checkKeepers(keepers);
  await cleanUp();
  return readings;
}

/** Samples are by round, and then by contender. */
function* rows(what: string, count: number, samples: [Reading[], Reading[]][]): Iterable<Row> {
  for (const kind of ['retained', 'resident'] as const) {
    const kb = (index: number): number[] =>
      samples.map(([few, many]) => (many[index][kind] - few[index][kind]) / count / 1000);
    for (const [index, { name }] of samples[0][0].entries()) {
      if (index > 0)
        yield { measure: `${what}, ${kind}`, unit: 'KB', ours: kb(0), peer: name, theirs: kb(index) };
    }
  }
}

export const memory: Suite = {
  title: 'Memory',
  method:
    `The growth of a process from ${BOOKS.few} to ${BOOKS.many} simulated books after ${TICKS} diffs each, and from ` +
    `${CLIENTS.few} to ${CLIENTS.many} clients of one book, after full collections. Retained is the JavaScript heap ` +
    'with its buffers. Resident is RSS: it counts native memory, which is all that uWebSockets.js uses, but also ' +
    'what parsing snapshots left unreturned. So compare books by the first and clients by the second. The median ' +
    'of 3 sets of new processes, or one with --quick. A KB is 1000 bytes.',
  async *run({ quick }) {
    const tape = new Tape(await simulate('BTCUSDT', { levels: LEVELS, ticks: 2 * TICKS }));
    const books: [Reading[], Reading[]][] = [];
    const clients: [Reading[], Reading[]][] = [];
    while (books.length < (quick ? 1 : 3)) {
      books.push([await readWithBooks(tape, BOOKS.few), await readWithBooks(tape, BOOKS.many)]);
      const feeds = await startFeeds(booksOf([tape], 1));
      for (const feed of feeds) await subscribe(feed, CLIENTS.few);
      const few = await read(feeds);
      for (const feed of feeds) await subscribe(feed, CLIENTS.many - CLIENTS.few);
      clients.push([few, await read(feeds)]);
      await cleanUp();
    }
    yield* rows(`A book of ${LEVELS} levels a side`, BOOKS.many - BOOKS.few, books);
    yield* rows('An idle client', CLIENTS.many - CLIENTS.few, clients);
  },
};
