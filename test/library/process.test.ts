// The built library in a process of its own.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../support/free-port.js';
import { startExchange } from '../support/gateway.js';

const PRELUDE = `
import { openBooks } from 'depthgate';
const print = (value) => console.log(JSON.stringify(value));
const untilLive = (books) => new Promise((resolve) => books.top('BTCUSDT', ({ bid }) => bid && resolve()));
/** No timer is left: an unreferenced one fires only if something else keeps the process running. */
const expectEnd = () => setTimeout(() => print(process.getActiveResourcesInfo()), 3000).unref();
`;

/** Runs a program until it ends by itself. */
async function run(program, env = {}) {
  const { stdout, stderr } = await promisify(execFile)(
    process.execPath,
    ['--input-type=module', '--eval', PRELUDE + program],
    { cwd: join(import.meta.dirname, '../..'), env, timeout: 50_000 },
  );
  return {
    printed: stdout
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line)),
    stderr,
  };
}

const at = (port) => ({ restUrl: `http://127.0.0.1:${port}`, wsUrl: `ws://127.0.0.1:${port}` });

test('it loads no server, takes no port, prints nothing, and leaves the process as it was', async () => {
  const { port } = await startExchange();
  const { printed, stderr } = await run(
    `import { Session } from 'node:inspector';
    import net from 'node:net';
    import { z } from 'zod';
    const state = () => [process.eventNames().map(String), net.getDefaultAutoSelectFamilyAttemptTimeout(), process.stdout.eventNames().map(String)];
    const before = state();
    const books = await openBooks(${JSON.stringify(at(port))});
    await untilLive(books);
    await books.getDepth('BTCUSDT');
    const [after, resources, scripts] = [state(), process.getActiveResourcesInfo(), []];
    const session = new Session();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => scripts.push(params.url));
    session.post('Debugger.enable');
    session.disconnect();
    books.close();
    const { schemas } = z.toJSONSchema(z.globalRegistry, { unrepresentable: 'any' });
    print({ before, after, resources, scripts, schemas });
    expectEnd();`,
    { DEPTHGATE_SYMBOLS: '!', DEPTHGATE_LOG_LEVEL: 'debug' },
  );
  expect([printed.length, stderr]).toEqual([1, '']);
  const [{ before, after, resources, scripts, schemas }] = printed;
  expect(after).toEqual(before);
  // Zod keeps named schemas in one registry for the whole process.
  expect(schemas).toEqual({});
  expect(resources).not.toContain('TCPServerWrap');
  expect(scripts.join()).toContain('dist/library/index.js');
  const server = /fastify|prom-client|nats|lmdb|dist\/(outputs\/(http|metrics|stdout)|simulator|compat)\//;
  expect(scripts.filter((url) => server.test(url))).toEqual([]);
});

test('the demo of two exchanges logs if asked to, outlives a listener that throws, and ends on close()', async () => {
  const { printed, stderr } = await run(`
    let thrown = 0;
    process.on('uncaughtException', () => thrown++);
    const books = await openBooks({ demo: true, symbols: ['BTCUSDT', 'kraken:BTC/USD'], logLevel: 'info' });
    await untilLive(books);
    books.book('*', () => { throw new Error('a bug'); });
    // Asking in a loop must leave the sync its turns.
    while (thrown < 10) await books.getBooks();
    const { resyncs } = await books.getBook('BTCUSDT');
    print({ resyncs, source: (await books.getBooks()).source });
    books.close();
    expectEnd();`);
  expect(printed).toEqual([{ resyncs: 0, source: 'simulated' }]);
  expect(stderr).toContain('"msg":"BTCUSDT is live"');
});

test('it opens though the exchanges are down, and ends with requests in flight', async () => {
  // It never answers a request, and cuts each stream.
  const silent = createServer(() => {}).on('upgrade', (_request, socket) => socket.destroy());
  onTestFinished(() => void silent.close());
  const asked = once(silent, 'request');
  await once(silent.listen(0, '127.0.0.1'), 'listening');
  const venues = { spot: at(silent.address().port), okx: at(await freePort()) };
  const { printed } = await run(`
    const books = await openBooks({ symbols: ['BTCUSDT', 'okx:BTC-USDT'], venues: ${JSON.stringify(venues)} });
    print((await books.getTops()).notLive.map(({ symbol }) => symbol));
    const query = books.getTop('BTCUSDT');
    books.close();
    print(await query.catch(({ code }) => code));
    expectEnd();`);
  await asked;
  expect(printed).toEqual([['BTCUSDT', 'okx:BTCUSDT'], 'CLOSED']);
});

test('it opens and ends though a proxy never answers', async () => {
  const proxy = createServer().on('connect', (_request, socket) => {
    socket
      .on('error', () => {})
      .on('end', () => socket.destroy())
      .resume();
  });
  onTestFinished(() => void proxy.close());
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const down = at(await freePort());
  const settings = {
    symbols: ['BTCUSDT', 'okx:BTCUSDT', 'kraken:BTCUSD'],
    venues: { spot: down, okx: down, kraken: down },
  };
  const { printed } = await run(
    `const books = await openBooks(${JSON.stringify(settings)});
    print((await books.getBook('BTCUSDT')).status);
    books.close();
    expectEnd();`,
    { HTTP_PROXY: at(proxy.address().port).restUrl },
  );
  expect(printed).toEqual(['syncing']);
});

test('it ends after openBooks has failed', async () => {
  const down = at(await freePort());
  const { printed } = await run(`
    const attempts = [{ demo: true, lines: 0 }, { demo: true, symbols: 'NOSUCH*' }, { symbols: '*USDT', ...${JSON.stringify(down)} }];
    for (const settings of attempts) print(await openBooks(settings).catch(({ message }) => message));
    expectEnd();`);
  expect(printed).toEqual(
    ['lines is', 'matches no symbol', 'Cannot list'].map((text) => expect.stringContaining(text)),
  );
});
