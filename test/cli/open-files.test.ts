import { once } from 'node:events';
import { get } from 'node:http';
import { connect } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { manySymbols } from '../ingest/rest-sync/harness.js';
import { startExchange, startGateway } from '../support/gateway.js';
import { filesIn } from '../support/recorder.js';
import { scratchFile } from '../support/scratch.js';

const TOKEN = 'a-token-that-only-this-test-knows';
const CROWD = 130;

async function startLimited(limit, symbols, args = []) {
  const exchange = await startExchange({ symbols, levels: 20 });
  const wrapper = ['sh', '-c', `ulimit -n ${limit} && exec "$@"`, 'sh'];
  const gateway = await startGateway(exchange, args, { wrapper });
  await gateway.untilAllLive();
  const logged = (text) => gateway.logs().filter(({ msg }) => msg.includes(text));
  return { exchange, gateway, logged };
}

/** One after another, so that each gets an answer: its feed, or the error. */
async function subscribeCrowd(gateway) {
  const outcomes = [];
  while (outcomes.length < CROWD) outcomes.push(await gateway.feed().catch((error) => error.message));
  return outcomes;
}

/** On a new connection, as a kubelet asks. */
async function probe({ url }, path) {
  const [response] = await once(get(url + path, { agent: false }), 'response');
  return response.resume().statusCode;
}

describe.runIf(process.platform === 'linux')('with few open files', () => {
  test('subscribers and idle connections leave room for the exchange and for probes', async () => {
    const symbols = manySymbols(20);
    const args = ['--symbols', symbols.join(), '--lines', '2', '--record', scratchFile('data')];
    const { exchange, gateway, logged } = await startLimited(128, symbols, args);
    const outcomes = await subscribeCrowd(gateway);
    const feeds = outcomes.filter(({ socket }) => socket);
    expect(logged(`128 open files leaves room for ${feeds.length} feed clients`)).toHaveLength(1);
    expect(new Set(outcomes.slice(feeds.length))).toEqual(new Set(['Unexpected server response: 503']));
    const idle = outcomes.map(() => connect(Number(new URL(gateway.url).port), '127.0.0.1'));
    onTestFinished(() => idle.forEach((socket) => socket.destroy()));
    await Promise.all(
      idle.map((socket) =>
        once(
          socket.on('error', () => undefined),
          'connect',
        ),
      ),
    );
    expect(await probe(gateway, '/healthz')).toBe(200);

    exchange.faults.dropConnections();
    await expect.poll(() => logged('is live')).toHaveLength(2 * symbols.length);
    expect(await probe(gateway, '/readyz')).toBe(200);
    expect(feeds.filter(({ socket }) => socket.readyState !== socket.OPEN)).toEqual([]);
    expect(logged('EMFILE')).toEqual([]);
    expect(logged('turned away')).toHaveLength(1);
  });

  test('books that are added to a recording take their files from the feed', async () => {
    const [first, ...others] = manySymbols(70);
    const folder = scratchFile('data');
    const args = ['--symbols', first, '--record', folder, '--admin-token', TOKEN];
    const { gateway, logged } = await startLimited(200, [first, ...others], args);
    await subscribeCrowd(gateway);
    const put = { method: 'PUT', headers: { authorization: `Bearer ${TOKEN}` } };
    for (const symbol of others) await gateway.request(`/books/${symbol}`, put);

    await expect.poll(() => filesIn(folder)).toHaveLength(70);
    expect(logged('EMFILE')).toEqual([]);
  });
});
