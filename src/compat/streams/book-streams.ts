import { type Diff, isSameTop, type OrderBook } from '../../core/book/order-book.js';
import type { MarketBook } from '../../core/market/market-book.js';
import { copyTop, emptyTop } from '../../core/market/quotes.js';
import type { Audit } from '../../core/sync/audit.js';
import { Channel, frameOf, type Receiver } from './channel.js';
import type { Events } from './events.js';
import type { BookKind } from './names.js';
import { Steadiness } from './steadiness.js';
import { ToldSide } from './told-side.js';

type Kind = Exclude<BookKind, 'trade'>;

const PARTIAL_DEPTHS = [5, 10, 20] as const;

/** Where the clients' books stand, from when the streams begin until they break. */
interface Run {
  id: number;
  bids: ToldSide;
  asks: ToldSide;
}

/** The streams of one book's prices. They begin when it is live, and whoever has been with them is closed when it is not. */
export class BookStreams {
  private readonly channels: Record<Kind, Channel> = {
    diff: new Channel(),
    5: new Channel(),
    10: new Channel(),
    20: new Channel(),
    bookTicker: new Channel(),
  };
  private subscriptions = 0;
  private run: Run | undefined;
  private readonly steadiness = new Steadiness();
  /** A quote and a diff often tell of the same change. */
  private readonly shownTop = emptyTop();

  constructor(
    private readonly entry: MarketBook,
    private readonly symbol: string,
    private readonly events: Events,
  ) {}

  /** It is live, but its diffs have yet to begin for clients that wait for them. A snapshot would go stale on them. */
  get isSettling(): boolean {
    return !!this.entry.live && !this.channels.diff.isEmpty && !this.begin();
  }

  /** Returns what ends the subscription. */
  add(kind: Kind, name: string, receiver: Receiver): () => void {
    const channel = this.channels[kind];
    channel.add(name, receiver);
    this.subscriptions++;
    if (this.run) this.greet(kind, name, receiver, this.run);
    else this.begin();
    return () => {
      channel.remove(name, receiver);
      if (--this.subscriptions === 0) this.run = undefined;
    };
  }

  onUpdate(book: OrderBook, diff: Diff): void {
    const run = this.begin();
    // On futures, the first diff can end at the snapshot's own id.
    if (!run || book.updateId === run.id || !this.followHorizon(book, run)) return;
    const { channels, events } = this;
    const previousId = run.id;
    run.id = book.updateId;
    if (!channels.diff.isEmpty) {
      const [bids, asks] = [run.bids.tell(book.bids, diff.bids), run.asks.tell(book.asks, diff.asks)];
      channels.diff.send(events.diff(book, previousId, bids, asks));
    }
    for (const levels of PARTIAL_DEPTHS) {
      if (!channels[levels].isEmpty) channels[levels].send(events.partial(book, previousId, levels));
    }
    this.onQuote();
  }

  onQuote(): void {
    const { bookTicker } = this.channels;
    const bbo = !bookTicker.isEmpty && this.begin() ? this.entry.bbo : undefined;
    if (!bbo || isSameTop(bbo, this.shownTop)) return;
    copyTop(bbo, this.shownTop);
    bookTicker.send(this.events.bookTicker(bbo));
  }

  onStatus(): void {
    const { problem } = this.entry;
    if (problem) this.break(`is not live: ${problem.reason}`);
    else this.restart();
  }

  onAudit({ mismatches }: Audit): void {
    if (mismatches === 0) return;
    this.break('was repaired');
    this.restart();
  }

  /** Even those who still wait are closed, as a book of the same name would be another. */
  onRemoved(): void {
    this.closeAll('was removed');
  }

  private restart(): void {
    this.steadiness.restart(performance.now());
    this.begin();
  }

  /** Returns the run, if there is one or can be. */
  private begin(): Run | undefined {
    const { live } = this.entry;
    if (this.run || !live || this.subscriptions === 0) return this.run;
    if (!this.steadiness.isSteady(performance.now())) return undefined;
    const run = { id: live.updateId, bids: new ToldSide(live.bids), asks: new ToldSide(live.asks) };
    this.run = run;
    for (const kind of [...PARTIAL_DEPTHS, 'bookTicker'] as const) {
      const state = this.channels[kind].isEmpty ? undefined : this.stateOf(kind, run);
      if (state !== undefined) this.channels[kind].send(state);
    }
    return run;
  }

  private greet(kind: Kind, name: string, receiver: Receiver, run: Run): void {
    const state = this.stateOf(kind, run);
    if (state !== undefined) receiver.deliver(frameOf(name, state, receiver.style));
  }

  /** A stream whose every event tells the whole state starts with one, as a quiet book may not change for long. */
  private stateOf(kind: Kind, { id }: Run): string | undefined {
    const { live, bbo } = this.entry;
    if (kind === 'diff' || !live || !bbo) return undefined;
    if (kind !== 'bookTicker') return this.events.partial(live, id, kind);
    copyTop(bbo, this.shownTop);
    return this.events.bookTicker(bbo);
  }

  private followHorizon(book: OrderBook, { bids, asks }: Run): boolean {
    if (bids.follow(book.bids) && asks.follow(book.asks)) return true;
    this.break('has lost its far levels');
    return false;
  }

  private break(what: string): void {
    if (!this.run) return;
    this.run = undefined;
    if (this.closeAll(what)) this.steadiness.countBreak(performance.now());
  }

  /** Returns whether any socket was open. */
  private closeAll(what: string): boolean {
    const receivers = Object.values(this.channels).flatMap((channel) => channel.receivers);
    return receivers.filter((receiver) => receiver.startOver(`${this.symbol} ${what}`)).length > 0;
  }
}
