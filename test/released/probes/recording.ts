// A recording of a spot and a futures book.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { runCommand, startCommand } from '../support/command.js';
import { contentOf } from '../support/facts.js';
import { until } from '../support/until.js';

const BOOKS = ['BTCUSDT', 'usdm:ETHUSDT'];
const UPDATES = 8;

function replay(checkout, folder) {
  const files = readdirSync(folder).map((file) => join(folder, file));
  return runCommand(checkout, ['replay', ...files, '--speed', 'max', '--port', '0']);
}

export async function store(checkout, folder) {
  const args = ['--demo', '--symbols', BOOKS.join(), '--snapshot-depth', '50', '--record', folder];
  const { output, stop } = await startCommand(checkout, args);
  await until(() => BOOKS.every((book) => output.stdout.split(`"${book}"`).length > UPDATES));
  await stop();
  expect((await replay(checkout, folder)).stdout).toBe(output.stdout);
}

export async function describe(checkout, folder) {
  const { code, stdout } = await replay(checkout, folder);
  const lines = stdout.split('\n').filter(Boolean);
  return [
    `replay exits ${code}`,
    ...contentOf(
      'replay',
      lines.map((line) => JSON.parse(line)),
      'lines',
    ),
  ];
}
