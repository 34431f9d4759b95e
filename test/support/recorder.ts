import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { Market } from '../../src/core/market/market.js';
import { Recorder } from '../../src/recording/recorder.js';
import { scratchFile } from './scratch.js';

export const filesIn = (folder) =>
  readdirSync(folder)
    .sort()
    .map((name) => join(folder, name));

/** The lines of a recording. It throws unless the file is whole gzip. */
export function readRecording(path) {
  const lines = gunzipSync(readFileSync(path)).toString().split('\n').slice(0, -1);
  return lines.map((line) => ({ time: line.slice(0, 19), json: JSON.parse(line.slice(20)) }));
}

/** A market in this process whose books are recorded. `finish` closes the files and lists them. */
export async function recordInProcess(venue = 'spot', folder = scratchFile('data')) {
  const errors = [];
  const log = pino({ level: 'error' }, { write: (line) => errors.push(JSON.parse(line).msg) });
  const market = new Market();
  const recorder = await Recorder.create(folder, log);
  recorder.follow(market, venue);
  onTestFinished(() => recorder.close());
  const finish = () => recorder.close().then(() => filesIn(folder));
  return { market, recorder, folder, errors, finish };
}
