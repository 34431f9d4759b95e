// The chart itself, which test/system/chart-lifecycle.test.ts installs and then upgrades.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';

export function store(checkout: string, folder: string): void {
  execFileSync('tar', ['czf', join(folder, 'chart.tar.gz'), '-C', checkout, 'helm']);
}

export function describe(checkout: string): string[] {
  return [`name ${parse(readFileSync(join(checkout, 'helm/Chart.yaml'), 'utf8')).name}`];
}
