import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { Broker } from '../../src/cluster/broker.js';
import { serversOf } from '../../src/cluster/servers.js';

/** The gateway's connection to NATS, in this process. `logs` gives its messages so far, one a line. */
export function connectBroker(url, settings = {}, onFinished = onTestFinished) {
  const lines = [];
  const log = pino({}, { write: (line) => lines.push(JSON.parse(line).msg) });
  const broker = new Broker(serversOf({ natsUrl: [url], ...settings }, 'test'), log);
  onFinished(() => broker.close());
  broker.start();
  return { broker, logs: () => lines.join('\n') };
}
