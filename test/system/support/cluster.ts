import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { freePort } from '../../support/free-port.js';
import { startGateway } from '../../support/gateway.js';
import { scratchFile } from '../../support/scratch.js';
import { ensureApt } from './tools.js';

/** A real nats-server on loopback, with `config` as its file. It can be killed and started again on its port. */
export async function startBroker(config = '') {
  const command = await ensureApt('nats-server');
  const port = await freePort();
  const withAddress = (text) => `listen: "127.0.0.1:${port}"\n${text}`;
  const file = scratchFile('nats.conf', withAddress(config));
  let child;
  let exited;
  let log;
  const broker = {
    port,
    url: `nats://127.0.0.1:${port}`,
    async start() {
      child = spawn(command, ['-c', file], { stdio: ['ignore', 'ignore', 'pipe'] });
      exited = once(child, 'exit');
      log = '';
      child.stderr.on('data', (text) => (log = (log + text).slice(-4000)));
      await expect.poll(() => log, { interval: 20 }).toContain('Server is ready');
    },
    log: () => log,
    signal: (name) => child.kill(name),
    reload(next) {
      writeFileSync(file, withAddress(next));
      child.kill('SIGHUP');
    },
    async kill() {
      child.kill('SIGKILL');
      await exited;
    },
  };
  onTestFinished(broker.kill);
  await broker.start();
  return broker;
}

export function startIngest(exchange, { url }, args = [], options?) {
  return startGateway(exchange, ['--role', 'ingest', '--nats-url', url, '--no-stdout', ...args], options);
}

export async function kill({ child, exited }) {
  child.kill('SIGKILL');
  await exited;
}
