import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { manifestOf } from '../../support/command.js';
import { shapeOf } from '../../support/facts.js';
import { API_KEY } from '../../support/requests.js';
import { until } from '../../support/until.js';

/** What the listeners of `depthgate/client` really get. */
export async function describeClient(gateway, checkout) {
  const entries = manifestOf(checkout).exports['./client'];
  const { connect } = await import(join(checkout, entries.node));
  const client = connect(gateway.url, { key: API_KEY });
  onTestFinished(() => client.close());
  const facts = Object.keys(entries).map((condition) => `client has an entry for ${condition}`);
  for (const channel of ['top', 'book']) {
    const states = [];
    const subscription = client[channel]('BTCUSDT', (state) => states.push(state));
    const live = await until(() => states.find(({ status }) => status === 'live'));
    subscription.close();
    const { status, reason } = await until(() => states.at(-1).status !== 'live' && states.at(-1));
    facts.push(...shapeOf(`client ${channel}`, live), `client ${channel} ends as ${status}, ${reason}`);
  }
  return facts;
}
