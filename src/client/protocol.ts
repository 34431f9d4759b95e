import { withScheme } from './scheme.js';
import type { Book, Depth, NotLive, Top, Trade, TradeGap } from './types.js';

export const ALL_BOOKS = '*';

export const DEPTHS: readonly Depth[] = [5, 10, 20, 50, 100, 500, 1000];

/** What a subscription shows of a book: a channel, or for `book` its depth. */
export type View = 'top' | 'bbo' | 'trades' | Depth;

export interface Request {
  op: 'subscribe' | 'unsubscribe';
  channel: Exclude<View, Depth> | 'book';
  symbols: string[];
  depth?: Depth;
  id?: number;
}

export type BookEvent = Omit<Book, 'status'> & { depth: Depth; checksum: number } & (
    { type: 'snapshot' } | { type: 'delta'; prevUpdateId: number }
  );

/** Tells a trade from the others of its book, on any gateway. */
export type TradeMark = Pick<Trade, 'id' | 'ts'>;

/** The events that the client acts on. A gateway may send others, and more members. */
export type FeedEvent =
  | { type: 'subscribed'; id?: number; symbols: string[]; lossless?: boolean }
  | { type: 'pong'; id: number }
  | { type: 'error'; id?: number; code: string; message: string }
  | { type: 'status'; symbol: string; status: 'live' }
  | ({ type: 'status' } & NotLive)
  | { type: 'draining' }
  | { type: 'trades-start'; symbol: string; after: TradeMark | null }
  | Trade
  | TradeGap
  | ({ type: 'top' | 'bbo' } & Omit<Top, 'status'>)
  | BookEvent;

export function parseEvent(frame: unknown): FeedEvent | undefined {
  try {
    const event = JSON.parse(frame as string) as Record<string, unknown>;
    const hasLevels = event.type === 'snapshot' || event.type === 'delta';
    if (hasLevels && !(isLevelList(event.bids) && isLevelList(event.asks))) return undefined;
    return typeof event.type === 'string' ? (event as unknown as FeedEvent) : undefined;
  } catch {
    return undefined;
  }
}

function isLevelList(levels: unknown): boolean {
  const isLevel = (level: unknown): boolean =>
    Array.isArray(level) && typeof level[0] === 'string' && typeof level[1] === 'string';
  return Array.isArray(levels) && levels.every(isLevel);
}

/** The feed's address, from the gateway's or from its own. */
export function feedUrl(address: string | URL): URL {
  const text = typeof address === 'string' ? withScheme(address, 'http') : String(address);
  if (!/^(http|ws)s?:\/\/[^/]/i.test(text)) {
    throw new TypeError('The address of a gateway must be a URL such as http://localhost:8080');
  }
  const url = new URL(text);
  url.protocol = url.protocol.replace('http', 'ws');
  url.pathname = url.pathname.replace(/(\/ws)?\/*$/, '/ws');
  url.hash = '';
  return url;
}
