import type { Msg } from '@nats-io/transport-node';
import type { Logger } from 'pino';
import type { MarketBook } from '../core/market/market-book.js';
import type { Market, SourceHealth } from '../core/market/market.js';
import type { Problem } from '../core/market/status.js';
import type { FreshnessLimits } from '../core/freshness/limits.js';
import { isLocal, splitName } from '../core/market/symbol.js';
import { Ticker } from '../util/ticker.js';
import type { Broker } from './broker.js';
import { type BookState, type Heartbeat, scanMessage, SILENCE_MS } from './messages.js';
import { Mirror } from './mirror.js';
import { Roster } from './roster.js';
import { bookSubject, clusterName, HEARTBEAT_SUBJECT, snapshotSubject, streamSubject } from './subjects.js';

const TICK_MS = 100;
/** Heartbeats queue behind the answers. On a slow link, more deep books at once would pass for silence. */
const MAX_REQUESTS = 4;
const REQUEST_TIMEOUT_MS = 3000;
/** Between requests for one book, when an answer could not be used. */
const REQUEST_PAUSE_MS = 500;
const NO_INGEST: Problem = {
  reason: 'no-ingest',
  detail: 'no ingest publishes it. Check that one runs with this symbol, venue and NATS',
};

/** Keeps the market supplied with books from NATS. */
export class Edge implements SourceHealth {
  readonly weightUsed = 0;
  readonly weightLimit = 0;
  private readonly mirrors = new Map<string, Mirror>();
  private readonly roster: Roster;
  private connectedAt = 0;
  /** The message that is being handled. */
  private packet: Msg | undefined;
  private readonly ticker = new Ticker(TICK_MS, () => this.tick());

  constructor(
    private readonly market: Market,
    private readonly broker: Broker,
    readonly venue: string,
    private readonly limits: FreshnessLimits,
    log: Logger,
  ) {
    this.roster = new Roster(log);
    broker.subscribe(HEARTBEAT_SUBJECT, this.onMessage);
    broker.subscribe(broker.inbox, this.onMessage);
    broker.onChange = () => {
      this.connectedAt = performance.now();
      this.roster.clear();
      this.forgetAll();
    };
    market.sources.push(this);
    market.listen('onTwins', (entry, meant) => {
      for (const name of meant) if (!market.get(name)) this.add(name);
      if (!meant.includes(entry.name)) this.remove(entry.name);
    });
  }

  get connected(): boolean {
    return !this.roster.isEmpty;
  }

  get connections(): number {
    return this.broker.isConnected ? 1 : 0;
  }

  get size(): number {
    return this.mirrors.size;
  }

  start(): void {
    this.ticker.start();
    this.broker.start();
  }

  async close(): Promise<void> {
    this.ticker.stop();
    await this.broker.close();
  }

  review(now: number): void {
    for (const mirror of this.mirrors.values()) mirror.judge(now);
  }

  isPublished(name: string): boolean {
    return this.roster.offers(clusterName(name, this.venue));
  }

  add(name: string): MarketBook {
    const book = clusterName(name, this.venue);
    const mirror = new Mirror(this.market.add(name), this.limits, this.noteUnreadable);
    this.mirrors.set(book, mirror);
    for (const subject of this.subjectsOf(book)) this.broker.subscribe(subject, this.onMessage);
    return mirror.entry;
  }

  remove(name: string): void {
    const book = clusterName(name, this.venue);
    const mirror = this.mirrors.get(book);
    if (!mirror) return;
    this.mirrors.delete(book);
    for (const subject of this.subjectsOf(book)) this.broker.unsubscribe(subject);
    this.market.remove(mirror.entry);
  }

  private subjectsOf(book: string): string[] {
    return this.market.streams.map((stream) =>
      stream === 'depth' ? bookSubject(book) : streamSubject(book, stream),
    );
  }

  private readonly onMessage = (packet: Msg): void => {
    const now = performance.now();
    const { data } = (this.packet = packet);
    const message = scanMessage(Buffer.from(data.buffer, data.byteOffset, data.length));
    if (!message) return this.noteUnreadable();
    if (message.type === 'heartbeat') return this.onHeartbeat(message, now);
    if ('twins' in message) this.learnTwins(message);
    const mirror = this.mirrorFor(message.book, message.ingest);
    if (!mirror) return;
    if (message.type === 'quote') return mirror.onQuote(message, now);
    if (message.type === 'trade' || message.type === 'no-trade')
      return mirror.mirroredTrades.push(message, now);
    const { updates } = mirror.entry;
    if (message.type === 'status') mirror.onState(message.ingest, message, now, this.sentAt(message, now));
    else mirror.onLevels(message, now);
    if (message.type !== 'diff') this.ticker.wake();
    else if (mirror.entry.updates > updates)
      this.market.onTiming(performance.now() - now, Date.now() - message.ts);
  };

