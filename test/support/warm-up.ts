import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** Fills the cache of start-cache.cjs, anew for each run so that it is never stale. A broken build goes without. */
export default async function warmUp(project) {
  const folder = mkdtempSync(join(tmpdir(), 'depthgate-start-'));
  const preload = join(folder, 'start-cache.cjs');
  copyFileSync(new URL('start-cache.cjs', import.meta.url), preload);
  // More helper threads than spare cores only add work.
  const nodeArgs = ['--v8-pool-size=1', '--require', preload];
  const child = spawn(process.execPath, [...nodeArgs, MAIN, '--demo', '--port', '0'], {
    env: {},
    stdio: ['ignore', 'ignore', 'pipe'],
    timeout: 60_000,
    killSignal: 'SIGKILL',
  });
  createInterface(child.stderr).on('line', (line) => line.includes('"url"') && child.kill('SIGTERM'));
  const [code] = await once(child, 'close');
  if (code === 0) project.provide('quickStart', nodeArgs);
  return () => rmSync(folder, { recursive: true });
}
