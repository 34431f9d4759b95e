// The command of any checkout. The other tests' helpers start only today's.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { clientsFor } from '../../support/gateway.js';
import { until } from './until.js';

/** Should a renamed setting be ignored, the process still gets no further than this proxy, where nothing listens. */
const DEAD_END = { ALL_PROXY: 'http://127.0.0.1:1', NO_PROXY: '127.0.0.1,localhost' };

export const manifestOf = (checkout) => JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));

/** `now` stops the process's calendar, so that what was stored does not age. */
function launch(checkout, args, { env = {}, now = undefined } = {}) {
  const clock = now === undefined ? [] : ['--import', `data:text/javascript,Date.now=()=>${now}`];
  const main = join(checkout, manifestOf(checkout).bin.depthgate);
  return launchNode([...clock, main, ...args], { env });
}

function launchNode(args, { env = {}, cwd = undefined }) {
  const child = spawn(process.execPath, args, { cwd, env: { ...DEAD_END, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) {
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  }
  const exited = once(child, 'close').then(([code]) => code);
  function stop(signal: NodeJS.Signals = 'SIGTERM') {
    child.kill(signal);
    return exited;
  }
  onTestFinished(async () => void (await stop('SIGKILL')));
  return { child, output, exited, stop };
}

export async function runCommand(checkout, args, options?) {
  const { output, exited } = launch(checkout, args, options);
  return { code: await exited, ...output };
}

/** Runs a module inside the checkout, where it can import the package by its name. */
export async function runModule(checkout, source) {
  const { output, exited } = launchNode(['--input-type=module', '--eval', source], { cwd: checkout });
  return { code: await exited, ...output };
}

export async function startCommand(checkout, args, options?) {
  const { child, output, stop } = launch(checkout, [...args, '--port', '0'], options);
  const findUrl = () => /"url":"(http:[^"]+)"/.exec(output.stderr)?.[1];
  await until(() => findUrl() || child.exitCode !== null);
  const url = findUrl();
  if (!url) throw new Error(`depthgate ${args.join(' ')} did not start\n${output.stderr}`);
  return { url, output, stop, ...clientsFor(url) };
}

/** An edge uses no exchange. Should a bug make it try, it finds one where nothing listens. */
export function startEdge(checkout, natsUrl, args, options?) {
  const nowhere = ['--rest-url', 'http://127.0.0.1:1', '--ws-url', 'ws://127.0.0.1:1'];
  return startCommand(checkout, ['--role', 'edge', '--nats-url', natsUrl, ...nowhere, ...args], options);
}
