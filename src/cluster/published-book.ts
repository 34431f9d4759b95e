import type { Diff, OrderBook } from '../core/book/order-book.js';
import type { BookTap, MarketBook } from '../core/market/market-book.js';
import type { Quote } from '../core/market/quotes.js';
import type { Trade } from '../core/market/trades.js';
import type { Status } from '../core/market/status.js';
import { horizonView, levelsJson, tradeMembers } from '../core/market/views.js';
import type { Broker } from './broker.js';
import type { BookState, Traits } from './messages.js';
import { writeParts } from './parts.js';
import { bookSubject, streamSubject } from './subjects.js';

type State = BookState & { status: Status };

/** Traits come with each status and snapshot, so heartbeats only make up for one that was lost or never due. */
const RETELL_MS = 5000;

/** Publishes one book: the whole of it whenever it takes in a snapshot, then each diff, live or not. */
export class PublishedBook implements BookTap {
  /** Goes up when the book is replaced or lost. Diffs cannot bring a snapshot from before that up to date. */
  epoch = 0;
  private readonly subject: string;
  private readonly quoteSubject: string;
  private readonly tradeSubject: string;
  /** The members that name the ingest and the book. */
  private readonly origin: string;
  private book: OrderBook | undefined;
  private generation = 0;
  private checkedId = 0;
  private publishedId = 0;
  private told: { instrument: Traits['instrument']; at: number } | undefined;

  constructor(
    private readonly entry: MarketBook,
    readonly name: string,
    private readonly ingest: string,
    private readonly broker: Broker,
    private readonly twins: () => string[] | undefined = () => undefined,
  ) {
    this.subject = bookSubject(name);
    this.quoteSubject = streamSubject(name, 'bbo');
    this.tradeSubject = streamSubject(name, 'trades');
    this.origin = JSON.stringify({ ingest, book: name }).slice(1, -1);
  }

  /** What a heartbeat says of it. */
  beat(now: number): State {
    const { instrument } = this.entry;
    const { told } = this;
    if (told && told.instrument === instrument && now - told.at < RETELL_MS) return this.state(now);
    this.told = { instrument, at: now };
    return { ...this.state(now), ...this.traits() };
  }

  private state(now: number): State {
    const { name, entry, generation, book } = this;
    const ageMs = book && entry.confirmedAgeMs(now);
    return {
      book: name,
      status: entry.status,
      ...entry.problem,
      generation,
      updateId: book?.updateId ?? null,
      twins: this.twins(),
      ...(ageMs !== undefined && { ageMs: Math.ceil(ageMs + this.broker.roundTripMs), quiet: entry.isQuiet }),
    };
  }

  adopted(book: OrderBook): void {
    this.book = book;
    this.epoch++;
    this.generation++;
    this.checkedId = this.publishedId = book.updateId;
    if (this.broker.isConnected) this.publish(this.snapshot());
  }

  applied({ firstId, lastId, previousId = -1, time, bids, asks }: Diff): void {
    // A diff that overlaps a snapshot also serves readers that are further back, and never had that snapshot.
    const prevUpdateId = Math.min(this.publishedId, previousId >= 0 ? previousId : Math.max(firstId - 1, 0));
    this.publishedId = lastId;
    const head = { ...this.head('diff'), prevUpdateId, updateId: lastId, ts: time };
    this.publish(writeParts(head, bids, asks, this.broker.maxPayload));
  }

  discarded(): void {
    this.book = undefined;
    this.epoch++;
  }

  quoted({ updateId, time, bestBid, bestAsk }: Quote): void {
    const sides = `"bids":${levelsJson(bestBid)},"asks":${levelsJson(bestAsk)}`;
    this.broker.publish(
      this.quoteSubject,
      `{"type":"quote",${this.origin},"updateId":${updateId},"ts":${time},${sides}}`,
    );
  }

  traded(trade: Trade): void {
    const { id, label, isVoid, time } = trade;
    // On NATS, `id` is always the number that shows a loss.
    const counted = label === undefined ? trade : { ...trade, label: undefined };
    const members = isVoid ? `"id":"${id}","ts":${time}` : tradeMembers(counted);
    const more = label === undefined ? '' : `,"label":${JSON.stringify(label)}`;
    this.broker.publish(
      this.tradeSubject,
      `{"type":"${isVoid ? 'no-trade' : 'trade'}",${this.origin},${members}${more}}`,
    );
  }

  publishStatus(): void {
    this.publish([this.status()]);
  }

  /** Tells readers at once what the lack of heartbeats would tell them later. */
  withdraw(): void {
    this.publish([
      this.status({ status: 'unavailable', reason: 'removed', detail: undefined, updateId: null }),
    ]);
  }

  /** Every level held, or the status if there is no book. */
  snapshot(): string[] {
    const { book } = this;
    if (!book) return [this.status()];
    const traits = this.traits();
    const head = {
      ...this.head('snapshot'),
      ...traits,
      updateId: book.updateId,
      checkedId: this.checkedId,
      ts: book.time,
      horizon: horizonView(book),
      window: book.window,
    };
    const [bids, asks] = [book.bids, book.asks].map((side) => side.levels(Infinity, null));
    const traitBytes = Buffer.byteLength(JSON.stringify(traits).slice(1, -1));
    return writeParts(head, bids, asks, this.broker.maxPayload - traitBytes);
  }

  private traits(): Traits {
    const { instrument, ownIds, idsMayGoBack } = this.entry;
    return {
      instrument,
      twins: this.twins(),
      ...((ownIds.updates || ownIds.trades) && { ownIds }),
      ...(idsMayGoBack && { idsMayGoBack }),
    };
  }

  private head(type: string): object {
    return { type, ingest: this.ingest, book: this.name, generation: this.generation };
  }

  private status(changes?: Partial<State>): string {
    const now = performance.now();
    return JSON.stringify({
      ...this.head('status'),
      ...this.state(now),
      ...this.traits(),
      ...changes,
      sentAt: Math.floor(now),
    });
  }

  private publish(payloads: string[]): void {
    for (const payload of payloads) this.broker.publish(this.subject, payload);
  }
}
