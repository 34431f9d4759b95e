import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { Child } from '../harness/child.js';
import { defer } from '../harness/cleanup.js';
import type { Books } from '../traffic/tape.js';
import { DEPTHGATE, NEVER, type Server, startDepthgate, untilAllLive } from './servers.js';

/** Debian puts it in sbin, which only root has on its PATH. */
export const NATS_SERVER = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  .map((directory) => join(directory, 'nats-server'))
  .find((path) => existsSync(path));

async function startBroker(): Promise<string> {
  const child = spawn(NATS_SERVER ?? 'nats-server', ['-a', '127.0.0.1', '-p', '-1'], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const stop = (): boolean => child.kill('SIGKILL');
  process.once('exit', stop);
  defer(stop);
  for await (const line of createInterface(child.stderr)) {
    const address = /client connections on (\S+)/.exec(line)?.[1];
    if (address) return `nats://${address}`;
  }
  throw new Error('nats-server ended before it listened');
}

/** An edge, whose exchange is that of its ingest. */
export async function startCluster(books: Books): Promise<{ edge: Server; ingest: Child }> {
  const flags = ['--no-stdout', '--nats-url', await startBroker()];
  const ingest = await startDepthgate(books, [...flags, '--role', 'ingest']);
  const symbols = [...books.keys()].join();
  const child = new Child(DEPTHGATE, [
    ...flags,
    '--role',
    'edge',
    '--symbols',
    symbols,
    '--port',
    '0',
    '--max-lag',
    NEVER,
    '--client-timeout',
    NEVER,
  ]);
  const url = await child.url;
  await untilAllLive(url);
  return { edge: { ...ingest, name: 'edge', child, url }, ingest: ingest.child };
}
