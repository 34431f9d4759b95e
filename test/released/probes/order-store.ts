// An order store with resting, partly filled, filled, cancelled and expiring orders, and a receipt.
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { scratchFile } from '../../support/scratch.js';
import { startCommand } from '../support/command.js';
import { contentOf } from '../support/facts.js';
import { ask, ORDERS_SECRET, tokenOf } from '../support/requests.js';

const STORED_AT = 1_700_000_000_000;
const MINUTE = 60_000;
const FILE = 'orders.mdb';

const KEYED_SALE = {
  body: { type: 'SELL', price: 99, quantity: '0.5' },
  headers: { 'idempotency-key': 'first' },
};
const HISTORY = [
  ['alice', 'POST /orders', { body: { type: 'BUY', price: '100.5', quantity: 2 } }],
  ['zoë', 'POST /orders', { body: { type: 'BUY', price: '100.5', gtt: 60 * MINUTE } }],
  ['alice', 'POST /orders', { body: { type: 'SELL', price: '105', gtt: MINUTE } }],
  ['alice', 'POST /orders', { body: { type: 'SELL', price: '106' } }],
  ['zoë', 'POST /orders', { body: { type: 'SELL', price: '999999999999999.00000001', market: 'OTHER' } }],
  ['bob', 'POST /orders', KEYED_SALE],
  ['alice', 'DELETE /orders/4'],
];
const QUESTIONS = [
  ...['alice', 'bob', 'zoë'].map((user) => [user, 'GET /orders']),
  ...['MAIN', 'OTHER'].map((market) => ['bob', `GET /books/local:${market}/depth`]),
  ['bob', 'POST /orders', KEYED_SALE],
  // Shows the next id, and the order of the queue.
  ['carol', 'POST /orders', { body: { type: 'SELL', price: 1, quantity: 10 } }],
];

/** Runs a gateway on the store in `file` at the time `now`, and gives its replies. */
async function trade(checkout, file, now, requests) {
  const orders = [
    '--orders-dir',
    dirname(file),
    '--orders-secret',
    ORDERS_SECRET,
    '--orders-markets',
    'MAIN,OTHER',
  ];
  const gateway = await startCommand(checkout, ['--demo', '--symbols', 'BTCUSDT', ...orders], { now });
  const replies = [];
  for (const [user, route, options] of requests) {
    const reply = await ask(gateway, route, { token: tokenOf(user), ...options });
    expect(reply.status, reply.text).toBeLessThan(300);
    replies.push([`${user}: ${route}`, reply.body]);
  }
  await gateway.stop();
  return replies;
}

export async function store(checkout, folder) {
  const file = scratchFile(FILE);
  await trade(checkout, file, STORED_AT, HISTORY);
  writeFileSync(join(folder, `${FILE}.gz`), gzipSync(readFileSync(file)));
}

export async function describe(checkout, folder) {
  const file = scratchFile(FILE, gunzipSync(readFileSync(join(folder, `${FILE}.gz`))));
  const replies = await trade(checkout, file, STORED_AT + 2 * MINUTE, QUESTIONS);
  return replies.flatMap(([label, body]) => contentOf(label, body));
}
