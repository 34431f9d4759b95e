import { join } from 'node:path';
import { TestRunner } from 'vitest';
import { cached, locate, run } from './tools.js';

/**
 * Gives the folder of the programs in these conda-forge packages, and installs them the first time. Without
 * micromamba, it skips the running test, or fails it under `REQUIRE_MICROMAMBA`.
 */
export async function ensureConda(...specs: string[]): Promise<string> {
  const name = `conda-${specs.join('+').replaceAll('=', '-')}`;
  if (!locate('micromamba')) {
    const message = `This test needs micromamba on the PATH, to install ${specs.join(' and ')} from conda-forge`;
    if (!process.env.REQUIRE_MICROMAMBA) TestRunner.getCurrentTest()?.context.skip(message);
    throw new Error(message);
  }
  const directory = await cached(name, (partial) =>
    run('micromamba', [
      ...['create', '--yes', '--quiet', '--prefix', join(partial, 'env')],
      ...['--override-channels', '--channel', 'conda-forge', ...specs],
    ]),
  );
  return join(directory, 'env/bin');
}
