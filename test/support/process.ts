import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { expect, inject, onTestFinished } from 'vitest';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** Node's arguments for a process to which localhost is far away, and has a dead IPv6 address. */
export const FAR_HOST = ['--import', new URL('far-host.js', import.meta.url).href];

const OFFLINE = ['--demo', 'replay', 'export', 'simulate', 'token', '--help', '--version'];

/** `--rest-url` covers one venue. A book of another goes no further than this proxy, where nothing listens. */
const DEAD_END = { ALL_PROXY: 'http://127.0.0.1:1', NO_PROXY: '127.0.0.1,localhost' };

/** Tests never reach for Binance, not even when a bug lets a bad setting through. */
function assertOffline(args) {
  const isLoopback = (flag) =>
    /^(\w+:\/\/)?(127\.0\.0\.1|localhost)\b/.test(args[args.indexOf(flag) + 1] ?? '');
  if (args[0] === 'watch' && isLoopback('--url')) return;
  if (args.some((arg) => OFFLINE.includes(arg)) || (isLoopback('--rest-url') && isLoopback('--ws-url')))
    return;
  throw new Error(`depthgate ${args.join(' ')} could contact Binance. Use --demo or loopback URLs`);
}

/**
 * Starts the built command, and kills it when the test ends. With `readStdout: false`, nobody reads
 * `child.stdout`. `wrapper` is a command that goes on to exec its arguments.
 */
export function spawnDepthgate(args, { env = {}, readStdout = true, nodeArgs = [], wrapper = [] } = {}) {
  assertOffline(args);
  const [command, ...rest] = [
    ...wrapper,
    process.execPath,
    ...(inject('quickStart') ?? []),
    ...nodeArgs,
    MAIN,
    ...args,
  ];
  const child = spawn(command, rest, {
    env: { PATH: process.env.PATH, ...(!('HTTPS_PROXY' in env) && DEAD_END), ...env },
  });
  const lines = [];
  const stderr = [];
  if (readStdout) createInterface(child.stdout).on('line', (line) => lines.push(line));
  createInterface(child.stderr).on('line', (line) => stderr.push(line));
  const exited = new Promise((resolve) => {
    child.on(readStdout ? 'close' : 'exit', (code, signal) => resolve(code ?? signal));
  });
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  return {
    child,
    /** Lines of stdout, as they arrive. */
    lines,
    stderr,
    logs: () => stderr.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line)),
    /** The exit code, or the signal that killed it. */
    exited,
  };
}

/** Runs the command to its end. */
export async function runDepthgate(args, options) {
  const { exited, lines, stderr } = spawnDepthgate(args, options);
  return { code: await exited, lines, stderr: stderr.join('\n') };
}

/** Starts the command on a free port, and waits until it listens. */
export async function startDepthgate(args, options) {
  const started = spawnDepthgate([...args, '--port', '0'], options);
  const findUrl = () => started.logs().find((log) => log.url)?.url;
  await expect.poll(() => findUrl() ?? started.stderr.join('\n')).toMatch(/^http:\S+$/);
  return { ...started, url: findUrl() };
}

/** Arguments for Node, with which an import of a name that fits `pattern` throws `Loaded NAME`. */
export function forbidImports(pattern: RegExp) {
  const hook = `export function resolve(name, context, next) {
    if (${pattern}.test(name)) throw new Error('Loaded ' + name);
    return next(name, context);
  }`;
  const asUrl = (code) => `data:text/javascript,${encodeURIComponent(code)}`;
  return [
    '--import',
    asUrl(`import { register } from 'node:module'; register(${JSON.stringify(asUrl(hook))})`),
  ];
}
