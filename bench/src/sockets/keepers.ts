import { cpuDuring } from '../harness/child.js';
import type { TardisGateway } from '../peers/tardis-gateway.js';
import type { Books } from '../traffic/tape.js';
import type { Sides } from '../traffic/wire.js';
import {
  checkBooks,
  diffFrames,
  fetchSides,
  type Server,
  startDepthgate,
  startPeer,
  takeTicks,
} from './servers.js';
import { Tally } from './tally.js';

/** A process that keeps books, and prints a line for each diff. */
export interface Keeper extends Server {
  stdout: Tally;
  sides(symbol: string): Promise<Sides>;
}

/** depthgate, then its peer. */
export async function startKeepers(books: Books): Promise<[Keeper, Keeper]> {
  const [ours, peer] = await Promise.all([
    startDepthgate(books, []),
    startPeer<Books, TardisGateway>('ws, JSON.parse, tardis-dev', 'tardis-gateway', books),
  ]);
  return [
    keeper(ours, (symbol) => fetchSides(ours, symbol)),
    keeper(peer, (symbol) => peer.child.call('sides', symbol)),
  ];
}

function keeper(server: Server, sides: Keeper['sides']): Keeper {
  const stdout = new Tally(server.name);
  server.child.stdout.on('data', stdout.addReader());
  return { ...server, stdout, sides };
}

/** Sends `ticks` in writes of `ticksAtOnce`, each once the lines of the last are in. Returns CPU µs a frame. */
export async function cpuPerFrame(keeper: Keeper, ticks: number, ticksAtOnce: number): Promise<number> {
  const { books, child, exchange, stdout } = keeper;
  const linesOf = (tick: number): string[] =>
    [...books].map(([symbol, tape]) => tape.stdoutLine(symbol, tick));
  const writes = Array.from({ length: Math.ceil(ticks / ticksAtOnce) }, (_, i) => {
    const due = takeTicks(keeper, Math.min(ticksAtOnce, ticks - i * ticksAtOnce));
    return {
      frames: Buffer.concat(due.map((tick) => diffFrames(books, tick))),
      lines: Buffer.from(due.flatMap(linesOf).join('')),
    };
  });
  const micros = await cpuDuring(child, async () => {
    for (const { frames, lines } of writes) await stdout.expect(lines, () => exchange.write(frames));
  });
  return micros / (ticks * books.size);
}

export async function checkKeepers(keepers: Keeper[]): Promise<void> {
  for (const each of keepers) await checkBooks(each, (symbol) => each.sides(symbol));
}
