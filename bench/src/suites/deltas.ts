import { once } from 'node:events';
import { WebSocket } from 'ws';
import { cpuDuring } from '../harness/child.js';
import { defer } from '../harness/cleanup.js';
import { interleave } from '../harness/rounds.js';
import type { Suite } from '../harness/suite.js';
import {
  checkBooks,
  diffFrames,
  fetchSides,
  type Server,
  startDepthgate,
  takeTicks,
} from '../sockets/servers.js';
import type { Recording } from '../traffic/recording.js';
import { type Books, booksOf, Tape } from '../traffic/tape.js';

const BOOKS = 20;
const TICKS = 1000;

/** Each diff removes one of the best ten bids, or puts it back. At any depth, a level then enters or leaves the far end. */
function oneLevelTape({ symbol, snapshot }: Recording): Tape {
  const changes = snapshot.bids.slice(0, 10).flatMap(([price, qty]) => [
    [price, '0'],
    [price, qty],
  ]);
  const frames = changes.slice(0, -1).map((level) => JSON.stringify({ data: { b: [level], a: [] } }));
  return new Tape({ symbol, snapshot, frames, traffic: [] });
}

async function follow(books: Books, depth: number): Promise<Server & { tick: () => Promise<void> }> {
  const server = await startDepthgate(books);
  const socket = new WebSocket(`${server.url}/ws?symbols=*&channel=book&depth=${depth}`);
  defer(() => socket.terminate());
  let deltas = 0;
  socket.on('message', (bytes: Buffer) => (deltas += Number(bytes.includes('"delta"'))));
  await once(socket, 'open');
  socket.send('{"op":"ping"}');
  await new Promise((resolve) =>
    socket.on('message', (bytes: Buffer) => bytes.includes('pong') && resolve(undefined)),
  );
  const contender = {
    ...server,
    name: `depthgate, depth ${depth}`,
    async tick(): Promise<void> {
      server.exchange.write(diffFrames(books, takeTicks(contender, 1)[0]));
      while (deltas < contender.position * BOOKS) await once(socket, 'message');
    },
  };
  return contender;
}

export const deltas: Suite = {
  title: 'A small diff on the book channel',
  method:
    `One client follows ${BOOKS} books, whose diffs each add or remove one of the best ten levels. CPU is that of the ` +
    'whole process. Each diff must bring a delta, and the final books are checked.',
  async *run(context) {
    const books = booksOf([oneLevelTape(context.recordings[0])], BOOKS);
    const contenders = [await follow(books, 1000), await follow(books, 20)];
    const [ours, theirs] = await interleave(context, 'deltas', contenders, async ({ child, tick }) => {
      const micros = await cpuDuring(child, async () => {
        for (let i = 0; i < TICKS; i++) await tick();
      });
      return micros / (TICKS * BOOKS);
    });
    for (const contender of contenders)
      await checkBooks(contender, (symbol) => fetchSides(contender, symbol));
    yield { measure: 'CPU a diff, depth 1000', unit: 'µs', ours, peer: contenders[1].name, theirs };
  },
};
