import { namesIn } from './names.js';
import { DEPTHS, type View } from './protocol.js';
import { type Ask, createQueries } from './queries.js';
import { QueryError } from './query-error.js';
import type { Subscriptions } from './subscriptions.js';
import type { Client, Subscription } from './types.js';
import { type State, type TradeEvent, Watch } from './watch.js';

const DEFAULT_DEPTH = 20;
const CLOSED = 'This client is closed';

/** Where a client's books are: at a gateway, or in this process. */
export interface Backend {
  subscriptions: Pick<Subscriptions, 'add' | 'remove' | 'removeAll'>;
  /** Sends what `subscriptions` has to ask for. */
  sendRequests: () => void;
  ask: Ask;
  /** Brings the books' statuses up to date, where that can be done at once. */
  review?: () => void;
  /** Questions that are under way fail with `error`. */
  close: (error: QueryError) => void;
}

export function clientOver({ subscriptions, sendRequests, ask, review, close }: Backend): Client {
  let isClosed = false;

  /** A watch hears only states of its own view, which is what `listener` takes. */
  function follow(symbols: unknown, view: View, listener: (state: never) => void): Subscription {
    if (isClosed) throw new Error(CLOSED);
    if (typeof listener !== 'function')
      throw new TypeError(`${typeof view === 'string' ? view : 'book'}() needs a listener`);
    const watches = namesIn(symbols).map(
      (name) => new Watch(name, view, listener as (news: State | TradeEvent) => void, review),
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
    ...createQueries((question) =>
      isClosed ? Promise.reject(new QueryError('CLOSED', CLOSED)) : ask(question),
    ),
    close() {
      if (isClosed) return;
      isClosed = true;
      subscriptions.removeAll();
      close(new QueryError('CLOSED', CLOSED));
    },
  };
}
