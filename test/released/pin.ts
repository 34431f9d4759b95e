// Writes the fixtures of one release. scripts/pin.js runs it.
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import * as chartManifests from './probes/chart-manifests.js';
import { PROBES } from './probes/index.js';
import { FIXTURES, type Probe, writeFacts } from './support/fixtures.js';

const ALL: Record<string, Probe> = { ...PROBES, 'chart-manifests': chartManifests };
const { commit, checkout, probes } = inject('pin');

test.each(probes.length > 0 ? probes : Object.keys(ALL))(`pin %s of ${commit}`, async (name: string) => {
  expect(Object.keys(ALL)).toContain(name);
  const probe = ALL[name];
  const folder = join(FIXTURES, commit, name);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(probe.store ? folder : join(FIXTURES, commit), { recursive: true });
  await probe.store?.(checkout, folder);
  const facts = await probe.describe(checkout, folder);
  expect(facts).not.toEqual([]);
  writeFacts(commit, name, facts);
});
