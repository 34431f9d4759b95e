import { randomBytes } from 'node:crypto';
import type { MarketBook } from '../core/market/market-book.js';
import type { Market } from '../core/market/market.js';
import { isRecord, tryParseJson } from '../util/json.js';
import type { Broker } from './broker.js';
import { HEARTBEAT_MS } from './messages.js';
import { PublishedBook } from './published-book.js';
import { SnapshotDesk } from './snapshot-desk.js';
import { clusterName, HEARTBEAT_SUBJECT, snapshotSubject } from './subjects.js';

/** All of a heartbeat but its books. */
const HEARTBEAT_HEAD_BYTES = 180;
/** Edges know only the evidence that they are told, so some books are told of more often than once a second. */
const BEATS_PER_ROUND = 4;
/** So few books are all told of in every beat. */
const FEW_BOOKS = 100;

/** Publishes each book that the market gets from now on, and answers requests for snapshots. */
export class Ingest {
  /** New with each start, so that no reader takes one run's generations for another's. */
  readonly id = randomBytes(6).toString('hex');
  private readonly books = new Map<MarketBook, PublishedBook>();
  private readonly desk: SnapshotDesk;
  private beats = 0;
  /** The evidence that edges have for each book. */
  private readonly toldAt = new WeakMap<MarketBook, number>();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly market: Market,
    private readonly broker: Broker,
    private readonly defaultVenue: string,
  ) {
    this.desk = new SnapshotDesk(broker);
    market.listen('onAdded', (entry) => this.add(entry));
    market.listen('onRemoved', (entry) => this.remove(entry));
    market.listen('onStatus', (entry) => this.books.get(entry)?.publishStatus());
    broker.onChange = () => this.beat(true);
  }

  /** Why it publishes nothing, if so. */
  get obstacle(): string | undefined {
    const { isConnected, failure = 'NATS yet' } = this.broker;
    return isConnected ? undefined : `no connection to ${failure}`;
  }

  start(): void {
    this.timer = setInterval(
      () => this.beat(++this.beats % BEATS_PER_ROUND === 0 || this.books.size <= FEW_BOOKS),
      HEARTBEAT_MS / BEATS_PER_ROUND,
    );
    this.broker.start();
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    for (const entry of this.books.keys()) this.remove(entry);
    await this.broker.close();
  }

  private add(entry: MarketBook): void {
    const name = clusterName(entry.name, this.defaultVenue);
    const book = new PublishedBook(entry, name, this.id, this.broker, () =>
      this.market.twins.of(entry.name)?.slice(),
    );
    this.books.set(entry, book);
    entry.taps = [...entry.taps, book];
    this.broker.subscribe(snapshotSubject(book.name), (message) => {
      const request = tryParseJson(message.string());
      const { ingest = this.id } = isRecord(request) ? request : {};
      if (message.reply && ingest === this.id) this.desk.request(book, message.reply);
    });
    book.publishStatus();
  }

  private remove(entry: MarketBook): void {
    const book = this.books.get(entry);
    if (!book) return;
    this.books.delete(entry);
    entry.taps = entry.taps.filter((tap) => tap !== book);
    this.broker.unsubscribe(snapshotSubject(book.name));
    book.discarded();
    book.withdraw();
  }

  /** Tells the state of every book, or of the busy ones whose evidence would grow old, in as many messages as that takes. */
  private beat(isRound: boolean): void {
    const { broker, id, market } = this;
    const now = performance.now();
    market.review(now);
    const send = (states: string[]): void =>
      broker.publish(
        HEARTBEAT_SUBJECT,
        `{"type":"heartbeat","ingest":"${id}","sentAt":${Math.floor(now)},"linkMs":${Math.floor(broker.lastRoundTripMs)},"source":"${market.provenance}","books":[${states.join()}]}`,
      );
    const states: string[] = [];
    let bytes = HEARTBEAT_HEAD_BYTES;
    for (const [entry, book] of this.books) {
      const isAging =
        entry.live && !entry.isQuiet && now - (this.toldAt.get(entry) ?? 0) > 1.25 * HEARTBEAT_MS;
      if (!isRound && !isAging) continue;
      this.toldAt.set(entry, entry.confirmedAt);
      const state = JSON.stringify(book.beat(now));
      const size = Buffer.byteLength(state) + 1;
      if (bytes + size > broker.maxPayload) {
        send(states.splice(0));
        bytes = HEARTBEAT_HEAD_BYTES;
      }
      states.push(state);
      bytes += size;
    }
    if (isRound || states.length > 0) send(states);
  }
}
