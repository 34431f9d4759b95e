import { execFile } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { defer } from '../harness/cleanup.js';
import type { Suite } from '../harness/suite.js';
import type { Recording } from '../traffic/recording.js';

const MAIN = fileURLToPath(new URL('../../../dist/cli/main.js', import.meta.url));
const USAGE_AT_EXIT = new URL('../harness/usage-at-exit.js', import.meta.url).href;
const COPIES = 10;
const START_MS = Date.UTC(2024, 0, 1);
const HOUR_MS = 3_600_000;
const TABLE = 'incremental_book_L2';

export const exporting: Suite = {
  title: 'Export',
  method:
    `The command exports the recordings, and then ${COPIES} copies of them that follow each other in time. Each copy ` +
    'has higher ids, and so starts with a gap and its snapshot. A figure is one run of a new process, start-up ' +
    `included. CPU is that of all threads, and memory the peak resident size. The long run must write about ${COPIES} times the rows.`,
  async *run({ recordings }) {
    const folder = await mkdtemp(join(tmpdir(), 'depthgate-bench-'));
    defer(() => rm(folder, { recursive: true }));
    const copies: string[][] = [];
    for (let copy = 0; copy < COPIES; copy++)
      copies.push(await Promise.all(recordings.map((recording) => writeCopy(folder, recording, copy))));

    const flags = ['--table', TABLE, '--out', join(folder, 'out.parquet')];
    const once = await runExport([...copies[0], ...flags]);
    const all = await runExport([...copies.flat(), ...flags]);
    // After a gap, the first diff is part of the snapshot.
    if (!(Math.abs(all.rows / once.rows - COPIES) < 0.01))
      throw new Error(`${all.rows} rows are not ${COPIES} times ${once.rows}`);
    const name = `${all.rows.toLocaleString('en-US')} rows of ${TABLE} as Parquet`;
    const peer = 'a tenth of them';
    yield { measure: `${name}, CPU`, unit: 's', ours: [all.seconds], peer, theirs: [once.seconds] };
    yield { measure: `${name}, memory`, unit: 'MB', ours: [all.megabytes], peer, theirs: [once.megabytes] };
  },
};

async function writeCopy(
  folder: string,
  { symbol, snapshot, traffic }: Recording,
  copy: number,
): Promise<string> {
  const timeOf = (at: number): string =>
    `${START_MS + copy * HOUR_MS + Math.floor(at - traffic[0].at)}000000`;
  const lines = [{ at: traffic[0].at, text: JSON.stringify(snapshot) }, ...traffic]
    .map(({ at, text }) => `${timeOf(at)} ${text}\n`)
    .join('')
    .replace(
      /("(?:U|u|t|lastUpdateId)":)(\d+)/g,
      (_, key: string, id: string) => key + String(Number(id) + copy * 1e9),
    );
  const path = join(folder, `${symbol}-${copy}.gz`);
  await writeFile(path, gzipSync(lines, { level: 1 }));
  return path;
}

async function runExport(args: string[]): Promise<Record<'rows' | 'seconds' | 'megabytes', number>> {
  const { stderr } = await promisify(execFile)(
    process.execPath,
    ['--import', USAGE_AT_EXIT, MAIN, 'export', ...args],
    { env: {} },
  );
  const usage = JSON.parse(stderr.slice(stderr.lastIndexOf('\n'))) as NodeJS.ResourceUsage;
  return {
    seconds: (usage.userCPUTime + usage.systemCPUTime) / 1e6,
    rows: Number(/"rows":(\d+)/.exec(stderr)?.[1]),
    megabytes: (usage.maxRSS * 1024) / 1e6,
  };
}
