import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const TODAY = fileURLToPath(new URL('../../..', import.meta.url));
export const FIXTURES = fileURLToPath(new URL('../fixtures', import.meta.url));

/** `checkout` is a built copy of the repository, and `folder` holds what a release stored. */
export interface Probe {
  /** Has the release make files, as its users would have. */
  store?(checkout: string, folder: string): Promise<void> | void;
  describe(checkout: string, folder?: string): Promise<string[]> | string[];
  /** Released facts that described a fault, and were made untrue on purpose. */
  corrected?: RegExp;
}

const factsFile = (commit, name) => join(FIXTURES, commit, `${name}.txt`);

export function writeFacts(commit: string, name: string, facts: string[]) {
  writeFileSync(factsFile(commit, name), `${[...new Set(facts)].sort().join('\n')}\n`);
}

function expectKept(commit, name, { corrected }: Probe, today: string[]) {
  const released = readFileSync(factsFile(commit, name), 'utf8').trimEnd().split(/\r?\n/);
  const lost = released.filter((fact) => !today.includes(fact) && !corrected?.test(fact));
  expect.soft(lost, `True of ${commit}, and no longer`).toEqual([]);
}

/** Adds tests that what each probe found in each release is still true. */
export function holdToReleases(probes: Record<string, Probe>) {
  for (const [name, probe] of Object.entries(probes)) {
    const commits = readdirSync(FIXTURES).filter((commit) => existsSync(factsFile(commit, name)));
    if (commits.length === 0)
      throw new Error(`No release has ${name}.txt. Run: npm run pin -- COMMIT ${name}`);
    if (probe.store) {
      test.each(commits)(`${name}: what %s stored gives the same results`, async (commit) => {
        expectKept(commit, name, probe, await probe.describe(TODAY, join(FIXTURES, commit, name)));
      });
    } else {
      test(`${name}: all that was released is still there`, async () => {
        const today = await probe.describe(TODAY);
        for (const commit of commits) expectKept(commit, name, probe, today);
      });
    }
  }
}
