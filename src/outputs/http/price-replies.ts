import type { FastifyReply } from 'fastify';
import type { OrderBook } from '../../core/book/order-book.js';
import type { Side } from '../../core/book/side.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { topMembers } from '../../core/market/views.js';
import type { Steps } from '../../util/turns.js';
import { type Depth, freeze, type Pieces } from '../answers/price-texts.js';
import { notLive } from '../answers/refusals.js';
import { type Body, BodyCache, revisionOf } from './body-cache.js';
import { HttpError, refuse, sendJson } from './errors.js';
import { type Finished, joinIfShort, joinInSteps, type LongReplies } from './long-replies.js';

/** How often a long reply about several books is begun, if one of them goes down each time. */
const MAX_ATTEMPTS = 3;

type Render = (name: string, book: Depth) => Pieces;
/** Reads its books in its first step, and passes each side that it needs for longer through `keep`. */
type RenderAcross = (keep: (side: Side) => Side) => Pieces;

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
      this.cache.get(url, [entry]) ?? this.cache.set(url, [entry], revision, `{${topMembers(name, live)}}`),
    );
  }

  /** For a reply that may be long. That shows only once it is begun, and it is then begun again on a copy. */
  send(reply: FastifyReply, entry: MarketBook, render: Render): void {
    const { name, live, revision } = entry;
    const { url } = reply.request;
    if (!live) return refuse(reply, notLive(entry));
    const body = this.cache.get(url, [entry]) ?? joinIfShort(render(name, live));
    if (body) sendJson(reply, this.cache.set(url, [entry], revision, body));
    else this.long.send(reply, this.renderLong(url, entry, render));
  }

  /** For a reply from whichever of `entries` are live. `check` throws if they cannot be answered together. */
  sendAcross(reply: FastifyReply, entries: MarketBook[], check: () => void, render: RenderAcross): void {
    const { url } = reply.request;
    check();
    const body = this.cache.get(url, entries) ?? joinIfShort(render((side) => side));
    if (body) sendJson(reply, this.cache.set(url, entries, revisionOf(entries), body));
    else this.long.send(reply, this.renderLongAcross(url, entries, check, render));
  }

  private *renderLongAcross(
    url: string,
    entries: MarketBook[],
    check: () => void,
    render: RenderAcross,
  ): Steps<Finished> {
    for (let attempt = 1; ; attempt++) {
      this.market.review(performance.now());
      check();
      const revision = revisionOf(entries);
      const used = entries.filter(({ live }) => live);
      const body = this.cache.get(url, entries) ?? (yield* joinInSteps(render((side) => side.clone())));
      this.market.review(performance.now());
      const lost = used.find(({ live }) => !live);
      if (!lost) return this.whileLive(used, this.cache.set(url, entries, revision, body));
      if (attempt === MAX_ATTEMPTS) throw new HttpError(notLive(lost));
    }
  }

  private *renderLong(url: string, entry: MarketBook, render: Render): Steps<Finished> {
    const live = this.requireLive(entry);
    const { name, revision } = entry;
    const body = this.cache.get(url, [entry]) ?? (yield* joinInSteps(render(name, freeze(live))));
    return this.whileLive([entry], this.cache.set(url, [entry], revision, body));
  }

  private whileLive(entries: MarketBook[], body: Body): Finished {
    return () => {
      for (const entry of entries) this.requireLive(entry);
      return body;
    };
  }

  private requireLive(entry: MarketBook): OrderBook {
    this.market.review(performance.now());
    if (entry.live) return entry.live;
    throw new HttpError(notLive(entry));
  }
}
