// The package's main entry: the gateway's sync behind the client's methods, with no server between them.
import { setImmediate } from 'node:timers/promises';
import { type Logger, pino } from 'pino';
import { logBookEvents } from '../cli/book-log.js';
import { createUpstream } from '../cli/upstream.js';
import { clientOver } from '../client/methods.js';
import type { QueryError } from '../client/query-error.js';
import type { Client } from '../client/types.js';
import type { MarketBook } from '../core/market/market-book.js';
import { Market } from '../core/market/market.js';
import { atMost } from '../util/time.js';
import { answer } from './answers.js';
import { LocalFeed } from './local-feed.js';
import { readSettings } from './settings.js';
import type { Settings } from './types.js';

export { QueryError } from '../client/query-error.js';
export type * from '../client/types.js';
export type { Settings };

/** Many books take long to start, as exchanges ration snapshots, and the first are of use before the last. */
const MAX_START_MS = 5000;

/**
 * Keeps books in this process until `close()`. Resolves once each is live or says why it is not, or after 5 s of
 * waiting for that. An exchange that is down is no failure: its books go live when it is back.
 */
export async function openBooks(settings: Settings = {}): Promise<Client> {
  const checked = readSettings(settings);
  const log = createLog(checked.logLevel);
  const market = new Market();
  market.streams = checked.streams;
  market.howToAddBooks = 'To add a book, name it in the symbols of openBooks()';
  logBookEvents(market, log);
  const feed = new LocalFeed(market, settings.onError);
  const { upstream, demo } = createUpstream(market, checked, log);
  let closedBy: QueryError | undefined;

  const books = clientOver({
    subscriptions: feed.listeners,
    sendRequests: feed.sendRequests,
    review: feed.review,
    async ask(question) {
      // Without a turn of the event loop, a caller who asks in a loop would starve the sync.
      await setImmediate();
      if (closedBy) throw closedBy;
      feed.review();
      return answer(market, question);
    },
    close(error) {
      closedBy = error;
      feed.close();
      upstream.close();
      void demo?.close();
    },
  });
  try {
    await upstream.load(checked.symbols);
    upstream.start();
    await atMost(MAX_START_MS, untilStarted(market));
    return books;
  } catch (error) {
    books.close();
    throw error;
  }
}

function createLog(level: string): Logger {
  // The console takes a closed stderr calmly, and needs no listener on the caller's streams for that.
  const write = (line: string): void => console.error(line.trimEnd());
  return pino({ level, base: undefined, formatters: { level: (label) => ({ level: label }) } }, { write });
}

function untilStarted(market: Market): Promise<void> {
  const isStarting = ({ problem }: MarketBook): boolean => problem?.reason === 'starting';
  const starting = new Set(market.books.filter(isStarting));
  return new Promise((resolve) => {
    if (starting.size === 0) resolve();
    market.listen('onAdded', (entry) => starting.add(entry));
    market.listen('onStatus', (entry) => {
      if (!isStarting(entry) && starting.delete(entry) && starting.size === 0) resolve();
    });
  });
}
