// What readers do to a gateway, as lanes for `storm`. Whatever they are sent is judged too.
import { once } from 'node:events';
import { connect } from 'node:net';
import { expect } from 'vitest';
import { inTurn } from './schedule.js';
import { watchFeed } from './watch.js';

/** A backlog that is read in one go would hold up the simulator, which shares this process. */
const IN_SMALL_STEPS = { allowSynchronousEvents: false };

export function clientLanes({ gateway, judge }) {
  const subscriber = (misbehave, socketOptions) => async (tools) => {
    const client = await watchFeed(judge, gateway.url, socketOptions);
    try {
      await misbehave(client, tools);
    } finally {
      client.socket.terminate();
    }
  };

  const closedAsStalled = () => gateway.metric('feed_stalled_clients_total');

  async function closedWith(code, client, { until }) {
    await until(`a client was closed with ${code}`, () => client.closeCode !== undefined);
    expect(client.closeCode).toBe(code);
  }

  async function fallBehind(client, { until, sleep }) {
    const clientsBehind = () => gateway.metric('feed_clients_behind');
    const before = await closedAsStalled();
    client.socket.pause();
    // While the books are down, too few events flow to put it behind before its time is up.
    await until(
      'a subscriber was behind',
      async () => (await clientsBehind()) > 0 || (await closedAsStalled()) > before,
    );
    await sleep(300);
    client.socket.resume();
    await until('the gateway had sent the backlog', async () => (await clientsBehind()) === 0);
    // The answer to this comes after the newest state, so all of that is judged. A busy machine may be too slow.
    client.socket.send('{}');
    await until('the subscriber caught up', () => client.counts.error || client.closeCode === 1013);
  }

  function flood(client, tools) {
    for (let i = 0; i < 2500; i++) client.socket.send('{}');
    return closedWith(1008, client, tools);
  }

  /** Sends raw HTTP, and returns all that comes back before the gateway hangs up. */
  async function rawRequest(text, { until }) {
    const { hostname, port } = new URL(gateway.url);
    const socket = connect(Number(port), hostname);
    let reply = '';
    socket.on('data', (bytes) => (reply += bytes)).on('error', () => undefined);
    await once(socket, 'connect');
    socket.write(text);
    await until('the gateway hung up', () => socket.closed).finally(() => socket.destroy());
    return reply;
  }

  return {
    // One lane, because each of these reads a metric that the others move.
    'slow subscribers': {
      restMs: 500,
      faults: {
        'slow subscriber': inTurn(subscriber(fallBehind, { ...IN_SMALL_STEPS, depth: 10 })),
        'stalled subscriber': subscriber(async (client, tools) => {
          const before = await closedAsStalled();
          client.socket.pause();
          await tools.until('a stalled client was found', async () => (await closedAsStalled()) > before);
          client.socket.resume();
          await closedWith(1013, client, tools);
        }),
        'subscriber that answers no ping': subscriber((client, tools) => closedWith(1013, client, tools), {
          autoPong: false,
        }),
      },
    },
    'rude clients': {
      restMs: 500,
      faults: {
        'bad feed requests': subscriber(async ({ socket, counts }, { until }) => {
          const requests = ['{', '[]', '{"op":"dance"}', '{"op":"subscribe","symbols":["NOSUCH"]}'];
          for (const request of requests) socket.send(request);
          await until('each bad request had its error', () => counts.error === requests.length);
        }),
        'oversized feed message': subscriber((client, tools) => {
          client.socket.send('x'.repeat(100_000));
          return closedWith(1009, client, tools);
        }),
        'flood of feed messages': inTurn(subscriber(flood, IN_SMALL_STEPS)),
        'subscriber that vanishes': subscriber(({ counts }, { until }) =>
          until('events came', () => counts.status),
        ),
        'bad REST requests': async ({ random }) => {
          const name = `X${random.between(0, 1e9)}`;
          expect((await gateway.request(`/${name}`)).status).toBe(404);
          expect((await gateway.request(`/books/${name}/top`)).status).toBe(404);
          expect((await gateway.request(`/books/${name}/depth?limit=-1`)).status).toBe(400);
        },
        'unfinished HTTP request': async (tools) => {
          expect(await rawRequest('GET /books HTTP/1.1\r\nHost: local', tools)).toMatch(/^HTTP\/1.1 408/);
        },
      },
    },
  };
}

/** `lines` is a `watchStdout`. */
export function stdoutLanes(lines) {
  async function stopReading({ sleep, random }) {
    lines.pause();
    await sleep(random.between(1000, 6000));
    lines.resume();
  }
  return { stdout: { restMs: 3000, faults: { 'slow stdout reader': stopReading } } };
}
