import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { manifestOf } from '../../support/command.js';
import { shapeOf } from '../../support/facts.js';
import { API_KEY } from '../../support/requests.js';
import { until } from '../../support/until.js';

const QUERIES = [
  ['getTop', 'BTCUSDT'],
  ['getBbo', 'BTCUSDT'],
  ['getDepth', 'BTCUSDT', { limit: 2 }],
  ['getQuote', 'BTCUSDT', { side: 'buy', qty: 1 }],
  ['getTrades', 'BTCUSDT', { limit: 1 }],
  ['getTops', ['BTCUSDT']],
  ['getBest', ['BTCUSDT'], { side: 'buy', qty: 1 }],
];

/** What the listeners and queries of `depthgate/client` really get. */
export async function describeClient(gateway, checkout) {
  const entries = manifestOf(checkout).exports['./client'];
  const { connect } = await import(join(checkout, entries.node));
  const client = connect(gateway.url, { key: API_KEY });
  onTestFinished(() => client.close());
  const facts = Object.keys(entries).map((condition) => `client has an entry for ${condition}`);
  for (const channel of ['top', 'book', 'bbo']) {
    const states = [];
    const subscription = client[channel]('BTCUSDT', (state) => states.push(state));
    const live = await until(() => states.find(({ status }) => status === 'live'));
    subscription.close();
    const { status, reason } = await until(() => states.at(-1).status !== 'live' && states.at(-1));
    facts.push(...shapeOf(`client ${channel}`, live), `client ${channel} ends as ${status}, ${reason}`);
  }
  const trades = [];
  client.trades('BTCUSDT', (event) => trades.push(event));
  facts.push(...shapeOf('client trades', await until(() => trades.find(({ type }) => type === 'trade'))));
  for (const [method, ...args] of QUERIES) {
    // On a busy machine a book can be down for a moment.
    const reply = await until(() =>
      client[method](...args).then(
        (it) => !it.notLive?.length && it,
        () => false,
      ),
    );
    facts.push(...shapeOf(`client ${method}`, reply));
  }
  const { name, code } = await client.getTop('NOTHING').catch((error) => error);
  return [...facts, `client rejects a missing book with ${name} ${code}`];
}
