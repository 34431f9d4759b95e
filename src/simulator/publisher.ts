import type { Connection } from './connection.js';
import { canSpoil, spoilDiff } from './corruption.js';
import { mergeDiffs, type Diff } from './diff.js';
import type { Exchange } from './exchange.js';
import type { Market } from './market.js';

/** A stream that has subscribers. Nothing is formatted for the others. */
interface Topic {
  name: string;
  subscribers: Set<Connection>;
  previous?: Diff;
  /** The ticks that a slow depth stream has gathered so far. */
  gathered?: Diff;
}

interface StreamNames {
  diffs: { name: string; batchMs: number }[];
  bookTicker: string;
  trade: string;
}

/** The market time that a tick stands for, however fast ticks come. */
const TICK_MS = 100;

/** Moves the markets, and sends what happened to whoever subscribed. */
export class Publisher {
  private readonly topics = new Map<string, Topic>();
  private readonly names = new Map<Market, StreamNames>();
  private ticks = 0;

  constructor(private readonly exchange: Exchange) {}

  /** Any name is accepted. One that matches no market stays silent. */
  subscribe(connection: Connection, name: string): void {
    const topic = this.topics.get(name) ?? { name, subscribers: new Set() };
    this.topics.set(name, topic);
    topic.subscribers.add(connection);
    connection.streams.add(name);
  }

  unsubscribe(connection: Connection, name: string): void {
    const topic = this.topics.get(name);
    topic?.subscribers.delete(connection);
    if (topic?.subscribers.size === 0) this.topics.delete(name);
    connection.streams.delete(name);
  }

  tick(): void {
    const now = this.exchange.now();
    const elapsedMs = ++this.ticks * TICK_MS;
    for (const market of this.exchange.markets.values()) {
      const { diff, tops = [], trades = [] } = market.tick(now) ?? {};
      const names = this.namesOf(market);

      const tape = this.topics.get(names.trade);
      for (const trade of trades) {
        if (tape && !this.exchange.plan.lostTrades.take(market.symbol))
          broadcast(tape, market, market.wire.tradeEvent(market, trade));
      }

      const ticker = this.topics.get(names.bookTicker);
      if (ticker) for (const top of tops) broadcast(ticker, market, market.wire.bookTickerEvent(market, top));

      for (const { name, batchMs } of names.diffs) {
        const topic = this.topics.get(name);
        if (topic && diff) this.gather(topic, market, diff);
        if (topic && elapsedMs % batchMs < TICK_MS) this.publishGathered(topic, market);
      }
    }
  }

  /** Sends the latest diff of each depth stream in `streams` once more, to one connection. */
  resendLatest(connection: Connection, streams: string[]): void {
    for (const market of this.exchange.markets.values()) {
      for (const { name: stream } of this.namesOf(market).diffs) {
        if (market.closed || !streams.includes(stream)) continue;
        connection.sendMarketData(market.symbol, stream, market.wire.diffEvent(market, market.latestDiff));
      }
    }
  }

  private gather(topic: Topic, market: Market, diff: Diff): void {
    // Merging across the ids that a break in trading took would hide the gap.
    if (topic.gathered?.lastId !== diff.firstId - 1) this.publishGathered(topic, market);
    topic.gathered = topic.gathered ? mergeDiffs(topic.gathered, diff) : diff;
  }

  private publishGathered(topic: Topic, market: Market): void {
    if (topic.gathered) this.publishDiff(topic, market, topic.gathered);
    topic.gathered = undefined;
  }

  private publishDiff(topic: Topic, market: Market, diff: Diff): void {
    const occasion = { market, diff, previous: topic.previous };
    const fault = this.exchange.plan.diffs.take(market.symbol, ({ kind }) => canSpoil(kind, occasion));
    const events = fault ? spoilDiff(fault.kind, occasion) : [market.wire.diffEvent(market, diff)];
    for (const event of events) broadcast(topic, market, event);
    topic.previous = diff;
  }

  private namesOf(market: Market): StreamNames {
    let names = this.names.get(market);
    if (!names) {
      const symbol = market.symbol.toLowerCase();
      const diffs = Object.entries(this.exchange.venue.diffStreams).map(([ms, suffix]) => ({
        name: symbol + suffix,
        batchMs: Number(ms),
      }));
      this.names.set(
        market,
        (names = { diffs, bookTicker: `${symbol}@bookTicker`, trade: `${symbol}@trade` }),
      );
    }
    return names;
  }
}

function broadcast({ name, subscribers }: Topic, { symbol }: Market, event: string): void {
  for (const connection of subscribers) connection.sendMarketData(symbol, name, event);
}
