import autocannon from 'autocannon';
import { cpuDuring } from '../harness/child.js';
import { cleanUp } from '../harness/cleanup.js';
import { interleave, pluck } from '../harness/rounds.js';
import type { Context, Suite } from '../harness/suite.js';
import { type HttpContender, startFastifyPeers } from '../sockets/fastify.js';
import {
  API_KEY,
  checkBooks,
  diffFrames,
  fetchSides,
  get,
  sendTicks,
  startDepthgate,
  WITH_KEY,
} from '../sockets/servers.js';
import { booksOf, Tape } from '../traffic/tape.js';

const BOOKS = 8;
const TICK_MS = 100;
const CONNECTIONS = 50;
const ROUND_SECONDS = 1;

async function load(
  { name, child, url }: HttpContender,
  path: string,
): Promise<{ rate: number; cpu: number }> {
  let requests = 0;
  let seconds = 0;
  const micros = await cpuDuring(child, async () => {
    const result = await autocannon({
      url: url + path,
      headers: WITH_KEY,
      connections: CONNECTIONS,
      duration: ROUND_SECONDS,
      sampleInt: 50,
    });
    if (result.errors + result.non2xx > 0) throw new Error(`${name} failed requests for ${path}`);
    requests = result['2xx'];
    seconds = result.duration;
  });
  return { rate: requests / seconds, cpu: micros / requests };
}

async function* compare(context: Context, route: string): ReturnType<Suite['run']> {
  const books = booksOf(
    context.recordings.map((recording) => new Tape(recording, 1000)),
    BOOKS,
  );
  const depthgate = await startDepthgate(books, ['--no-stdout', '--api-keys', API_KEY]);
  await sendTicks(depthgate, 1);
  const path = `/books/${[...books.keys()][0]}${route}`;
  const peers = await startFastifyPeers(path, await get(depthgate.url + path));

  const [ours, ...others] = await interleave(
    context,
    `http ${route}`,
    [depthgate, ...peers],
    async (contender) => {
      if (contender !== depthgate) return load(contender, path);
      const ticker = setInterval(
        () => depthgate.exchange.write(diffFrames(books, depthgate.position++)),
        TICK_MS,
      );
      return load(contender, path).finally(() => clearInterval(ticker));
    },
  );
  await sendTicks(depthgate, 1);
  await checkBooks(depthgate, (symbol) => fetchSides(depthgate, symbol));
  await cleanUp();

  for (const [key, measure, unit] of [
    ['rate', 'requests', '/s'],
    ['cpu', 'CPU a request', 'µs'],
  ] as const) {
    for (const [index, theirs] of others.entries()) {
      yield {
        measure: `\`${route}\`, ${measure}`,
        unit,
        ours: pluck(ours, key),
        peer: peers[index].name,
        theirs: pluck(theirs, key),
        higherIsBetter: key === 'rate',
      };
    }
  }
}

export const http: Suite = {
  title: 'REST',
  method:
    `autocannon with ${CONNECTIONS} connections and no pipelining. depthgate has --api-keys and its metrics on, and ${BOOKS} books ` +
    `that tick every ${TICK_MS} ms. The peers are a bare Fastify that serializes a constant object. Where autocannon ` +
    "is the slower side, the rates draw level, and only the server's CPU tells them apart. The bodies are equal byte " +
    'for byte before the load, every reply is a 200, and the final books are checked.',
  async *run(context) {
    yield* compare(context, '/top');
    yield* compare(context, '/depth?limit=100');
  },
};
