import type { ConnectOptions } from './connect-options.js';
import { Connections } from './connections.js';
import type { OpenSocket } from './link.js';
import { clientOver } from './methods.js';
import { feedUrl } from './protocol.js';
import { type HttpGet, Rest } from './rest.js';
import type { Client } from './types.js';

const TIMEOUT_MS = { default: 5000, min: 200, max: 3_600_000 };
const MAX_LAG_MS = { default: 3000, min: 500, max: 3_600_000 };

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
  // It has the gateway wait for this client when it stops.
  url.searchParams.set('handover', 'true');
  const connections = new Connections({
    open: (events) => openSocket(url, key, events),
    host: url.host,
    limits: { timeoutMs, maxLagMs },
    report: (message) => queueMicrotask(() => onError?.(new Error(message))),
    ended: () => client.close(),
  });
  const rest = new Rest(get, address, { key, timeoutMs });

  const client = clientOver({
    subscriptions: connections,
    sendRequests: () => connections.sendRequests(),
    ask: rest.ask,
    close(error) {
      connections.close();
      rest.abort(error);
    },
  });
  return client;
}
