import { interleave } from '../harness/rounds.js';
import type { Suite } from '../harness/suite.js';
import { checkKeepers, cpuPerFrame, type Keeper, startKeepers } from '../sockets/keepers.js';
import { startDepthgate } from '../sockets/servers.js';
import { type Audience, cpuPerEvent, subscribe } from '../sockets/subscribers.js';
import { booksOf, Tape, topMovingTape } from '../traffic/tape.js';

const BOOKS = { usual: 100, tenfold: 1000 };
const FRAMES_PER_ROUND = 20_000;
/** A round of the larger size is one loop of the tape, so both sizes apply the same diffs. */
const TAPE_LENGTH = FRAMES_PER_ROUND / BOOKS.tenfold;

const CLIENTS = { usual: 1000, tenfold: 10_000 };
const EVENTS_PER_ROUND = 100_000;

export const manyBooks: Suite = {
  title: 'Growth in books',
  method:
    `As \`process\`, tick by tick, on a loop of ${TAPE_LENGTH} diffs, so that each size applies the same ones. Every byte ` +
    'of stdout is checked, and the final state of eight books.',
  async *run(context) {
    const tapes = context.recordings.map((recording) => new Tape(recording, TAPE_LENGTH - 1));
    const keepers: Keeper[] = [];
    for (const count of [BOOKS.usual, BOOKS.tenfold]) {
      const pair = await startKeepers(booksOf(tapes, count));
      keepers.push(...pair.map((keeper) => ({ ...keeper, name: `${keeper.name}, ${count} books` })));
    }
    const samples = await interleave(context, 'many-books', keepers, (keeper) =>
      cpuPerFrame(keeper, FRAMES_PER_ROUND / keeper.books.size, 1),
    );
    // A whole loop ends on the snapshot, which would prove little.
    for (const keeper of keepers) await cpuPerFrame(keeper, TAPE_LENGTH / 2, 1);
    await checkKeepers(keepers);

    for (const [ours, theirs] of [
      [0, 1],
      [2, 3],
      [2, 0],
    ]) {
      yield {
        measure: `CPU a frame, ${keepers[ours].books.size} books`,
        unit: 'µs',
        ours: samples[ours],
        peer: keepers[theirs].name,
        theirs: samples[theirs],
      };
    }
  },
};

export const manyClients: Suite = {
  title: 'Growth in clients',
  method:
    'As `fanout` with one book, beside depthgate itself at a tenth of the size. It needs a limit of 12,000 open ' +
    'files. Every byte that each client gets is checked.',
  async *run(context) {
    const books = booksOf([topMovingTape(context.recordings[0])], 1);
    const audiences: Audience[] = [];
    for (const count of [CLIENTS.usual, CLIENTS.tenfold]) {
      audiences.push({
        ...(await subscribe(await startDepthgate(books), count)),
        name: `depthgate, ${count} clients`,
      });
    }
    const [theirs, ours] = await interleave(context, 'many-clients', audiences, (audience) =>
      cpuPerEvent(audience, EVENTS_PER_ROUND / audience.clients),
    );
    const measure = `CPU a delivered event, ${CLIENTS.tenfold} clients`;
    yield { measure, unit: 'ns', ours, peer: audiences[0].name, theirs };
  },
};
