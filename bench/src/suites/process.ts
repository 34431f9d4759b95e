import { interleave } from '../harness/rounds.js';
import type { Suite } from '../harness/suite.js';
import { checkKeepers, cpuPerFrame, startKeepers } from '../sockets/keepers.js';
import { booksOf, Tape } from '../traffic/tape.js';

const BOOKS = 8;
const PACES = [
  { measure: 'CPU a frame, flat out', ticks: 3000, ticksAtOnce: 500 },
  { measure: 'CPU a frame, tick by tick', ticks: 1500, ticksAtOnce: 1 },
];

export const wholeProcess: Suite = {
  title: 'Whole process',
  method:
    `${BOOKS} books play the recordings in a loop over a socket. Flat out keeps the socket full. Tick by tick sends one ` +
    'frame a book and waits for their lines, so each tick pays for waking up. CPU is user and system time of all ' +
    'threads. Both print the same lines, one write a turn, and depthgate keeps its metrics. The snapshots stand for ' +
    'whole books, so no horizon silences a line. Every byte of stdout and the final books are checked.',
  async *run(context) {
    const tapes = context.recordings.map((recording) => new Tape(recording));
    const keepers = await startKeepers(booksOf(tapes, BOOKS));
    for (const { measure, ticks, ticksAtOnce } of PACES) {
      const [ours, theirs] = await interleave(context, `process ${measure}`, keepers, (keeper) =>
        cpuPerFrame(keeper, ticks, ticksAtOnce),
      );
      await checkKeepers(keepers);
      yield { measure, unit: 'µs', ours, peer: keepers[1].name, theirs };
    }
  },
};
