import { cleanUp } from '../harness/cleanup.js';
import { interleave } from '../harness/rounds.js';
import type { Suite } from '../harness/suite.js';
import { cpuPerEvent, startFeeds, subscribe, warmUp, WS_RELAY } from '../sockets/subscribers.js';
import { booksOf, topMovingTape } from '../traffic/tape.js';

const CLIENTS = 400;
/** With 20 books, the send() loop would take seconds for as many ticks as the others need to be measured well. */
const CASES = [
  { books: 20, ticks: 120, ticksOfSendLoop: 12 },
  { books: 1, ticks: 120, ticksOfSendLoop: 120 },
];

export const fanout: Suite = {
  title: 'Fan-out',
  method:
    `${CLIENTS} clients on raw sockets follow every book. Each tick changes every top, and is sent once the last has ` +
    'reached all clients. CPU is that of the whole server. depthgate gets diffs and keeps the books, while the peers ' +
    'are handed the finished events and only pass them on. Every byte that each client gets is checked.',
  async *run(context) {
    const tapes = context.recordings.map(topMovingTape);
    for (const { books, ticks, ticksOfSendLoop } of CASES) {
      const servers = await startFeeds(booksOf(tapes, books));
      for (const server of servers) await warmUp(server);
      const audiences = await Promise.all(servers.map((server) => subscribe(server, CLIENTS)));
      const [ours, ...others] = await interleave(context, `fanout ${books}`, audiences, (audience) =>
        cpuPerEvent(audience, audience.name === WS_RELAY ? ticksOfSendLoop : ticks),
      );
      await cleanUp();
      const measure = `CPU a delivered event, ${books === 1 ? 'one book' : `${books} books`}`;
      for (const [index, theirs] of others.entries()) {
        const peer = audiences[index + 1].name;
        yield { measure, unit: 'ns', ours, peer, theirs };
      }
    }
  },
};
