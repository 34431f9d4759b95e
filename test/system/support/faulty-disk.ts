import { rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { scratchFile } from '../../support/scratch.js';
import { ensureApt, run } from './tools.js';

const SOURCE = fileURLToPath(new URL('faulty-disk.c', import.meta.url));

/** A process that is started with `env` meets each fault (`hang`, `sync`, `meta`) from its `begin` to its `end`. */
export async function makeFaultyDisk() {
  const library = scratchFile('faulty-disk.so');
  await run(await ensureApt('gcc', 'gcc', 'libc6-dev'), ['-shared', '-fPIC', '-o', library, SOURCE]);
  const faults = dirname(library);
  return {
    env: { LD_PRELOAD: library, FAULTS: faults },
    begin: (fault) => writeFileSync(join(faults, fault), ''),
    end: (fault) => rmSync(join(faults, fault)),
  };
}
