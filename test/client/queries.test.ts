// What the answers are is in test/library/contract.test.ts. This is about the way to them.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/client/node.js';
import { ask } from '../../src/viewers/ladder/rest.js';
import { startApp } from '../support/app.js';
import { elapse, simulateClock } from '../support/clock.js';
import { freePort } from '../support/free-port.js';

async function serve(answer) {
  const server = createServer(answer).on('upgrade', (_request, socket) => socket.destroy());
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

function inNode(url, key, query) {
  const client = connect(url, { key });
  onTestFinished(() => client.close());
  return query(client).catch((error) => error);
}

async function byFetch(url, key, query) {
  const { reply, failure } = await ask({ url, key }, query);
  return reply ?? failure;
}

const getTop = (gateway) => gateway.getTop('BTCUSDT');

describe.each([inNode, byFetch])('%o', (query) => {
  test('sends its key', async () => {
    const { url } = await startApp({ apiKeys: ['secret'] });
    expect(await query(url, 'secret', getTop)).toMatchObject({ bid: '100', ask: '101' });
    expect(await query(url, 'wrong', getTop)).toMatchObject({ name: 'QueryError', code: 'UNAUTHORIZED' });
  });

  test("keeps a proxy's prefix, and a name within its part of the path", async () => {
    const url = await serve((request, response) => response.end(JSON.stringify({ symbol: request.url })));
    const address = `${url.replace('http', 'ws')}/prefix/ws`;
    expect(await query(address, undefined, (gateway) => gateway.getDepth('a/../b?#', { limit: 5 }))).toEqual({
      symbol: '/prefix/books/a-..-b%3F%23/depth?limit=5',
    });
  });

  test.each([
    [502, '<html>'],
    [200, '<html>'],
    [200, '{"hello":1}'],
  ])('takes no %i with %s for an answer', async (status, body) => {
    const url = await serve((_request, response) => response.writeHead(status).end(body));
    const message = expect.stringContaining(`HTTP ${status}`);
    expect(await query(url, undefined, getTop)).toMatchObject({ code: 'BAD_REPLY', message });
  });

  test('says that nothing listens, and keeps the rest of the URL to itself', async () => {
    const host = `127.0.0.1:${await freePort()}`;
    expect(await query(`http://${host}/?key=secret`, undefined, getTop)).toMatchObject({
      code: 'UNREACHABLE',
      message: `No answer from ${host}: ECONNREFUSED`,
    });
  });

  test('gives up on a reply that never ends', async () => {
    simulateClock();
    const url = await serve((_request, response) => response.write('{'));
    const outcome = query(url, undefined, getTop);
    await elapse(5000);
    expect(await outcome).toMatchObject({ code: 'TIMEOUT', message: expect.stringContaining('5000 ms') });
  });
});
