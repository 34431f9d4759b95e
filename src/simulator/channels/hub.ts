import type { Connection } from '../connection.js';
import type { Exchange } from '../exchange.js';
import type { Market, Publication } from '../market.js';
import { FRAME_NUMBER, type Channel, type Client, type Conversation, type Dialect } from './dialect.js';
import type { Frames, Topic } from './topic.js';
import { openTopic } from './topics.js';

/** A topic and those who follow it. */
interface Feed {
  name: string;
  market: Market;
  channel: Channel;
  topic: Topic;
  listeners: Set<Session>;
}

/** Trades first and books last, as on the exchanges. */
const ORDER = ['trade', 'bookTicker', 'depth'];

/** Keeps each market's feeds, and sends what happens to whoever subscribed. */
export class Hub {
  readonly sessions = new Map<Connection, Session>();
  private readonly feeds = new Map<Market, Feed[]>();
  private readonly statuses = new Map<Market, string>();

  constructor(
    readonly exchange: Exchange,
    readonly dialect: Dialect,
  ) {
    for (const market of exchange.markets.values()) this.statuses.set(market, market.status);
  }

  feedOf(channel: Channel, market: Market): Feed {
    const feeds = this.feeds.get(market) ?? [];
    let feed = feeds.find((candidate) => candidate.channel === channel);
    if (!feed) {
      const topic = openTopic({ exchange: this.exchange, dialect: this.dialect, market, channel });
      const name = `${channel.name}.${market.instrument.symbol}`;
      feeds.push((feed = { name, market, channel, topic, listeners: new Set() }));
      feeds.sort((a, b) => ORDER.indexOf(a.channel.kind) - ORDER.indexOf(b.channel.kind));
      this.feeds.set(market, feeds);
    }
    return feed;
  }

  publish(market: Market, publication: Publication): void {
    if (this.statuses.get(market) !== market.status) {
      this.statuses.set(market, market.status);
      for (const { conversation } of this.sessions.values()) conversation.tellOfListing?.(market);
    }
    for (const feed of this.feeds.get(market) ?? []) {
      const messages = feed.listeners.size > 0 ? feed.topic.publish(publication) : [];
      for (const session of feed.listeners) session.deliver(feed, messages);
    }
  }
}

/** One connection's subscriptions, and the numbers of its frames. */
export class Session implements Client {
  readonly exchange: Exchange;
  readonly conversation: Conversation;
  private readonly feeds = new Set<Feed>();
  /** Feeds of which a stall has withheld something. */
  private readonly behind = new Set<Feed>();
  private frameNumber = 0;
  /** What new subscriptions are sent once their request is answered. */
  private greetings: (() => void)[] = [];

  constructor(
    private readonly hub: Hub,
    readonly connection: Connection,
  ) {
    this.exchange = hub.exchange;
    this.conversation = hub.dialect.greet(this);
    connection.onRequest = (text) => {
      this.conversation.hear(text);
      for (const greet of this.greetings.splice(0)) greet();
    };
  }

  find(symbol: string): Market | undefined {
    const market = this.exchange.markets.get(symbol.replace(/[-/]/g, '').toUpperCase());
    return market?.instrument.symbol === symbol ? market : undefined;
  }

  marketsOf(channel: Channel): Market[] {
    return [...this.feeds].filter((feed) => feed.channel === channel).map(({ market }) => market);
  }

  subscribe(channel: Channel, market: Market, pastTrades?: number): boolean {
    const feed = this.hub.feedOf(channel, market);
    if (this.feeds.has(feed)) return false;
    this.feeds.add(feed);
    this.connection.streams.add(feed.name);
    if (this.connection.stalls.endOnSubscription(market.symbol, channel.kind)) {
      // The new subscription starts afresh, so what the stall withheld leaves no hole in the frame numbers.
      for (const stalled of this.behind) if (stalled.market === market) this.behind.delete(stalled);
    }
    const greet = (): void => {
      if (!this.feeds.has(feed)) return;
      this.deliver(feed, feed.topic.greeting(feed.listeners.size === 0, pastTrades));
      feed.listeners.add(this);
    };
    const { plan } = this.exchange;
    const isBook = channel.kind === 'depth';
    const delay = isBook && plan.delays.take(market.symbol);
    if (delay) this.connection.timers.after(delay.ms, greet);
    else if ((isBook && plan.earlyDiffs.take()) || this.hub.dialect.acknowledgesLast) greet();
    else this.greetings.push(greet);
    return true;
  }

  unsubscribe(channel: Channel, market: Market): boolean {
    const feed = this.hub.feedOf(channel, market);
    feed.listeners.delete(this);
    this.connection.streams.delete(feed.name);
    return this.feeds.delete(feed);
  }

  send(frame: string | object): void {
    const text = typeof frame === 'string' ? frame : JSON.stringify(frame);
    this.connection.send(text.includes(FRAME_NUMBER) ? numbered(text, this.frameNumber++) : text);
  }

  /** A lost message uses up its number. So do stalled ones, but only once their feed flows again. */
  deliver(feed: Feed, messages: Frames[]): void {
    for (const frames of messages) {
      if (this.connection.isStalled(feed.market.symbol, feed.channel.kind)) {
        this.behind.add(feed);
        return;
      }
      if (this.behind.delete(feed)) this.frameNumber++;
      const number = this.frameNumber++;
      const texts = frames.map((frame) => numbered(frame, number));
      for (const text of texts) this.connection.send(text);
      if (frames.isBookSnapshot) {
        this.exchange.stats.streamSnapshots++;
        this.exchange.stats.streamSnapshotBytes += Buffer.byteLength(texts.join(''));
      }
    }
  }

  end(): void {
    for (const { channel, market } of this.feeds) this.unsubscribe(channel, market);
  }
}

function numbered(frame: string, number: number): string {
  return frame.replace(FRAME_NUMBER, String(number));
}
