import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { signToken } from '../../src/orders/tokens.js';
import { startExchange, startGateway } from '../support/gateway.js';
import { scratchFile } from '../support/scratch.js';
import { run, withPackages } from './support/tools.js';

const KEY = 'api-key';
const SECRET = 'a-secret-of-at-least-32-characters';

async function start() {
  const exchange = await startExchange();
  const gateway = await startGateway(exchange, [
    ...['--api-keys', KEY, '--orders-dir', scratchFile('orders'), '--orders-secret', SECRET],
  ]);
  await expect.poll(async () => (await gateway.request('/readyz')).status).toBe(200);
  return { exchange, gateway };
}

/** A user's program. A line that is expected to be an error fails the compiler if it is none. */
const PROGRAM = `
import createClient from 'openapi-fetch';
import type { components, operations, paths } from './api.js';
type Schemas = components['schemas'];

export async function main(baseUrl: string, key: string, token: string) {
  const api = createClient<paths>({ baseUrl, headers: { authorization: 'Bearer ' + key } });
  const path = { symbol: 'BTCUSDT' };
  const depth = await api.GET('/books/{symbol}/depth', { params: { path, query: { limit: 3, unverified: true } } });
  const bids: Schemas['Level'][] | undefined = depth.data?.bids;
  const query: operations['getTops']['parameters']['query'] = { symbols: 'ETHUSDT,BTCUSDT' };
  const tops: Schemas['Top'][] | undefined = (await api.GET('/tops', { params: { query } })).data?.tops;
  const missing = await api.GET('/books/{symbol}/top', { params: { path: { symbol: 'NONE' } } });
  const code: Schemas['ErrorCode'] | undefined = missing.error?.code;
  const headers = { authorization: 'Bearer ' + token };
  const placed = await api.POST('/orders', { headers, body: { type: 'BUY', price: '1.5' } });
  const order: Schemas['Order'] | undefined = placed.data?.order;
  return { bids: bids?.length, tops: tops?.map(({ symbol }) => symbol), code, price: order?.price };
}

export async function mistakes(api: ReturnType<typeof createClient<paths>>, path: { symbol: string }) {
  await api.GET('/books/{symbol}/depth', { params: { path, query: { limit: 'all' } } });
  // @ts-expect-error
  await api.GET('/books/{symbol}/depth', { params: { path, query: { limit: 'many' } } });
  // @ts-expect-error
  await api.GET('/books/{symbol}/trades', { params: { path, query: { limit: '10' } } });
  // @ts-expect-error
  await api.GET('/books/{symbol}/quote', { params: { path, query: { qty: '1' } } });
  // @ts-expect-error
  await api.POST('/orders', { body: { type: 'HOLD', price: '1' } });
  const { data, error } = await api.GET('/books/{symbol}/top', { params: { path } });
  // @ts-expect-error
  if (error?.code === 'NO_SUCH_CODE') return;
  // @ts-expect-error
  return data?.bid?.toFixed(2);
}`;

test('a client that is generated from /openapi.json works, and wrong calls do not compile', async () => {
  const tools = await withPackages('openapi-typescript@7.13.0', 'typescript@5.9.3', 'openapi-fetch@0.17.0');
  const { gateway } = await start();
  const cwd = scratchFile('client');
  mkdirSync(cwd);
  symlinkSync(join(tools, 'node_modules'), join(cwd, 'node_modules'));
  writeFileSync(join(cwd, 'package.json'), '{"type":"module"}');
  writeFileSync(join(cwd, 'program.ts'), PROGRAM);
  const tool = (name, ...args) => run(join(tools, 'node_modules/.bin', name), args, { cwd });
  await tool('openapi-typescript', `${gateway.url}/openapi.json`, '-o', 'api.ts');
  await tool('tsc', '--strict', '--skipLibCheck', '--module', 'nodenext', 'program.ts');

  const call = `import('./program.js').then(({ main }) => main(...process.argv.slice(1))).then(JSON.stringify).then(console.log)`;
  const token = signToken(SECRET, 'alice', 600);
  expect(JSON.parse(await run(process.execPath, ['-e', call, gateway.url, KEY, token], { cwd }))).toEqual({
    bids: 3,
    tops: ['ETHUSDT', 'BTCUSDT'],
    code: 'BOOK_NOT_FOUND',
    price: '1.5',
  });
});

test('/asyncapi.json is valid, and describes each message of a running feed to the last member', async () => {
  const require = createRequire(join(await withPackages('@asyncapi/parser@3.6.6', 'ajv@8.20.0'), 'index.js'));
  const { exchange, gateway } = await start();
  const { Parser } = require('@asyncapi/parser');
  const { document, diagnostics } = await new Parser().parse((await gateway.request('/asyncapi.json')).text);
  // The levels above 1 are advice, such as to use a later version of AsyncAPI.
  expect(diagnostics.filter(({ severity }) => severity <= 1)).toEqual([]);

  const ajv = new (require('ajv'))({ strict: false, validateFormats: false });
  /** For each message of these operations, a check that also refuses members which the document lacks. */
  const checksOf = (operations) =>
    new Map<string, (message: unknown) => string>(
      operations
        .flatMap((operation) => operation.messages().all())
        .map((message) => {
          const fits = ajv.compile({ ...message.payload().json(), additionalProperties: false });
          return [message.name(), (value) => (fits(value) ? 'fits' : ajv.errorsText(fits.errors))];
        }),
    );
  const requests = checksOf(document.operations().filterByReceive());
  const events = checksOf(document.operations().filterBySend());

  const feed = await gateway.feed(`?key=${KEY}&symbols=BTCUSDT&handover=true`);
  for (const request of [
    { op: 'subscribe', channel: 'book', symbols: ['BTCUSDT'], depth: 5, id: 1 },
    { op: 'subscribe', channel: 'bbo', symbols: ['*'], id: 'two' },
    { op: 'subscribe', channel: 'trades', symbols: ['*'] },
    { op: 'subscribe', symbols: ['NONE'] },
    { op: 'unsubscribe', channel: 'bbo', symbols: ['ETHUSDT'] },
    { op: 'ping', id: 3 },
  ]) {
    expect(requests.get(request.op === 'ping' ? 'ping' : 'subscription')?.(request)).toBe('fits');
    feed.send(request);
  }
  expect(requests.get('subscription')?.({ op: 'subscribe', symbols: ['*'], depth: 7 })).toMatch(/depth/);
  await feed.next({ type: 'trade' });
  await feed.next({ type: 'delta' });
  // Lost trades are a gap only if REST cannot bring them.
  exchange.faults.status(500, { endpoint: 'historicalTrades', count: Infinity });
  exchange.faults.loseTrades({ count: 3 });
  exchange.faults.diffs('lose', { symbol: 'BTCUSDT' });
  await feed.next({ type: 'status', reason: 'gap' });
  await feed.next({ type: 'gap' });
  gateway.child.kill('SIGTERM');

  await expect.poll(() => new Set(feed.events.map(({ type }) => type))).toEqual(new Set(events.keys()));
  for (const event of feed.events)
    expect(events.get(event.type)?.(event), JSON.stringify(event)).toBe('fits');
});
