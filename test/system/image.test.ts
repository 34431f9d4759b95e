import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { ordersArguments, trader } from '../orders/harness.js';
import { freePort } from '../support/free-port.js';
import { clientsFor } from '../support/gateway.js';
import { scratchFile } from '../support/scratch.js';
import { buildImage, inContainer, runAsRoot } from './support/image.js';
import { ROOT, run } from './support/tools.js';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
let image;

beforeAll(async () => {
  image = await buildImage();
  return image.remove;
});

const exec = (command, variables) => run(...inContainer(image, command, variables));

/** sudo and unshare stand between the test and the container's process. */
function lastDescendant(pid) {
  const [child] = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ');
  return child ? lastDescendant(child) : String(pid);
}

test('the image runs Node 24 as a numeric user that is not root, and declares port 8080', async () => {
  expect(image.config).toMatchObject({ User: '1000:1000', ExposedPorts: { '8080/tcp': {} } });
  expect(await exec(['node', '-p', 'process.getuid() + " " + process.version'])).toMatch(/^1000 v24\./);
});

test("its arguments are the gateway's, and the base image's command is not among them", async () => {
  expect(image.config.Cmd ?? []).toEqual([]);
  expect(await exec([...image.config.Entrypoint, '--version'])).toBe(`${manifest.version}\n`);
  expect(image.config.Labels['org.opencontainers.image.version']).toBe(manifest.version);
});

test('it holds the build and the production dependencies only, all owned by root', async () => {
  expect(await exec(['ls', '-A'])).toBe('LICENSE\ndist\nnode_modules\npackage.json\n');
  const { packages } = JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8'));
  const present = new Set((await exec(['find', 'node_modules', '-type', 'd'])).split('\n'));
  expect(Object.keys(packages).filter((path) => packages[path].dev && present.has(path))).toEqual([]);
  expect(await exec(['find', '.', '-not', '-user', 'root'])).toBe('');
});

test('the demo serves from a read-only root, passes the health check, and exits 0 on SIGTERM', async () => {
  await expect(exec(['touch', '/tmp/file'])).rejects.toThrow('Read-only file system');
  const port = await freePort();
  const variables = [`DEPTHGATE_PORT=${port}`];
  const [form, ...healthCheck] = image.config.Healthcheck.Test;
  expect(form).toBe('CMD');

  const container = spawn(...inContainer(image, [...image.config.Entrypoint, '--demo'], variables));
  const exited = once(container, 'exit');
  const kill = (signal) => runAsRoot('sh', '-c', `kill -${signal} ${lastDescendant(container.pid)}`);
  onTestFinished(async () => {
    if (container.exitCode === null && container.signalCode === null) await kill('KILL');
  });
  let output = '';
  for (const stream of [container.stdout, container.stderr]) stream.on('data', (text) => (output += text));
  await expect.poll(() => output).toContain('{"symbol":"BTCUSDT","ask":');

  // A server bound to 127.0.0.1 would not answer here.
  const gateway = clientsFor(`http://127.0.0.2:${port}`);
  await gateway.untilAllLive();
  expect((await gateway.request('/docs')).text).toContain('swagger-ui');
  await exec(healthCheck, variables);

  const status = readFileSync(`/proc/${lastDescendant(container.pid)}/status`, 'utf8');
  expect(status).toMatch(/^NSpid:.*\s1$/m);
  await kill('TERM');
  expect(await exited).toEqual([0, null]);
  await expect(exec(healthCheck, variables)).rejects.toThrow('ended with 1');
});

test('orders are kept on a volume, which one process 1 at a time can have, also after SIGKILL', async () => {
  const volume = scratchFile('volume');
  mkdirSync(volume);
  chmodSync(volume, 0o777);
  onTestFinished(() => runAsRoot('rm', '-rf', join(volume, 'orders')));
  const command = [...image.config.Entrypoint, ...ordersArguments('/mnt/orders'), '--no-stdout'];
  const onPort = (port) => inContainer(image, command, [`DEPTHGATE_PORT=${port}`], volume);

  async function start() {
    const port = await freePort();
    const container = spawn(...onPort(port));
    const exited = once(container, 'exit');
    async function kill() {
      if (container.exitCode !== null || container.signalCode !== null) return;
      await runAsRoot('sh', '-c', `kill -KILL ${lastDescendant(container.pid)}`);
      await exited;
    }
    onTestFinished(kill);
    let logs = '';
    container.stderr.on('data', (text) => (logs += text));
    await expect.poll(() => logs).toContain('Listening');
    return { alice: trader(clientsFor(`http://127.0.0.1:${port}`), 'alice'), kill };
  }

  const first = await start();
  const { order } = await first.alice.buy(100);
  await expect(run(...onPort(0))).rejects.toThrow('another process is using it');
  await first.kill();
  expect(await (await start()).alice.orders()).toEqual([order]);
});
