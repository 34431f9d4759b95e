import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';

/** Starts a server that is killed when the test ends. Returns a function that gives its stderr so far. */
export function startDaemon(command: string, args: string[]) {
  const child = spawn(command, args);
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  const exited = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  return () => log;
}
