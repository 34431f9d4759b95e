import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { devNull } from 'node:os';
import { dirname, join } from 'node:path';
import { parse, parseAllDocuments, stringify } from 'yaml';
import { scratchFile } from '../../support/scratch.js';
import { ensureConda } from './conda.js';
import { ROOT, run } from './tools.js';

export const CHART = join(ROOT, 'helm');
export const readChartFile = (path) => readFileSync(join(CHART, path), 'utf8');
export const FULL_VALUES = parse(readChartFile('ci/full-values.yaml'));
export const CLUSTER_VALUES = parse(readChartFile('ci/cluster-values.yaml'));
export const ORDERS_VALUES = parse(readChartFile('ci/orders-values.yaml'));

/** Helm and Kubernetes read YAML 1.1, in which a bare `yes` is true. */
const GO_YAML = { version: '1.1' };

const HELM_VERSIONS = { 3: '3.19', 4: '4.2' };

/** Helm sees no cluster but that of `kubeconfig`, and none of this machine's Helm settings. */
export async function helm(args, values?, major = 4, kubeconfig = devNull) {
  const bin = await ensureConda(`kubernetes-helm=${HELM_VERSIONS[major]}`);
  const file = scratchFile('values.yaml', stringify(values ?? {}, GO_YAML));
  const env = { HOME: dirname(file), KUBECONFIG: kubeconfig };
  return run(join(bin, 'helm'), values ? [...args, '--values', file] : args, { env });
}

/** The objects that the chart makes of `values`. */
export async function render(
  values = {},
  { release = 'depthgate', chart = CHART, major = 4, kubernetes = '1.30.0' } = {},
) {
  const args = ['template', release, chart, '--namespace', 'markets', '--kube-version', kubernetes];
  const objects = parseAllDocuments(await helm(args, values, major), GO_YAML).map((document) => {
    if (document.errors.length > 0) throw document.errors[0];
    return document.toJS();
  });
  const find = (kind, name?) =>
    objects.find((object) => object.kind === kind && (!name || object.metadata.name === name));
  return { objects, find, pod: find('Deployment').spec.template };
}

/** The settings that a pod, or a template of one, reads from its file. */
export const settingsOf = ({ metadata }) => parse(metadata.annotations['depthgate/settings']);

export const selects = (selector, { metadata }) =>
  Object.entries(selector).every(([label, value]) => metadata.labels[label] === value);

/** Helm prints notes only on an install, so a copy of the chart renders them as an object. */
export async function notes(values) {
  const chart = scratchFile('chart');
  cpSync(CHART, chart, { recursive: true });
  const template = '{{ dict "kind" "Notes" "text" (include "depthgate/templates/NOTES.txt" .) | toYaml }}';
  writeFileSync(join(chart, 'templates/notes.yaml'), template);
  return (await render(values, { chart })).find('Notes').text;
}
