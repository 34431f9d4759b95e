import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect } from 'vitest';
import { freePort } from '../../support/free-port.js';
import { scratchFile } from '../../support/scratch.js';
import { makeCertificate } from './certificate.js';
import { ensureConda } from './conda.js';
import { startDaemon } from './daemon.js';

const CONTROLLERS = ['deployment', 'replicaset', 'resourcequota', 'serviceaccount', 'garbagecollector'];
const flags = (options: Record<string, unknown>) =>
  Object.entries(options).map(([name, value]) => `--${name}=${value}`);
const loopback = async (scheme: string) => `${scheme}://127.0.0.1:${await freePort()}`;

function clientOf(server: string, ca: Buffer, token: string) {
  return async (path: string, method = 'GET', body?: object) => {
    const type = method === 'PATCH' ? 'application/merge-patch+json' : 'application/json';
    const headers = { authorization: `Bearer ${token}`, 'content-type': type };
    const [response] = await once(
      request(server + path, { method, ca, headers }).end(JSON.stringify(body)),
      'response',
    );
    const reply = await text(response);
    if (response.statusCode >= 300) throw new Error(`${method} ${path}: ${response.statusCode} ${reply}`);
    return reply.startsWith('{') ? JSON.parse(reply) : reply;
  };
}

/**
 * Starts etcd, an API server and a controller manager on loopback, until the test ends. There is no node, so a pod
 * stays pending until the test sets its status. `kubeconfig` is a file that names this server and no other.
 */
export async function startControlPlane() {
  const bin = await ensureConda('kubernetes-server=1.34', 'etcd=3');
  const [etcd, peer, server] = [await loopback('http'), await loopback('http'), await loopback('https')];
  const { cert, key } = await makeCertificate();
  const token = randomUUID();
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const accountKey = scratchFile('accounts.pem', privateKey.export({ type: 'sec1', format: 'pem' }));
  const kubeconfig = scratchFile(
    'kubeconfig',
    JSON.stringify({
      clusters: [{ name: 'test', cluster: { server, 'certificate-authority': cert } }],
      users: [{ name: 'test', user: { token } }],
      contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
      'current-context': 'test',
    }),
  );

  const etcdLog = startDaemon(
    join(bin, 'etcd'),
    flags({
      'data-dir': scratchFile('etcd'),
      'listen-client-urls': etcd,
      'advertise-client-urls': etcd,
      'listen-peer-urls': peer,
      'unsafe-no-fsync': true,
    }),
  );
  const serverLog = startDaemon(
    join(bin, 'kube-apiserver'),
    flags({
      'etcd-servers': etcd,
      'bind-address': '127.0.0.1',
      'advertise-address': '127.0.0.1',
      'secure-port': new URL(server).port,
      'endpoint-reconciler-type': 'none',
      'tls-cert-file': cert,
      'tls-private-key-file': key,
      'token-auth-file': scratchFile('tokens.csv', `${token},admin,1,system:masters\n`),
      'service-cluster-ip-range': '10.96.0.0/24',
      'service-account-key-file': accountKey,
      'service-account-signing-key-file': accountKey,
      'service-account-issuer': 'https://test.invalid',
    }),
  );
  const api = clientOf(server, readFileSync(cert), token);
  const health = () => api('/readyz').catch(() => etcdLog().slice(-1000) + serverLog().slice(-2000));
  await expect.poll(health).toBe('ok');

  startDaemon(
    join(bin, 'kube-controller-manager'),
    flags({ kubeconfig, 'secure-port': 0, 'leader-elect': false, controllers: CONTROLLERS }),
  );
  return { api, kubeconfig };
}

export type ControlPlane = Awaited<ReturnType<typeof startControlPlane>>;
