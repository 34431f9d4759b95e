// Where the values of users' files end up in the manifests. It needs Helm.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { render } from '../../system/support/helm.js';
import { leavesOf } from '../support/facts.js';

/** Old and new pods shared a ConfigMap of settings, so a bad upgrade broke both. Each pod now carries its own. */
export const corrected = /: ConfigMap (?!\S+-dashboard)|\.configMap\.name = "other-full-name"$/;

export function store(checkout, folder) {
  cpSync(join(checkout, 'helm/ci'), folder, { recursive: true });
  cpSync(new URL('values', import.meta.url), folder, { recursive: true });
}

async function describeFile(checkout, folder, file) {
  const values = parse(readFileSync(join(folder, file), 'utf8'));
  const given = new Set(
    leavesOf(values).flatMap(([, value]) => (typeof value === 'boolean' ? [] : `${value}`)),
  );
  // The rest of a manifest is the chart's own business, as are the labels that carry its version.
  const isGiven = ([path, leaf]) =>
    !path.endsWith('/version') && [`${leaf}`, ...`${leaf}`.split(/[=@]/)].some((part) => given.has(part));
  const { objects } = await render(values, { chart: join(checkout, 'helm') });
  return objects.flatMap((object) => {
    const label = `${file}: ${object.kind} ${object.metadata.name}`;
    const leaves = leavesOf(object).filter(isGiven);
    return [label, ...leaves.map(([path, leaf]) => `${label} ${path} = ${JSON.stringify(leaf)}`)];
  });
}

export async function describe(checkout, folder) {
  const facts = [];
  for (const file of readdirSync(folder)) facts.push(...(await describeFile(checkout, folder, file)));
  return facts;
}
