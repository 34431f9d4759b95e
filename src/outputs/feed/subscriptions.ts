import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { describeOff } from '../../core/market/streams.js';
import type { Steps } from '../../util/turns.js';
import { BookTopics } from './book-topics.js';
import { ALL_BOOKS, DEFAULT_DEPTH, DEPTHS, type View } from './channels.js';
import { DepthWork } from './depth-work.js';
import type { FeedError, SubscriptionRequest } from './protocol.js';
import type { Recipient } from './recipient.js';
import type { Topic } from './topic.js';

/** What one subscriber has asked for. */
class Holdings {
  /** Every topic that it follows but the statuses. A named one outlives its book's removal. */
  readonly views = new Map<Topic, { book: BookTopics; isNamed: boolean }>();
  /** The views that it has asked for with `*`. */
  readonly wildcards = new Set<View>();
}

/** Who follows what, and which events follow from the market's. */
export class Subscriptions {
  private readonly books = new Map<MarketBook, BookTopics>();
  /** Removed books by name, for as long as someone who named them waits for their return. */
  private readonly awaited = new Map<string, BookTopics>();
  private readonly holdings = new Map<Recipient, Holdings>();
  private readonly depthWork: DepthWork;

  constructor(
    private readonly market: Market,
    private readonly maxSubscriptions: number,
    private readonly isLossless: boolean = false,
  ) {
    this.depthWork = new DepthWork(isLossless);
    market.listen('onTop', (entry) => this.books.get(entry)?.top.publish());
    market.listen('onUpdate', (entry, live, diff) => {
      const book = this.books.get(entry);
      if (!book) return;
      book.bbo.follow();
      if (book.depths.length > 0) for (const topic of book.depths) topic.follow(live, diff);
    });
    market.listen('onQuote', (entry) => this.books.get(entry)?.bbo.follow());
    market.listen('onTrade', (entry, trade) => this.books.get(entry)?.trades.sendTrade(trade));
    market.listen('onTradeGap', (entry, missed) => this.books.get(entry)?.trades.sendGap(missed ?? NaN));
    market.listen('onStatus', (entry, before) => {
      if (before?.reason !== entry.problem?.reason) this.books.get(entry)?.announce();
    });
    market.listen('onAudit', (entry, { mismatches }) => {
      this.books.get(entry)?.bbo.follow();
      for (const topic of this.books.get(entry)?.depths ?? []) {
        if (mismatches > 0) topic.restart();
        else if (entry.live) topic.refresh(entry.live);
      }
    });
    market.listen('onAdded', (entry) => this.onAdded(entry));
    market.listen('onTwins', (entry) => this.onTwins(entry));
    market.listen('onRemoved', (entry) => this.onRemoved(entry));
  }

  followsAnything(subscriber: Recipient): boolean {
    return (this.holdings.get(subscriber)?.views.size ?? 0) > 0;
  }

  /** A request succeeds whole or changes nothing. It takes a step for each book. */
  *handle(subscriber: Recipient, request: SubscriptionRequest): Steps {
    const { op, id, channel, symbols } = request;
    if ((channel === 'bbo' || channel === 'trades') && !this.market.streams.includes(channel)) {
      refuse(subscriber, id, 'stream-off', describeOff(channel));
      return;
    }
    const named = new Map<string, MarketBook>();
    for (const symbol of symbols.filter((name) => name !== ALL_BOOKS)) {
      const entry = this.market.find(symbol) ?? (op === 'unsubscribe' ? this.findAwaited(symbol) : undefined);
      if (!entry) {
        refuse(subscriber, id, 'unknown-symbol', this.market.describeMissing(symbol));
        return;
      }
      named.set(entry.name, entry);
      yield;
    }
    const all = symbols.includes(ALL_BOOKS) ? this.market.books : [];
    const entries = [...new Set([...all, ...named.values()])];
    if (op === 'subscribe') yield* this.subscribe(subscriber, request, entries, named);
    else yield* this.unsubscribe(subscriber, request, entries);
  }

  *removeAll(subscriber: Recipient): Steps {
    const { views, wildcards } = this.holdingsOf(subscriber);
    wildcards.clear();
    for (const [topic, { book }] of views) {
      this.leave(subscriber, book, topic);
      yield;
    }
    this.holdings.delete(subscriber);
  }

  private *subscribe(
    subscriber: Recipient,
    request: SubscriptionRequest,
    entries: MarketBook[],
    named: Map<string, MarketBook>,
  ): Steps {
    const view = request.channel === 'book' ? (request.depth ?? DEFAULT_DEPTH) : request.channel;
    const added = entries.filter((entry) => !this.books.get(entry)?.find(view)?.subscribers.has(subscriber));
    const { views, wildcards } = this.holdingsOf(subscriber);
    if (views.size + added.length > this.maxSubscriptions) {
      refuse(subscriber, request.id, 'too-many-subscriptions', this.limitText);
      return;
    }
    this.confirm(subscriber, request, entries);
    if (request.symbols.includes(ALL_BOOKS)) wildcards.add(view);
    for (const entry of entries) {
      const book = this.topicsOf(entry);
      const isNamed = named.has(entry.name);
      const isRemoved = !this.books.has(book.entry);
      if (isRemoved && !isNamed) {
        subscriber.sendCurrent(book.status);
      } else {
        if (isRemoved) this.awaited.set(entry.name, book);
        book.status.add(subscriber);
        this.join(subscriber, book, view, isNamed);
      }
      yield;
    }
  }

