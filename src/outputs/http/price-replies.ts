import type { FastifyReply } from 'fastify';
import type { OrderBook } from '../../core/book/order-book.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { describeProblem } from '../../core/market/status.js';
import { topMembers } from '../../core/market/views.js';
import type { Steps } from '../../util/turns.js';
import { type Body, BodyCache } from './body-cache.js';
import { HttpError, type Refusal, refuse, sendJson } from './errors.js';
import { joinIfShort, joinInSteps, type LongReplies, type Pieces } from './long-replies.js';
import { type Depth, freeze } from './price-texts.js';

const RETRY_AFTER_SECONDS = { syncing: '1', unavailable: '30' };

type Render = (name: string, book: Depth) => Pieces;

/** Answers from a live book, or says why there is none. A reply is made once for each URL and state of the book. */
export class PriceReplies {
  private readonly cache = new BodyCache();

  constructor(
    private readonly market: Market,
    private readonly long: LongReplies,
  ) {}

  sendTop(reply: FastifyReply, entry: MarketBook): void {
    const { name, live, revision } = entry;
    const { url } = reply.request;
    if (!live) return refuse(reply, notLive(entry));
    sendJson(
      reply,
      this.cache.get(url, entry) ?? this.cache.set(url, entry, revision, `{${topMembers(name, live)}}`),
    );
  }

  /** For a reply that may be long. That shows only once it is begun, and it is then begun again on a copy. */
  send(reply: FastifyReply, entry: MarketBook, render: Render): void {
    const { name, live, revision } = entry;
    const { url } = reply.request;
    if (!live) return refuse(reply, notLive(entry));
    const body = this.cache.get(url, entry) ?? joinIfShort(render(name, live));
    if (body) sendJson(reply, this.cache.set(url, entry, revision, body));
    else this.long.send(reply, this.renderLong(url, entry, render));
  }

  private *renderLong(url: string, entry: MarketBook, render: Render): Steps<Body> {
    const live = this.requireLive(entry);
    const { name, revision } = entry;
    const body = this.cache.get(url, entry) ?? (yield* joinInSteps(render(name, freeze(live))));
    this.requireLive(entry);
    return this.cache.set(url, entry, revision, body);
  }

  private requireLive(entry: MarketBook): OrderBook {
    this.market.review(performance.now());
    if (entry.live) return entry.live;
    throw new HttpError(notLive(entry));
  }
}

export function notLive({ name, status, problem }: MarketBook): Refusal {
  return {
    statusCode: 503,
    code: 'BOOK_NOT_LIVE',
    message: `${name} is not live (${problem ? describeProblem(problem) : status})`,
    extra: { status, reason: problem?.reason },
    headers: { 'retry-after': RETRY_AFTER_SECONDS[status === 'unavailable' ? status : 'syncing'] },
  };
}