  private onHeartbeat(heartbeat: Heartbeat, now: number): void {
    const { roster, market } = this;
    if (roster.hear(heartbeat, now)) this.forgetAll();
    market.provenance = roster.source ?? market.provenance;
    const { ingest, books } = heartbeat;
    const sentAt = this.sentAt(heartbeat, now);
    for (const state of books) this.learnTwins(state);
    for (const state of books) this.mirrorFor(state.book, ingest)?.onState(ingest, state, now, sentAt);
    this.ticker.wake();
  }

  /** An edge reads no listing, so the ingests tell it which of their books have twins. */
  private learnTwins({ book, twins }: Pick<BookState, 'book' | 'twins'>): void {
    const { market } = this;
    if (twins) market.announceTwins(market.twins.learn(market.prefixOf(splitName(book).prefix), twins));
  }

  private sentAt({ ingest, sentAt }: Pick<Heartbeat, 'ingest' | 'sentAt'>, now: number): number {
    return this.roster.sentAt(ingest, sentAt, now) - this.broker.roundTripMs;
  }

  private mirrorFor(book: string, ingest: string): Mirror | undefined {
    const mirror = this.roster.has(ingest) ? this.mirrors.get(book) : undefined;
    if (!mirror || (this.roster.source !== 'simulated' && !isLocal(book))) return mirror;
    // Each demo and each matching engine has a market of its own, so a book follows only one.
    return mirror.holders.size === 0 || mirror.holders.has(ingest) ? mirror : undefined;
  }

  private readonly noteUnreadable = (): void => {
    const { packet } = this;
    // An empty one is the broker's word that nobody heard a request.
    if (packet?.data.length) this.broker.noteUnreadable(packet.subject, packet.string());
  };

  private forgetAll(): void {
    const now = performance.now();
    for (const [book, mirror] of this.mirrors) mirror.forget(now, this.absenceOf(book, mirror, now));
  }

  /** What to say of a book that no ingest speaks of. */
  private absenceOf(book: string, { entry }: Mirror, now: number): Problem | undefined {
    const { isConnected, failure, refusal } = this.broker;
    if (!isConnected) return failure === undefined ? undefined : { reason: 'no-broker', detail: failure };
    if (refusal && !this.connected) return { reason: 'no-broker', detail: `NATS refuses: ${refusal}` };
    const detail = this.market.twins.of(entry.name) && this.market.describeAmbiguity(entry.name);
    if (detail) return { reason: 'unknown-symbol', detail };
    const isExpected = now - this.connectedAt < SILENCE_MS || this.roster.offers(book);
    return isExpected && !entry.live && entry.problem?.reason !== 'no-ingest' ? undefined : NO_INGEST;
  }

  private tick(): void {
    const now = performance.now();
    this.roster.expire(now);
    for (const [book, mirror] of this.mirrors) mirror.tick(now, this.absenceOf(book, mirror, now));
    this.requestSnapshots(now);
  }

  /** Asks each ingest for each book of which it has a generation that the edge has not taken in. */
  private requestSnapshots(now: number): void {
    let room = MAX_REQUESTS;
    const wanted = [];
    for (const [book, { holders, entry }] of this.mirrors) {
      for (const holder of holders.values()) {
        const waited = now - holder.askedAt;
        if (holder.isAnswering && waited < REQUEST_TIMEOUT_MS) room--;
        else if (holder.hasNews && waited > REQUEST_PAUSE_MS)
          wanted.push({ book, holder, isLive: !!entry.live });
      }
    }
    wanted.sort((a, b) => Number(a.isLive) - Number(b.isLive) || a.holder.askedAt - b.holder.askedAt);
    for (const { book, holder } of wanted.slice(0, Math.max(room, 0))) {
      holder.askedAt = now;
      holder.isAnswering = true;
      this.broker.publish(
        snapshotSubject(book),
        JSON.stringify({ ingest: holder.ingest }),
        this.broker.inbox,
      );
    }
  }
}
