// All that a running gateway shows. Its parts share one process, as each start costs a second.
import { scratchFile } from '../../support/scratch.js';
import { startBroker } from '../support/broker.js';
import { startCommand } from '../support/command.js';
import { shapeOf } from '../support/facts.js';
import { ADMIN_TOKEN, API_KEY, ORDERS_SECRET } from '../support/requests.js';
import { until } from '../support/until.js';
import { describeAsyncApi } from './gateway/asyncapi.js';
import { describeClient } from './gateway/client.js';
import { describeFeed } from './gateway/feed.js';
import { describeIngest } from './gateway/ingest.js';
import { describeMetrics } from './gateway/metrics.js';
import { describeOpenApi } from './gateway/openapi.js';
import { describeOrders } from './gateway/orders.js';
import { describeRest } from './gateway/rest.js';

export async function describe(checkout) {
  const broker = await startBroker();
  const gateway = await startCommand(checkout, [
    ...['--demo', '--symbols', 'BTCUSDT,ETHUSDT', '--snapshot-depth', '1000'],
    ...['--role', 'ingest', '--nats-url', broker.url],
    ...['--api-keys', API_KEY, '--admin-token', ADMIN_TOKEN, '--max-books', '2', '--max-subscriptions', '2'],
    ...['--orders-dir', scratchFile('orders'), '--orders-secret', ORDERS_SECRET, '--max-open-orders', '2'],
  ]);
  const line = await until(() => /^.*BTCUSDT.*\n/m.exec(gateway.output.stdout)?.[0]);
  const facts = [
    ...shapeOf('stdout', JSON.parse(line)),
    `stdout starts with ${Object.keys(JSON.parse(line)).slice(0, 4).join(', ')}`,
    ...(await describeOpenApi(gateway)),
    ...(await describeAsyncApi(gateway)),
    ...(await describeRest(gateway)),
    ...(await describeOrders(gateway, checkout)),
    ...(await describeFeed(gateway)),
    ...(await describeClient(gateway, checkout)),
    ...(await describeIngest(broker)),
    ...(await describeMetrics(gateway)),
  ];
  const feed = await gateway.feed(`?key=${API_KEY}`);
  return [
    ...facts,
    `SIGTERM exits ${await gateway.stop()}`,
    `feed closes on shutdown with ${await feed.closed}`,
  ];
}
