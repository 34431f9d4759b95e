import { readFileSync } from 'node:fs';
import { satisfies } from 'semver';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { VERSION } from '../../src/cli/version.js';

const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const lockfile = JSON.parse(read('package-lock.json'));

test('the package, the image and the chart have one version', () => {
  const chart = parse(read('helm/Chart.yaml'));
  expect({
    lockfile: lockfile.version,
    image: /org\.opencontainers\.image\.version="(.*?)"/.exec(read('Dockerfile'))?.[1],
    chart: chart.version,
    app: chart.appVersion,
  }).toEqual({ lockfile: VERSION, image: VERSION, chart: VERSION, app: VERSION });
});

test('every locked package accepts each Node version that the README names', () => {
  const named = /You need Node (.*?)\. /.exec(read('README.md'))[1].match(/\d+(\.\d+)?/g);
  const versions = named.map((name) => (name.includes('.') ? `${name}.0` : `${name}.0.0`));
  const refusals = Object.entries(lockfile.packages).flatMap(([path, { engines }]) =>
    versions
      .filter((version) => !satisfies(version, engines?.node ?? '*'))
      .map((version) => `${path} needs Node ${engines.node}, not ${version}`),
  );
  expect(refusals).toEqual([]);
});
