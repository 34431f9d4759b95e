import { defineConfig } from 'vitest/config';
import { startingWith } from './test/support/file-order.js';

const MINUTE = 60_000;
/** It runs all of `npm test`, which needs the machine to itself. */
const NODE_24 = 'test/system/node24.test.ts';

export default defineConfig(({ mode }) => ({
  test: {
    projects: [
      {
        extends: true,
        mode,
        test: {
          name: 'system',
          include: ['test/system/**/*.test.ts', `!${NODE_24}`],
          globalSetup: 'test/support/warm-up.ts',
        },
      },
      { extends: true, test: { name: 'node24', include: [NODE_24], sequence: { groupOrder: 1 } } },
    ],
    sequence: { sequencer: startingWith(['image', 'package', 'cluster']) },
    // A file can keep a core busy, and a gateway that gets too little of one takes its books down.
    maxWorkers: 2,
    // On a new machine, a test first installs its tools.
    testTimeout: 10 * MINUTE,
    hookTimeout: 15 * MINUTE,
    expect: { poll: { timeout: MINUTE, interval: 100 } },
  },
}));
