import { setTimeout } from 'node:timers/promises';
import { interleave, pluck } from '../harness/rounds.js';
import { quantile } from '../harness/statistics.js';
import type { Suite } from '../harness/suite.js';
import {
  type Audience,
  deliver,
  startFeeds,
  subscribe,
  takeFeedTicks,
  warmUp,
} from '../sockets/subscribers.js';
import { booksOf, topMovingTape } from '../traffic/tape.js';

const CLIENTS = 100;
const TICKS = 600;

export async function measureDelays(audience: Audience): Promise<{ p50: number; p99: number }> {
  const micros: number[] = [];
  let sentAt = 0;
  audience.tally.onCaughtUp = () => micros.push(1000 * (performance.now() - sentAt));
  for (const tick of takeFeedTicks(audience, TICKS)) {
    // Each frame finds the server asleep, as a real one does.
    await setTimeout(1);
    sentAt = performance.now();
    await deliver(audience, tick);
  }
  return { p50: quantile(micros, 0.5), p99: quantile(micros, 0.99) };
}

export const latency: Suite = {
  title: 'From upstream frame to subscriber',
  method:
    `One book and ${CLIENTS} clients, ${TICKS} frames a round. One process writes the frame and reads all clients, on ` +
    'one clock, so each figure includes its time to read them. The peers keep no book: they are handed the finished ' +
    'event. Every byte that each client gets is checked.',
  async *run(context) {
    const servers = await startFeeds(booksOf([topMovingTape(context.recordings[0])], 1));
    for (const server of servers) await warmUp(server);
    const audiences = await Promise.all(servers.map((server) => subscribe(server, CLIENTS)));
    const [ours, ...others] = await interleave(context, 'latency', audiences, measureDelays);
    for (const measure of ['p99', 'p50'] as const) {
      for (const [index, theirs] of others.entries()) {
        const peer = audiences[index + 1].name;
        yield { measure, unit: 'µs', ours: pluck(ours, measure), peer, theirs: pluck(theirs, measure) };
      }
    }
  },
};
