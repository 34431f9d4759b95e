import { spawn, type SpawnOptions } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

const APT_LOCK_SECONDS = 300;
const POLICY_RC = '/usr/sbin/policy-rc.d';

/** Runs a command to its end and gives its stdout. A failure throws, with all that it printed. */
export async function run(command: string, args: string[], options: SpawnOptions = {}) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  let stdout = '';
  let stderr = '';
  child.stdout?.setEncoding('utf8').on('data', (text) => (stdout += text));
  child.stderr?.setEncoding('utf8').on('data', (text) => (stderr += text));
  const [code, signal] = await once(child, 'close');
  if (code === 0) return stdout;
  throw new Error(`${[command, ...args].join(' ')} ended with ${code ?? signal}\n${stdout}${stderr}`);
}

/** The command line that runs `command` as root. */
export function asRoot(command: string, args: string[]): [string, string[]] {
  return process.getuid?.() === 0 ? [command, args] : ['sudo', [command, ...args]];
}

/** Test files run side by side. The lock is an abstract socket, which Linux frees however its holder ends. */
async function exclusively<T>(name: string, work: () => Promise<T>) {
  const address = `\0depthgate-${createHash('sha256').update(name).digest('hex')}`;
  const lock = createServer();
  while (!lock.listening) {
    await once(lock.listen(address), 'listening').catch((error) => {
      if (error.code !== 'EADDRINUSE') throw error;
      return sleep(100);
    });
  }
  try {
    return await work();
  } finally {
    lock.close();
  }
}

/** Also looks in the sbin directories, which only root has on its PATH. */
export function locate(command: string) {
  return [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin']
    .map((directory) => resolve(directory, command))
    .find((path) => existsSync(path));
}

/** apt can wait for dpkg's lock by itself, but not for those on its lists and downloads. */
export async function aptGet(...args: string[]) {
  const deadline = Date.now() + APT_LOCK_SECONDS * 1000;
  const env = ['DEBIAN_FRONTEND=noninteractive', 'LC_ALL=C'];
  const options = ['-q', '-o', `DPkg::Lock::Timeout=${APT_LOCK_SECONDS}`];
  for (;;) {
    try {
      return await run(...asRoot('env', [...env, 'apt-get', ...options, ...args]));
    } catch (error) {
      if (!String(error).includes('Could not get lock') || Date.now() > deadline) throw error;
      await sleep(1000);
    }
  }
}

/** Debian starts a package's daemons unless policy-rc.d exits 101. A machine's own policy is left alone. */
async function withoutServices(install: () => Promise<unknown>) {
  if (existsSync(POLICY_RC)) return install();
  await run(...asRoot('sh', ['-c', 'printf "#!/bin/sh\\nexit 101\\n" > "$0" && chmod 755 "$0"', POLICY_RC]));
  try {
    return await install();
  } finally {
    await run(...asRoot('rm', ['-f', POLICY_RC]));
  }
}

/** Gives the path of `command`, which may be any absolute path. If it is missing, installs `packages`, or that name. */
export function ensureApt(command: string, ...packages: string[]) {
  // Even the search waits, as a command is there before its package is set up.
  return exclusively('apt', () => locateOrInstall(command, packages));
}

async function locateOrInstall(command: string, packages: string[]) {
  const present = locate(command);
  if (present) return present;
  if (packages.length === 0) packages = [command];
  if (!locate('apt-get')) {
    throw new Error(`This test needs ${command}, and there is no apt here. Install ${packages.join(', ')}.`);
  }
  await aptGet('update');
  await withoutServices(() => aptGet('install', '-y', '--no-install-recommends', ...packages));
  const installed = locate(command);
  if (!installed) throw new Error(`Installing ${packages.join(', ')} did not provide ${command}.`);
  return installed;
}

/**
 * Gives the directory `.cache/<name>`, which `fill` makes the first time. Put the version in the name.
 * It is filled elsewhere and then moved, so an interrupted run leaves nothing that passes for whole.
 */
export async function cached(name: string, fill: (directory: string) => Promise<unknown>) {
  const directory = join(ROOT, '.cache', name);
  await exclusively(directory, async () => {
    if (existsSync(directory)) return;
    mkdirSync(join(ROOT, '.cache'), { recursive: true });
    const partial = mkdtempSync(`${directory}.partial-`);
    try {
      await fill(partial);
      renameSync(partial, directory);
    } finally {
      rmSync(partial, { recursive: true, force: true });
    }
  });
  return directory;
}

/** Gives a folder with these npm packages in its `node_modules`. They are too heavy for every `npm ci`. */
export function withPackages(...specs: string[]) {
  return cached(
    specs
      .join('+')
      .replace(/^@|(?<=\+)@/g, '')
      .replace(/[@/]/g, '-'),
    (prefix) => run('npm', ['install', '--prefix', prefix, '--ignore-scripts', '--no-audit', ...specs]),
  );
}
