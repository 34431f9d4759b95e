import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { race } from '../harness/race.js';
import type { Suite } from '../harness/suite.js';
import { SIMDJSON, STRATEGIES } from '../jobs/decoding.js';

const BENCH = join(import.meta.dirname, '../..');
const SIMDJSON_ADDON = join(BENCH, 'node_modules/simdjson/build/Release/simdjson.node');
const BUILD_TIMEOUT_MS = 240_000;

/** Compiles the addon on first use, against the headers that come with Node. */
function hasSimdjson(): boolean {
  if (existsSync(SIMDJSON_ADDON)) return true;
  console.error('Compiling simdjson, once');
  const nodedir = dirname(dirname(process.execPath));
  const env = { ...process.env, npm_config_nodedir: nodedir };
  spawnSync('npm', ['rebuild', 'simdjson'], { cwd: BENCH, env, timeout: BUILD_TIMEOUT_MS });
  if (existsSync(SIMDJSON_ADDON)) return true;
  console.error("simdjson is left out: it needs a C++ compiler, make, Python and Node's headers");
  return false;
}

export const decode: Suite = {
  title: 'Decoding alone',
  method:
    "From a frame's bytes to its ids and numbers, over both recordings. depthgate is the byte scanner, which validates " +
    'and is exact. Every strategy writes into typed arrays that it reuses. Time is by the clock, and garbage is what ' +
    'is allocated on the JavaScript heap. All agree on every value of every frame.',
  async *run(context) {
    const [ours, ...peers] = await race(context, {
      label: 'decode',
      job: 'decoding',
      input: context.recordings.flatMap(({ frames }) => frames),
      contenders: Object.keys(STRATEGIES).filter((name) => name !== SIMDJSON || hasSimdjson()),
      roundMs: 200,
      withGarbage: true,
    });
    for (const { name: peer, nanos } of peers) {
      yield { measure: 'Time a frame', unit: 'ns', ours: ours.nanos, peer, theirs: nanos };
    }
    for (const { name: peer, bytes } of peers) {
      yield { measure: 'Garbage a frame', unit: 'B', ours: ours.bytes, peer, theirs: bytes };
    }
  },
};
