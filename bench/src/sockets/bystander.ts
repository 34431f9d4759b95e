import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { defer } from '../harness/cleanup.js';
import type { Tape } from '../traffic/tape.js';
import { textFrames } from './frames.js';
import { diffFrames, type Server } from './servers.js';

const OWN_TICK_MS = 2;
const OTHERS_TICK_MS = 100;
/** Making frames meanwhile would count as the bystander's wait. */
const TICKS_MADE_AHEAD = 60;

/** Returns the waits, in ms, of its events while `work` runs. */
export type Bystander = (work: () => Promise<unknown>) => Promise<number[]>;

/** A subscriber to the top of one book. While it watches, its book ticks often, and all others at the usual pace. */
export async function startBystander(server: Server, symbol: string, tape: Tape): Promise<Bystander> {
  const others = new Map([...server.books].filter(([name]) => name !== symbol));
  const socket = new WebSocket(`${server.url}/ws?symbols=${symbol}`);
  defer(() => socket.terminate());
  socket.on('open', () => socket.send('{"op":"ping"}'));
  await new Promise((resolve) =>
    socket.on('message', (bytes: Buffer) => bytes.includes('pong') && resolve(undefined)),
  );

  const due: { event: string; sentAt: number }[] = [];
  let waits: number[] = [];
  let tick = 0;
  const ahead: Buffer[] = [];
  const nextOfOthers = (): Buffer => diffFrames(others, server.position++);
  socket.on('message', (bytes: Buffer) => {
    const next = due.shift();
    if (bytes.toString() !== next?.event) throw new Error(`The bystander got ${bytes.toString()}`);
    waits.push(performance.now() - next.sentAt);
  });

  return async (work) => {
    waits = [];
    while (ahead.length < TICKS_MADE_AHEAD) ahead.push(nextOfOthers());
    const tickers = [
      setInterval(() => server.exchange.write(ahead.shift() ?? nextOfOthers()), OTHERS_TICK_MS),
      setInterval(() => {
        const frame = textFrames([tape.diffFrame(symbol, tick)]);
        due.push({ event: tape.topEvent(symbol, tick++), sentAt: performance.now() });
        server.exchange.write(frame);
      }, OWN_TICK_MS),
    ];
    await work();
    await setTimeout(2 * OWN_TICK_MS);
    for (const ticker of tickers) clearInterval(ticker);
    while (due.length > 0) await once(socket, 'message');
    return waits;
  };
}
