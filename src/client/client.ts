import type { ConnectOptions } from './connect-options.js';
import { Link, type OpenSocket } from './link.js';
import { clientOver } from './methods.js';
import { feedUrl } from './protocol.js';
import { type HttpGet, Rest } from './rest.js';
import { Subscriptions } from './subscriptions.js';
import type { Client } from './types.js';
import type { Problem } from './watch.js';

const TIMEOUT_MS = { default: 5000, min: 200, max: 3_600_000 };
const MAX_LAG_MS = { default: 3000, min: 500, max: 3_600_000 };
/** None of these makes a request due. */
const FREQUENT_EVENTS = new Set(['top', 'bbo', 'trade']);

/** All that differs between Node and a browser. */
export interface Platform {
  openSocket: OpenSocket;
  get: HttpGet;
}

export function createClient(
  { openSocket, get }: Platform,
  address: string | URL,
  options: ConnectOptions = {},
): Client {
  const { key, timeoutMs = TIMEOUT_MS.default, maxLagMs = MAX_LAG_MS.default, onError } = options;
  const url = feedUrl(address);
  if (!(timeoutMs >= TIMEOUT_MS.min && timeoutMs <= TIMEOUT_MS.max)) {
    throw new RangeError(`timeoutMs is ${timeoutMs}, but it must be ${TIMEOUT_MS.min} to ${TIMEOUT_MS.max}`);
  }
  if (maxLagMs !== 0 && !(maxLagMs >= MAX_LAG_MS.min && maxLagMs <= MAX_LAG_MS.max)) {
    throw new RangeError(
      `maxLagMs is ${maxLagMs}, but it must be 0, or ${MAX_LAG_MS.min} to ${MAX_LAG_MS.max}`,
    );
  }
  const detail = `The feed from ${url.host} is over ${maxLagMs} ms behind.`;
  const lagging: Problem = { status: 'syncing', reason: 'lagging', detail };

  const report = (message: string): void => queueMicrotask(() => onError?.(new Error(message)));
  const subscriptions = new Subscriptions({ report, distrust: (cause) => link.fail(cause) });
  const limits = { timeoutMs, maxLagMs };
  const link: Link = new Link((events) => openSocket(url, key, events), limits, {
    ready() {
      subscriptions.connected();
      sendRequests();
    },
    received(event) {
      subscriptions.handle(event);
      if (!FREQUENT_EVENTS.has(event.type)) sendRequests();
    },
    lagChanged: (isLate) => subscriptions.setLag(isLate ? lagging : undefined),
    failed(cause) {
      // The rest of the URL can hold a secret.
      const message = `No feed from ${url.host}: ${cause}`;
      subscriptions.disconnected(message);
      report(message);
    },
    ended: () => client.close(),
  });
  const retries = setInterval(() => {
    subscriptions.retryRefused();
    sendRequests();
  }, timeoutMs);
  const rest = new Rest(get, address, { key, timeoutMs });

  function sendRequests(): void {
    for (let request; link.canSend && (request = subscriptions.nextRequest());) link.send(request);
  }

  const client = clientOver({
    subscriptions,
    sendRequests,
    ask: rest.ask,
    close(error) {
      clearInterval(retries);
      link.close();
      rest.abort(error);
    },
  });
  return client;
}