  private *unsubscribe(subscriber: Recipient, request: SubscriptionRequest, entries: MarketBook[]): Steps {
    const { channel, depth, symbols } = request;
    const views: readonly View[] = channel !== 'book' ? [channel] : depth ? [depth] : DEPTHS;
    const isAll = symbols.includes(ALL_BOOKS);
    if (isAll) for (const view of views) this.holdingsOf(subscriber).wildcards.delete(view);
    const removed = isAll ? [...this.awaited.values()].map(({ entry }) => entry) : [];
    for (const entry of [...entries, ...removed]) {
      const book = this.topicsOf(entry);
      for (const view of views) {
        const topic = book.find(view);
        if (topic?.subscribers.has(subscriber)) this.leave(subscriber, book, topic);
      }
      yield;
    }
    this.confirm(subscriber, request, entries);
  }

  private confirm(
    subscriber: Recipient,
    { op, id, channel }: SubscriptionRequest,
    entries: MarketBook[],
  ): void {
    const symbols = entries.map(({ name }) => name);
    subscriber.reply({ type: `${op}d`, id, channel, symbols, lossless: this.isLossless || undefined });
  }

  private join(subscriber: Recipient, book: BookTopics, view: View, isNamed: boolean): void {
    const { views } = this.holdingsOf(subscriber);
    const topic = book.open(view, this.depthWork);
    if (!views.get(topic)?.isNamed) views.set(topic, { book, isNamed });
    topic.add(subscriber);
  }

  private leave(subscriber: Recipient, book: BookTopics, topic: Topic): void {
    const { views } = this.holdingsOf(subscriber);
    views.delete(topic);
    topic.remove(subscriber);
    if (!book.views.some((view) => views.has(view))) book.status.remove(subscriber);
    book.dropUnfollowed();
    if (book.status.subscribers.size === 0) this.awaited.delete(book.entry.name);
  }

  private onAdded(entry: MarketBook): void {
    const awaited = this.awaited.get(entry.name);
    if (awaited) {
      this.awaited.delete(entry.name);
      this.books.set(entry, awaited);
      awaited.revive(entry);
    }
    for (const [subscriber, { wildcards }] of this.holdings) {
      for (const view of wildcards) this.extend(subscriber, this.topicsOf(entry), view);
    }
  }

  /** Extends a subscription to `*` to a new book. */
  private extend(subscriber: Recipient, book: BookTopics, view: View): void {
    if (book.find(view)?.subscribers.has(subscriber)) return;
    if (this.holdingsOf(subscriber).views.size >= this.maxSubscriptions) {
      const message = `${this.limitText}, so the new book ${book.entry.name} is left out`;
      return refuse(subscriber, undefined, 'too-many-subscriptions', message);
    }
    if (!book.status.subscribers.has(subscriber)) book.status.add(subscriber);
    this.join(subscriber, book, view, false);
  }

  private onRemoved(entry: MarketBook): void {
    const book = this.books.get(entry);
    if (!book) return;
    this.books.delete(entry);
    for (const topic of book.views) {
      for (const subscriber of topic.subscribers) {
        if (this.holdingsOf(subscriber).views.get(topic)?.isNamed) continue;
        this.leave(subscriber, book, topic);
        // Leaving cancels what a client has missed, but it must still hear that the book is gone.
        if (subscriber.isBehind) subscriber.sendCurrent(book.status);
        if (topic === book.trades) subscriber.sendCurrent(topic, NaN);
      }
    }
    if (book.status.subscribers.size > 0) this.awaited.set(entry.name, book);
  }

  /** Whoever named this book may have meant its twin, and only a new request can tell. */
  private onTwins(entry: MarketBook): void {
    for (const topic of this.books.get(entry)?.views ?? []) {
      for (const subscriber of topic.subscribers)
        if (this.holdingsOf(subscriber).views.get(topic)?.isNamed) subscriber.startOver();
    }
  }

  private findAwaited(name: string): MarketBook | undefined {
    return this.awaited.get(this.market.nameOf(name))?.entry;
  }

  private holdingsOf(subscriber: Recipient): Holdings {
    let holdings = this.holdings.get(subscriber);
    if (!holdings) this.holdings.set(subscriber, (holdings = new Holdings()));
    return holdings;
  }

  /** Between two steps of a request, a book can be removed, and even added again. */
  private topicsOf(asked: MarketBook): BookTopics {
    const entry = this.market.find(asked.name);
    if (entry?.name !== asked.name) return this.awaited.get(asked.name) ?? new BookTopics(asked);
    let book = this.books.get(entry);
    if (!book) this.books.set(entry, (book = new BookTopics(entry)));
    return book;
  }

  private get limitText(): string {
    return `A connection may hold ${this.maxSubscriptions} subscriptions`;
  }
}

function refuse(
  subscriber: Recipient,
  id: FeedError['id'],
  code: FeedError['code'],
  message: string,
): undefined {
  subscriber.reply({ type: 'error', id, code, message });
}
