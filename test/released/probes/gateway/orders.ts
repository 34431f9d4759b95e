import { runCommand } from '../../support/command.js';
import { ask, ORDERS_SECRET, replyFacts, tokenOf } from '../../support/requests.js';

const SALE = { type: 'SELL', price: '100.5', quantity: 2, gtt: 3_600_000, market: 'main' };
const KEYED = { 'idempotency-key': 'first' };

export async function describeOrders(gateway, checkout) {
  const { stdout } = await runCommand(checkout, ['token', 'alice', '--orders-secret', ORDERS_SECRET]);
  const requests = [
    ['an order that rests', 'POST /orders', { body: SALE, headers: KEYED }],
    ['an order that trades', 'POST /orders', { body: { type: 'BUY', price: 101 }, token: tokenOf('bob') }],
    ['a reused idempotency key', 'POST /orders', { body: { ...SALE, price: 1 }, headers: KEYED }],
    ['an order that is not JSON', 'POST /orders', { body: '{' }],
    ['an order with no price', 'POST /orders', { body: { type: 'BUY' } }],
    ['an order in a missing market', 'POST /orders', { body: { ...SALE, market: 'NOTHING' } }],
    ['an order with a wrong token', 'POST /orders', { body: SALE, token: 'wrong' }],
    ['an order that rests', 'POST /orders', { body: SALE }],
    ['an order too many', 'POST /orders', { body: SALE }],
    ['a page of orders', 'GET /orders?limit=1&after=0'],
    ['cancelling an order', 'DELETE /orders/1'],
    ['cancelling it again', 'DELETE /orders/1'],
  ];
  const facts = [];
  for (const [label, route, options] of requests) {
    facts.push(...replyFacts(label, await ask(gateway, route, { token: stdout.trim(), ...options })));
  }
  return facts;
}
