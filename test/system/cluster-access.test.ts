import { writeFileSync } from 'node:fs';
import { nkeys } from '@nats-io/transport-node';
import { expect, test } from 'vitest';
import { connectBroker } from '../support/broker.js';
import { startEdge } from '../support/edge.js';
import { startExchange } from '../support/gateway.js';
import { scratchFile } from '../support/scratch.js';
import { makeCertificate } from './support/certificate.js';
import { startBroker, startIngest } from './support/cluster.js';

/** `connected`, or why not. */
async function tryConnecting(url, settings = {}) {
  const { broker } = connectBroker(url, settings);
  await new Promise((resolve) => (broker.onChange = resolve));
  return broker.failure ?? 'connected';
}

function signJwt(issuer, subject, nats, exp?) {
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const claims = {
    iss: issuer.getPublicKey(),
    sub: subject.getPublicKey(),
    exp,
    nats: { ...nats, version: 2 },
  };
  const text = `${encode({ typ: 'JWT', alg: 'ed25519-nkey' })}.${encode(claims)}`;
  return `${text}.${Buffer.from(issuer.sign(Buffer.from(text))).toString('base64url')}`;
}

test('a cluster runs over mutual TLS, with passwords and only the documented permissions', async () => {
  const [server, client] = await Promise.all([makeCertificate(), makeCertificate()]);
  const { port } = await startBroker(`
    tls { cert_file: "${server.cert}", key_file: "${server.key}", ca_file: "${client.cert}", verify: true, timeout: 20 }
    authorization { timeout: 20, users: [
      { user: ingest, password: "p@ss/1", permissions: {
        publish: ["depthgate.v1.book.>", "depthgate.v1.heartbeat", "_INBOX.>"], subscribe: "depthgate.v1.snapshot.>" } }
      { user: edge, password: "hunter2", permissions: {
        publish: "depthgate.v1.snapshot.>", subscribe: ["depthgate.v1.book.>", "depthgate.v1.heartbeat", "_INBOX.>"] } }
    ] }`);
  const url = `tls://127.0.0.1:${port}`;
  const tls = ['--nats-ca', server.cert, '--nats-cert', client.cert, '--nats-key', client.key];
  const ingest = await startIngest(
    await startExchange(),
    { url: url.replace('//', '//ingest:p%40ss%2F1@') },
    tls,
  );
  await ingest.untilAllLive();
  const edge = await startEdge({ url }, [...tls, '--nats-user', 'edge'], {
    env: { DEPTHGATE_NATS_PASSWORD: 'hunter2' },
  });
  await edge.untilAllLive();
  expect([...ingest.stderr, ...edge.stderr].join()).not.toMatch(/hunter2|p@ss|p%40ss/);

  const good = {
    natsCa: server.cert,
    natsCert: client.cert,
    natsKey: client.key,
    natsUser: 'edge',
    natsPassword: 'hunter2',
  };
  expect(await tryConnecting(url, good)).toBe('connected');
  expect(await tryConnecting(url, { ...good, natsPassword: 'wrong' })).toMatch(/authorization/i);
  expect(await tryConnecting(url, { ...good, natsCa: undefined })).toMatch(/self.signed/);
  expect(await tryConnecting(url, { ...good, natsCert: undefined, natsKey: undefined })).toMatch(/^NATS at/);
});

test('a token is taken from its setting or the URL, and tls:// never falls back to plain text', async () => {
  const { url } = await startBroker('authorization { token: "s3cret" }');
  expect(await tryConnecting(url, { natsToken: 's3cret' })).toBe('connected');
  expect(await tryConnecting(url.replace('//', '//s3cret@'))).toBe('connected');
  expect(await tryConnecting(url)).toMatch(/authorization/i);
  expect(await tryConnecting(url.replace('nats', 'tls'), { natsToken: 's3cret' })).toMatch(/tls/);
});

test('a credentials file signs in to a server that trusts its operator, and is read again when it expires', async () => {
  const [operator, account, user] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createUser()];
  const unlimited = { subs: -1, data: -1, payload: -1 };
  const accountJwt = signJwt(operator, account, { type: 'account', limits: { ...unlimited, conn: -1 } });
  const { url } = await startBroker(`
    operator: "${signJwt(operator, operator, { type: 'operator' })}"
    resolver: MEMORY
    resolver_preload: { ${account.getPublicKey()}: "${accountJwt}" }`);
  const block = (name, text) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n\n`;
  const creds = (exp?) =>
    block('NATS USER JWT', signJwt(account, user, { type: 'user', ...unlimited }, exp)) +
    block('USER NKEY SEED', Buffer.from(user.getSeed()).toString());
  expect(await tryConnecting(url)).toMatch(/authorization/i);

  const natsCreds = scratchFile('user.creds', creds(Math.ceil(Date.now() / 1000) + 2));
  const { broker, logs } = connectBroker(url, { natsCreds });
  await expect.poll(logs).toMatch(/Connected[^]*User Authentication Expired[^]*Authorization Violation/);
  writeFileSync(natsCreds, creds());
  await expect.poll(() => broker.isConnected).toBe(true);
});

test('a server that is down is passed over for the next', async () => {
  const [dead, alive] = [await startBroker(), await startBroker()];
  await dead.kill();
  const edge = await startEdge({ url: `${dead.url},${alive.url}` });
  await edge.untilBook('BTCUSDT', { reason: 'no-ingest' });
});
