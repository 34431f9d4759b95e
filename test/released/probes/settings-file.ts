// A settings file with every default written out, and some choices whose effect shows.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { startCommand } from '../support/command.js';
import { ADMIN_TOKEN, API_KEY, ask } from '../support/requests.js';
import { helpOf, keyOf } from './settings.js';

const FILE = 'depthgate.yaml';
const ORIGIN = 'https://app.example.com';
const CHOICES = {
  symbols: ['eth/usdt', 'usdm:BTCUSDT'],
  snapshotDepth: 100,
  stdout: false,
  apiKeys: [API_KEY],
  adminToken: ADMIN_TOKEN,
  allowedOrigins: [ORIGIN],
  maxBooks: 2,
};

export async function store(checkout, folder) {
  const { flags } = await helpOf(checkout, 'serve');
  const defaults = flags
    .filter(({ fallback }) => fallback && fallback !== 'off' && !fallback.includes(' '))
    .map(({ flag, fallback }) => [keyOf(flag), Number.isNaN(Number(fallback)) ? fallback : Number(fallback)]);
  writeFileSync(join(folder, FILE), stringify({ ...Object.fromEntries(defaults), ...CHOICES }));
}

export async function describe(checkout, folder) {
  const gateway = await startCommand(checkout, ['--demo', '--config', join(folder, FILE)]);
  const statusOf = async (route, options) => (await ask(gateway, route, options)).status;
  const { books } = (await ask(gateway, 'GET /books')).body;
  return [
    `the books are ${books.map(({ symbol }) => symbol).join(', ')}`,
    `a wrong key gets ${await statusOf('GET /books', { token: 'wrong' })}`,
    `the allowed origin gets ${await statusOf('GET /books', { headers: { origin: ORIGIN } })}`,
    `a third book gets ${await statusOf('PUT /books/SOLUSDT', { token: ADMIN_TOKEN })}`,
  ];
}
