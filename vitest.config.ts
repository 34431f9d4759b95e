import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { defineConfig } from 'vitest/config';
import { startingWith } from './test/support/file-order.js';

const SOURCE = join(import.meta.dirname, 'src/');
const BUILD = join(import.meta.dirname, 'dist/');

/** Node runs the build faster than vitest runs the source. These scripts are sure to have a fresh one. */
const SCRIPTS_THAT_BUILD = ['test', 'soak:scale'];
const importFromBuild = {
  name: 'import-from-build',
  enforce: 'pre',
  resolveId(name, importer) {
    if (!importer || !name.startsWith('.')) return;
    const built = resolve(dirname(importer), name).replace(SOURCE, BUILD);
    if (built.startsWith(BUILD) && existsSync(built)) return built;
  },
};

export default defineConfig({
  plugins: SCRIPTS_THAT_BUILD.includes(process.env.npm_lifecycle_event) ? [importFromBuild] : [],
  test: {
    include: ['test/**/*.test.ts', '!test/system/**'],
    globalSetup: 'test/support/warm-up.ts',
    server: { deps: { external: [/\/dist\/.*\.js$/] } },
    // A worker loads the modules once for all its files, so a test must undo what it does to globals.
    isolate: false,
    restoreMocks: true,
    // The property tests make much garbage, which a larger young generation collects in fewer passes.
    execArgv: ['--min-semi-space-size=32', '--max-semi-space-size=32'],
    sequence: {
      sequencer: startingWith(['chaos/', 'durability', 'real-traffic/', '-command', 'network', 'causes']),
    },
    // Most tests wait on sockets and processes, so a few files at once suit even two cores.
    maxWorkers: 3,
    // Generous, because they only bound a failure: tests wait on conditions.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 20 } },
  },
});
