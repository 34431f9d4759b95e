import type { FastifyReply } from 'fastify';
import type { OrderBook } from '../../core/book/order-book.js';
import type { Side } from '../../core/book/side.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { topMembers } from '../../core/market/views.js';
import type { Steps } from '../../util/turns.js';
import { type Depth, freeze, type Pieces } from '../answers/price-texts.js';
import { notLive } from '../answers/refusals.js';
import { BodyCache, revisionOf } from './body-cache.js';
import { HttpError, refuse, sendJson } from './errors.js';
import { type Finished, joinIfShort, joinInSteps, type LongReplies } from './long-replies.js';

/** How often a long reply is begun, if one of its books goes down each time. */
const MAX_ATTEMPTS = 3;
/** What is said of a book that is live again, in place of its prices from before it was down. */
const OUTDATED = { status: 'syncing', problem: { reason: 'lagging' } } as const;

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
    if (body) return sendJson(reply, this.cache.set(url, [entry], revision, body));
    const check = (): OrderBook => requireLive(entry);
    this.long.send(
      reply,
      this.renderLong(url, [entry], check, () => render(name, freeze(check()))),
    );
  }

  /** For a reply from whichever of `entries` are live. `check` throws if they cannot be answered together. */
  sendAcross(reply: FastifyReply, entries: MarketBook[], check: () => void, render: RenderAcross): void {
    const { url } = reply.request;
    check();
    const body = this.cache.get(url, entries) ?? joinIfShort(render((side) => side));
    if (body) sendJson(reply, this.cache.set(url, entries, revisionOf(entries), body));
    else this.long.send(reply, this.renderLong(url, entries, check, render));
  }

  private *renderLong(
    url: string,
    entries: MarketBook[],
    check: () => void,
    render: RenderAcross,
  ): Steps<Finished> {
    for (let attempt = 1; ; attempt++) {
      this.market.review(performance.now());
      check();
      const revision = revisionOf(entries);
      const findLost = this.watch(entries.filter(({ live }) => live));
      const body = this.cache.get(url, entries) ?? (yield* joinInSteps(render((side) => side.clone())));
      if (attempt < MAX_ATTEMPTS && findLost()) continue;
      this.cache.set(url, entries, revision, body);
      return () => {
        const lost = findLost();
        if (lost) throw new HttpError(notLive(lost.live ? { name: lost.name, ...OUTDATED } : lost));
        return body;
      };
    }
  }

  /** Gives a way to find one of `entries` that has gone down from now on, even if it is live again. */
  private watch(entries: MarketBook[]): () => MarketBook | undefined {
    const before = entries.map(({ outages }) => outages);
    return () => {
      this.market.review(performance.now());
      return entries.find(({ outages }, i) => outages !== before[i]);
    };
  }
}

function requireLive(entry: MarketBook): OrderBook {
  if (entry.live) return entry.live;
  throw new HttpError(notLive(entry));
}
