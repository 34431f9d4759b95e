// What needs no broker. test/system/cluster*.test.ts have the rest.
import { expect, test } from 'vitest';
import { parseArguments } from '../../src/cli/settings/arguments.js';
import { loadSettings } from '../../src/cli/settings/load.js';
import { serversOf } from '../../src/cluster/servers.js';
import { startEdge } from '../support/edge.js';
import { freePort } from '../support/free-port.js';
import { startServer } from '../support/gateway.js';
import { scratchFile } from '../support/scratch.js';

const NATS = ['--nats-url', 'nats://127.0.0.1:4222'];
const REPORT_NATS = `
  import { createRequire } from 'node:module';
  const { cache } = createRequire('/');
  process.on('exit', () => console.error('NATS loaded:', Object.keys(cache).some((path) => path.includes('@nats-io'))));`;

test('only a role loads the NATS client', async () => {
  const nodeArgs = ['--import', `data:text/javascript,${encodeURIComponent(REPORT_NATS)}`];
  const ingest = ['--role', 'ingest', '--nats-url', `nats://127.0.0.1:${await freePort()}`];
  const reports = [[], ingest].map(async (args) => {
    const gateway = await startServer(['--demo', ...args], { nodeArgs });
    gateway.child.kill('SIGTERM');
    return [await gateway.exited, gateway.stderr.at(-1)];
  });
  expect(await Promise.all(reports)).toEqual([
    [0, 'NATS loaded: false'],
    [0, 'NATS loaded: true'],
  ]);
});

test('an edge without a broker says so, and keeps the password to itself', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const edge = await startEdge({ url: `nats://me:hunter2@${address}` });
  await edge.untilBook('BTCUSDT', { reason: 'no-broker', detail: `NATS at ${address}: connection refused` });
  const replies = await Promise.all(
    ['/books/BTCUSDT/top', '/readyz', '/healthz'].map((path) => edge.request(path)),
  );
  expect(replies.map(({ status }) => status)).toEqual([503, 503, 200]);
  expect(edge.stderr.join()).not.toContain('hunter2');
});

test.each([
  [['--role', 'edge'], /--role edge needs --nats-url/],
  [NATS, /--nats-url does nothing .* --role ingest/],
  [
    ['--role', 'edge', '--nats-url', 'http://me:hunter2@broker'],
    /^--nats-url must hold nats:\/\/ or tls:\/\/ URLs[^@]*$/,
  ],
  [['--role', 'edge', ...NATS, '--demo'], /--demo .* to an ingest/],
  [['--role', 'edge', ...NATS, '--record', 'here'], /--record .* to an ingest/],
])('%j is refused', (args, message) => {
  expect(() => loadSettings(parseArguments(args), {}, () => {})).toThrow(message);
});

test.each([
  [() => ({ natsCreds: scratchFile('missing') }), /--nats-creds ".*missing" cannot be read/],
  [() => ({ natsCreds: scratchFile('user.creds', 'a password') }), /--nats-creds names a file without/],
  [() => ({ natsKey: '-----BEGIN\nsecret' }), /^--nats-key is no file name[^-]*$/],
  [() => ({ natsCa: scratchFile('ca.pem', 'text') }), /--nats-ca names a file without/],
  [() => ({ natsCert: scratchFile('cert.pem', 'text') }), /go together/],
  [() => ({ natsCert: scratchFile('a', 'text'), natsKey: scratchFile('b', 'text') }), /pair of PEM files/],
])('a file that cannot be used is named at the start: %#', (settings, message) => {
  expect(() => serversOf(settings(), 'test')).toThrow(message);
});
