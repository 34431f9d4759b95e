import { Link, type OpenSocket } from './link.js';
import { DEPTHS, feedUrl, type View } from './protocol.js';
import { Subscriptions } from './subscriptions.js';
import type { Client, ConnectOptions, Subscription } from './types.js';
import { type Problem, type State, type TradeEvent, Watch } from './watch.js';

const TIMEOUT_MS = { default: 5000, min: 200, max: 3_600_000 };
const MAX_LAG_MS = { default: 3000, min: 500, max: 3_600_000 };
/** None of these makes a request due. */
const FREQUENT_EVENTS = new Set(['top', 'bbo', 'trade']);
const DEFAULT_DEPTH = 20;
/** Far longer than any book's name, and short enough never to break the gateway's limit on a message. */
const MAX_NAME_LENGTH = 100;

export function createClient(
  openSocket: OpenSocket,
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
    ended: close,
  });
  const retries = setInterval(() => {
    subscriptions.retryRefused();
    sendRequests();
  }, timeoutMs);
  let isClosed = false;

  function close(): void {
    isClosed = true;
    clearInterval(retries);
    link.close();
    subscriptions.removeAll();
  }

  function sendRequests(): void {
    for (let request; link.canSend && (request = subscriptions.nextRequest());) link.send(request);
  }

  /** A watch hears only states of its own view, which is what `listener` takes. */
  function follow(symbols: unknown, view: View, listener: (state: never) => void): Subscription {
    if (isClosed) throw new Error('This client is closed');
    if (typeof listener !== 'function')
      throw new TypeError(`${typeof view === 'string' ? view : 'book'}() needs a listener`);
    const watches = namesIn(symbols).map(
      (name) => new Watch(name, view, listener as (news: State | TradeEvent) => void),
    );
    for (const watch of watches) subscriptions.add(watch);
    sendRequests();
    return {
      close() {
        for (const watch of watches) subscriptions.remove(watch);
        sendRequests();
      },
    };
  }

  return {
    top: (symbols, listener) => follow(symbols, 'top', listener),
    bbo: (symbols, listener) => follow(symbols, 'bbo', listener),
    trades: (symbols, listener) => follow(symbols, 'trades', listener),
    book(symbols, listener, { depth = DEFAULT_DEPTH } = {}) {
      if (DEPTHS.includes(depth)) return follow(symbols, depth, listener);
      throw new RangeError(`depth is ${JSON.stringify(depth)}, but it must be one of: ${DEPTHS.join(', ')}`);
    },
    close,
  };
}

function namesIn(symbols: unknown): string[] {
  const names = [symbols].flat();
  if (names.every(isName)) return [...new Set(names)];
  throw new TypeError(`symbols must be a name of 1 to ${MAX_NAME_LENGTH} characters, a list of them, or "*"`);
}

function isName(name: unknown): name is string {
  return typeof name === 'string' && name.length > 0 && name.length <= MAX_NAME_LENGTH;
}
