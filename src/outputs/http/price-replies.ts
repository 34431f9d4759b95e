import type { IncomingMessage, ServerResponse } from 'node:http';
import type { FastifyRequest } from 'fastify';
import type { OrderBook } from '../../core/book/order-book.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Metrics } from '../metrics/metrics.js';
import { JSON_TYPE } from './errors.js';
import { NO_STORE } from './no-store.js';

/** What all remembered replies may take together, in characters. Past it, they are forgotten and learned anew. */
const MAX_SIZE = 16 * 2 ** 20;
const OVERHEAD = 512;
/** Larger replies, as for the whole of a deep book, are not kept. */
const MAX_REPLY_SIZE = 256 * 1024;

export type Render = (name: string, book: OrderBook) => string;

interface Question {
  entry: MarketBook;
  render: Render;
  route: string;
}

interface Reply extends Question {
  revision: number;
  body: string;
  headers: string[];
}

/**
 * Remembers what each URL asks of a book. A book changes ten times a second and can be polled far more often, so
 * a reply is rendered once for each revision, and a URL is routed and validated only the first time.
 */
export class PriceReplies {
  private readonly byUrl = new Map<string, Reply>();
  private size = 0;

  constructor(private readonly metrics: Metrics) {}

  /** The body for a request that has passed every check. `book` is the live book of `entry`. */
  answer({ url, routeOptions }: FastifyRequest, entry: MarketBook, book: OrderBook, render: Render): string {
    const known = this.byUrl.get(url);
    if (known?.entry === entry) return this.current(url, known, book).body;
    return this.remember(url, { entry, render, route: routeOptions.url ?? '' }, book).body;
  }

  /** Answers a request for a URL that is known, if nothing about it needs a second look. */
  repeat({ method, url = '', headers }: IncomingMessage, response: ServerResponse): boolean {
    const known = this.byUrl.get(url);
    const book = known?.entry.live;
    // A response without a socket is pipelined, and has to wait its turn.
    if (!book || method !== 'GET' || headers.origin !== undefined || !response.socket) return false;
    const startedAt = performance.now();
    let reply: Reply;
    try {
      reply = this.current(url, known, book);
    } catch {
      // Here it would end the process. Fastify meets the same error, logs it and answers 500.
      return false;
    }
    response.writeHead(200, reply.headers).end(reply.body);
    this.metrics.observeRequest(reply.route, 200, (performance.now() - startedAt) / 1000);
    return true;
  }

  private current(url: string, known: Reply, book: OrderBook): Reply {
    return known.revision === known.entry.revision ? known : this.remember(url, known, book);
  }

  private remember(url: string, { entry, render, route }: Question, book: OrderBook): Reply {
    const body = render(entry.name, book);
    const headers = [
      'content-type',
      JSON_TYPE,
      'content-length',
      String(Buffer.byteLength(body)),
      ...NO_STORE,
    ];
    const reply = { entry, render, route, revision: entry.revision, body, headers };
    const stale = this.byUrl.get(url);
    if (stale) this.size -= sizeOf(url, stale);
    if (this.size > MAX_SIZE) {
      this.byUrl.clear();
      this.size = 0;
    }
    if (body.length > MAX_REPLY_SIZE) {
      this.byUrl.delete(url);
    } else {
      this.byUrl.set(url, reply);
      this.size += sizeOf(url, reply);
    }
    return reply;
  }
}

function sizeOf(url: string, { body }: Reply): number {
  return url.length + body.length + OVERHEAD;
}
