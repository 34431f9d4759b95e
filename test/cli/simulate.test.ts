import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { join } from '../simulator/readers.js';
import { startGateway } from '../support/gateway.js';
import { runDepthgate, startDepthgate } from '../support/process.js';

async function simulate(...args) {
  const { url } = await startDepthgate(['simulate', '--levels', '200', ...args]);
  return {
    restUrl: url,
    wsUrl: url.replace('http', 'ws'),
    /** Gives the status and the text of the reply. */
    async control(method, path = '', init = {}) {
      const response = await fetch(`${url}/faults${path}`, { method, ...init });
      return `${response.status} ${(await response.text()).trim()}`;
    },
  };
}

test('a user stops one stream, sees its book go down, and ends the outage', async () => {
  const exchange = await simulate();
  const gateway = await startGateway(exchange);
  await gateway.untilAllLive();
  const feed = await gateway.feed('?symbols=ETHUSDT&channel=trades');
  await feed.next({ status: 'live' });
  await exchange.control('POST', '/refuse-connections?status=503&count=all');
  expect(await exchange.control('POST', '/stall?symbol=eth/usdt')).toBe('200 Started stall');
  await expect.poll(() => feed.ofType('status').filter(({ status }) => status !== 'live')).not.toEqual([]);
  expect(await exchange.control('DELETE')).toBe('200 Ended all faults');
  await gateway.untilAllLive();
});

test('the flags give a far link, bursty books and old snapshots', async () => {
  const flags = ['--bursty', '--round-trip', '0.2', '--rest-time', '0.1', '--old-snapshots'];
  const exchange = await simulate('--venue', 'bybit', ...flags);
  const askedAt = performance.now();
  await (await fetch(`${exchange.restUrl}/v5/market/tickers?category=spot`)).json();
  expect(performance.now() - askedAt).toBeGreaterThan(195);

  const client = await join(exchange, 'bybit');
  await client.ask('subscribe', 'book', 'ETHUSDT');
  const [snapshot] = await client.books();
  expect(Date.now() - snapshot.time).toBeGreaterThan(1000);
  const longestSilence = async () => {
    const times = (await client.books()).map(({ time }) => time).slice(1);
    return Math.max(0, ...times.slice(1).map((time, i) => time - times[i]));
  };
  await expect.poll(longestSilence).toBeGreaterThan(1000);
});

test('each fault is in the manual, and starts with the parameters that its usage names', async () => {
  const exchange = await simulate('--venue', 'okx');
  const manual = readFileSync(new URL('../../docs/reference/simulator.md', import.meta.url), 'utf8');
  const kinds = { 'bad-diffs': 'lose', 'bad-snapshots': 'stale', quirk: 'reset' };
  const usages = (await exchange.control('GET')).replace('200 ', '').split('\n');
  expect(usages).toContain('stall [symbol] [stream] [until]');
  const ends = ['drop-connections', 'shutdown'];
  let client = await join(exchange, 'okx');
  for (const usage of usages) {
    const [name, ...keys] = usage.split(' ').filter((word) => !word.startsWith('['));
    const values = {
      seconds: 1,
      status: 503,
      pace: 0.5,
      weight: 1,
      cause: 'rate',
      from: 'a',
      to: 'b',
      kind: kinds[name],
    };
    const query = keys.map((key) => `${key}=${values[key]}`).join('&');
    expect(await exchange.control('POST', `/${name}?${query}`)).toBe(`200 Started ${name}`);
    expect(manual).toContain(`| \`${name}\``);
    await exchange.control('DELETE');
    if (!ends.includes(name)) continue;
    await expect.poll(() => client.closed).toBeDefined();
    client = await join(exchange, 'okx');
  }
});

test('a bad request for a fault is refused with its cause', async () => {
  const { control } = await simulate();
  for (const [path, expected] of [
    ['/stal', '404 There is no fault "stal". The faults are drop-connections, '],
    ['/constructor', '404 There is no fault'],
    ['/lag', '400 The parameter seconds is missing. It must be a number from 0 to 3600'],
    ['/lag?seconds=5s', '400 The parameter seconds is "5s". It must be a number from 0 to 3600'],
    ['/lag?second=5', '400 lag has no parameter "second". Usage: lag seconds [on]'],
    ['/lose-trades?count=0', 'It must be a whole number from 1 to 1000000, or all'],
    ['/lose-trades?symbol=XRPUSDT', '400 "XRPUSDT" is not listed. See --symbols'],
    ['/lose-trades?symbol=', '400 "" is not a valid symbol name'],
    ['/bad-diffs?kind=drop', 'It must be one of lose, repeat, '],
    ['/quirk?kind=checksum', '400 This exchange has no quirk "checksum"'],
    ['/dead-socket', '409 dead-socket strikes the connections that are open, and there is none'],
  ])
    expect(await control('POST', path)).toContain(expected);
  expect(await control('GET', '/stall')).toContain('405 Use GET /faults');
  expect(await control('POST', '/stall', { body: 'symbol=BTCUSDT' })).toContain(
    '400 Give parameters in the URL',
  );
  expect(await control('POST', '/maintenance', { headers: { origin: 'http://localhost' } })).toMatch(/^403/);
});

test.each([
  [['--old-snapshots'], '--old-snapshots imitates Bybit, but --venue is spot'],
  [['--round-trip', '300'], '--round-trip is "300", but it must be a number of seconds from 0 to 60'],
])('simulate %j is a usage error', async (args, message) => {
  expect(await runDepthgate(['simulate', ...args])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
  });
});
