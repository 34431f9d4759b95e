import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { gunzipSync } from 'node:zlib';
import { generate } from 'selfsigned';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../support/free-port.js';
import { startExchange } from '../support/gateway.js';
import { startProxy } from '../support/proxy.js';
import { scratchFile } from '../support/scratch.js';
import { runDoctor } from './harness.js';

const NO_DNS = ['--import', new URL('../support/no-dns.js', import.meta.url).href];
const SHORT = '1.5';

/** An exchange whose certificate is for `name`. */
async function startSecureExchange(name = 'localhost', dates = {}) {
  const { private: key, cert } = await generate([{ name: 'commonName', value: 'Office Proxy' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames: [{ type: 2, value: name }] }],
    ...dates,
  });
  const exchange = await startExchange({ tls: { key, cert } });
  return { ...exchange, trusted: { NODE_EXTRA_CA_CERTS: scratchFile('ca.pem', cert) } };
}

const secureUrls = (port) => [
  '--rest-url',
  `https://localhost:${port}`,
  '--ws-url',
  `wss://localhost:${port}`,
];

describe('doctor behind a proxy', () => {
  test('goes through it at every step, and needs no DNS of its own', async () => {
    const exchange = await startSecureExchange();
    const proxy = await startProxy(exchange);
    const env = { ...exchange.trusted, HTTPS_PROXY: `http://${proxy.host}` };

    // Only the proxy leads from this port to the exchange.
    const { code, stepOf } = await runDoctor(secureUrls(1), { env, nodeArgs: NO_DNS });

    expect(code).toBe(0);
    expect(stepOf('spot', 'dns')).toMatchObject({ result: 'skipped' });
    expect(stepOf('spot', 'proxy')).toMatchObject({ result: 'ok' });
    expect(stepOf('spot', 'tls')).toMatchObject({ result: 'ok' });
  });

  test.each([
    ['wants a login', 407, 'USER:PASSWORD'],
    ['forbids the host', 403, 'NO_PROXY'],
    ['is silent', 0, 'no HTTP proxy'],
  ])('blames only one that %s', async (_, status, advice) => {
    const proxy = await startProxy(undefined, status);
    const env = { HTTPS_PROXY: `http://alice:hunter2@${proxy.host}` };

    const { code, report, stepOf, adviceOf } = await runDoctor(secureUrls(1), { env, seconds: SHORT });

    expect([code, stepOf('spot', 'proxy').result]).toEqual([1, 'failed']);
    expect(adviceOf('spot')).toEqual([expect.stringContaining(advice)]);
    expect(JSON.stringify(report)).not.toMatch(/alice|hunter2/);
  });

  test('names the issuer where it replaces certificates, and sends it no request', async () => {
    const impostor = await startSecureExchange();
    const env = { HTTPS_PROXY: `http://${(await startProxy(impostor)).host}` };

    const { stepOf, adviceOf } = await runDoctor(secureUrls(1), { env, seconds: SHORT });

    expect(stepOf('spot', 'tls')).toMatchObject({
      result: 'failed',
      detail: expect.stringContaining('Office Proxy'),
    });
    expect(adviceOf('spot')).toEqual([expect.stringContaining('NODE_EXTRA_CA_CERTS')]);
    expect(impostor.stats.requests).toEqual([]);
  });

  test('tells that it is down', async () => {
    const env = { HTTPS_PROXY: `http://127.0.0.1:${await freePort()}` };

    const { adviceOf } = await runDoctor(secureUrls(1), { env, seconds: SHORT });

    expect(adviceOf('spot')).toEqual([expect.stringContaining('proxy is down')]);
  });
});

describe('doctor with no proxy', () => {
  test('stops at a name that does not resolve', async () => {
    const { code, stepOf, adviceOf } = await runDoctor(secureUrls(1), { nodeArgs: NO_DNS, seconds: SHORT });

    expect([code, stepOf('spot', 'dns').result, stepOf('spot', 'tls')]).toEqual([1, 'failed', undefined]);
    expect(adviceOf('spot')).toEqual([expect.stringContaining('DNS server')]);
  });

  test.each([
    ['another name', 'login.example', {}, 'Another server'],
    ['the future', 'localhost', { notBeforeDate: new Date(Date.now() + 86_400_000) }, "machine's date"],
  ])('explains a certificate for %s', async (_, name, dates, advice) => {
    const { port, trusted } = await startSecureExchange(name, dates);

    const { adviceOf } = await runDoctor(secureUrls(port), { env: trusted, seconds: SHORT });

    expect(adviceOf('spot')).toEqual([expect.stringContaining(advice)]);
  });

  test('keeps secrets out of its findings and its raw file, even where a server repeats them', async () => {
    const server = createServer(({ url, headers }, response) => {
      const login = Buffer.from(headers.authorization.split(' ')[1], 'base64');
      response
        .writeHead(404)
        .end(
          Buffer.concat([Buffer.from(`No ${url} for ${login} ${headers.authorization} `), Buffer.of(0xff)]),
        );
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const base = `alice:p%40ssw0rd@127.0.0.1:${server.address().port}/relay/t0ken-of-the-relay`;
    const venues = JSON.stringify({
      okx: { restUrl: `http://${base}`, wsUrl: `ws://${base}` },
      usdm: { restUrl: `http://${base}`, wsUrl: `ws://${base}` },
    });
    const args = ['--venues', venues, '--symbols', 'okx:BTCUSDT,usdm:BTCUSDT', '--api-keys', 'hush-hush'];

    const { report, adviceOf } = await runDoctor(
      [...args, ...secureUrls(1), '--record-raw', scratchFile('raw')],
      { seconds: SHORT },
    );

    const file = gunzipSync(readFileSync(report.rawFile)).toString();
    const decoded = file.replace(/base64:(\S+)/g, (_, text) =>
      Buffer.from(text, 'base64').toString('latin1'),
    );
    expect(decoded).toMatch(/reply okx 404 .*instruments.* No .*\xff/);
    const basic = Buffer.from('alice:p@ssw0rd').toString('base64');
    expect(decoded + JSON.stringify(report)).not.toMatch(new RegExp(`alice|ssw0rd|t0ken|hush|${basic}`));
    expect(adviceOf('okx')).toEqual([expect.stringContaining("not the exchange's API")]);
  });
});
