import type { Binance } from './apis.js';
import type { Connection } from '../connection.js';
import { canSpoil, spoilDiff } from '../corruption.js';
import { mergeDiffs, type Diff } from '../diff.js';
import type { SummaryKind, StreamKind } from '../fault-plan.js';
import type { Market, Publication } from '../market.js';
import { openSummaryStream, type SummaryStream } from './summary-streams.js';
import { combinedFrame } from './wire.js';

/** A stream that has subscribers. Nothing is formatted for the others. */
interface Topic {
  name: string;
  subscribers: Set<Connection>;
  previous?: Diff;
  /** The ticks that a slow depth stream has gathered so far. */
  gathered?: Diff;
}

interface StreamNames {
  symbol: string;
  diffs: { name: string; batchMs: number }[];
  bookTicker: string;
  trade: string;
}

const LAST_DIGIT = /\d(?="\](?!.*"\]))/;

/** Sends what happened to whoever subscribed. */
export class Publisher {
  /** The connections whose events are wrapped with their stream's name. */
  readonly combined = new WeakSet<Connection>();
  readonly onSummaryPath = new WeakSet<Connection>();
  private readonly topics = new Map<string, Topic>();
  /** The topics of candles, tickers and the like, by the symbol in their names. */
  private readonly summaries = new Map<string, Map<Topic, SummaryStream>>();
  private readonly names = new Map<Market, StreamNames>();

  constructor(private readonly exchange: Binance) {}

  /** Any name is accepted. One that matches no market, or belongs on another path, stays silent. */
  subscribe(connection: Connection, name: string): void {
    const { api, stats, now } = this.exchange;
    stats.subscriptions++;
    const isNew = !connection.streams.has(name);
    connection.streams.add(name);
    const [symbol, kind = ''] = name.split('@');
    const summary = openSummaryStream(api, name.slice(symbol.length + 1), now());
    if (api.summaryPath && this.onSummaryPath.has(connection) !== (summary !== undefined)) return;

    const market = isNew ? this.exchange.markets.get(symbol.toUpperCase()) : undefined;
    if (market) connection.stalls.endOnSubscription(market.symbol, summary?.kind ?? kind);

    const topic = this.topics.get(name) ?? { name, subscribers: new Set() };
    if (summary && !this.topics.has(name)) {
      const others = this.summaries.get(symbol) ?? new Map<Topic, SummaryStream>();
      this.summaries.set(symbol, others.set(topic, summary));
    }
    this.topics.set(name, topic);
    topic.subscribers.add(connection);
  }

  unsubscribe(connection: Connection, name: string): void {
    connection.streams.delete(name);
    const topic = this.topics.get(name);
    topic?.subscribers.delete(connection);
    if (topic?.subscribers.size !== 0) return;
    this.topics.delete(name);
    const [symbol] = name.split('@');
    this.summaries.get(symbol)?.delete(topic);
    if (this.summaries.get(symbol)?.size === 0) this.summaries.delete(symbol);
  }

  publish(market: Market, publication: Publication): void {
    const { diff, tops, trades, isDue } = publication;
    const { api, plan } = this.exchange;
    const names = this.namesOf(market);

    const tape = this.topics.get(names.trade);
    for (const trade of trades) {
      if (tape && !plan.lostTrades.take(market.symbol))
        this.broadcast(tape, market, 'trade', api.wire.tradeEvent(market, trade));
    }

    const ticker = this.topics.get(names.bookTicker);
    for (const top of tops) {
      if (ticker) this.broadcast(ticker, market, 'bookTicker', api.wire.bookTickerEvent(market, top));
    }

    for (const { name, batchMs } of names.diffs) {
      const topic = this.topics.get(name);
      if (topic && diff) this.gather(topic, market, diff);
      if (topic && isDue(batchMs)) this.publishGathered(topic, market);
    }

    if (market.closed) return;
    for (const [topic, { kind, feed }] of this.summaries.get(names.symbol) ?? []) {
      for (const event of feed(market, publication)) {
        if (!plan.lostEvents.take(market.symbol, ({ stream }) => stream === kind))
          this.broadcast(topic, market, kind, JSON.stringify(event));
      }
    }
  }

  /** Sends the latest diff of each depth stream in `streams` once more, to one connection. */
  resendLatest(connection: Connection, streams: string[]): void {
    for (const market of this.exchange.markets.values()) {
      for (const { name: stream } of this.namesOf(market).diffs) {
        if (market.closed || !streams.includes(stream) || connection.isStalled(market.symbol, 'depth'))
          continue;
        this.send(connection, stream, this.exchange.api.wire.diffEvent(market, market.latestDiff));
      }
    }
  }

  send(connection: Connection, stream: string, event: string): void {
    connection.send(this.combined.has(connection) ? combinedFrame(stream, event) : event);
  }

  private broadcast(
    { name, subscribers }: Topic,
    { symbol }: Market,
    kind: StreamKind | SummaryKind,
    event: string,
  ): void {
    for (const connection of subscribers) {
      if (!connection.isStalled(symbol, kind)) this.send(connection, name, event);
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
    const write = (sent: Diff): string => this.exchange.api.wire.diffEvent(market, sent);
    const occasion = { market, diff, previous: topic.previous, write, lastDigit: LAST_DIGIT };
    const fault = this.exchange.plan.diffs.take(market.symbol, ({ kind }) => canSpoil(kind, occasion));
    const events = fault ? spoilDiff(fault.kind, occasion) : [write(diff)];
    for (const event of events) this.broadcast(topic, market, 'depth', event);
    topic.previous = diff;
  }

  private namesOf(market: Market): StreamNames {
    let names = this.names.get(market);
    if (!names) {
      const symbol = market.symbol.toLowerCase();
      const diffs = Object.entries(this.exchange.api.diffStreams).map(([ms, suffix]) => ({
        name: symbol + suffix,
        batchMs: Number(ms),
      }));
      this.names.set(
        market,
        (names = { symbol, diffs, bookTicker: `${symbol}@bookTicker`, trade: `${symbol}@trade` }),
      );
    }
    return names;
  }
}
