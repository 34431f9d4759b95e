// npm run pin -- COMMIT [PROBE…]: builds a release, and writes what the probes find to test/released/fixtures/.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { startVitest } from 'vitest/node';

const [revision, ...probes] = process.argv.slice(2);
if (!revision) {
  console.error('Name the released commit: npm run pin -- COMMIT [PROBE…]');
  process.exit(2);
}

const git = (...args) => execFileSync('git', args, { maxBuffer: Infinity });
const commit = String(git('rev-parse', '--verify', `${revision}^{commit}`)).slice(0, 7);
const checkout = resolve('.cache', `release-${commit}`);

if (!existsSync(checkout)) {
  // Built under another name, so that an interrupted build does not pass for whole.
  const cwd = `${checkout}.partial`;
  rmSync(cwd, { recursive: true, force: true });
  mkdirSync(cwd, { recursive: true });
  execFileSync('tar', ['x'], { cwd, input: git('archive', commit) });
  execFileSync('npm', ['ci', '--no-audit', '--prefer-offline'], { cwd, stdio: 'inherit' });
  renameSync(cwd, checkout);
}

// The probes use the tests' helpers, which need the test runner. It reads no config file, because the projects of
// one would replace `include` with their own tests.
await startVitest('test', [], {
  config: false,
  include: ['test/released/pin.ts'],
  provide: { pin: { commit, checkout, probes } },
  // The chart's probe may first have to fetch Helm.
  testTimeout: 300_000,
  expect: { poll: { timeout: 20_000, interval: 20 } },
  watch: false,
});
