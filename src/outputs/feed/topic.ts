import type { MarketBook } from '../../core/market/market-book.js';
import { topMembers } from '../../core/market/views.js';
import type { Recipient } from './recipient.js';
import type { Followed } from './subscriber.js';
import { textFrame } from './frames.js';

/** A book that is removed and added again is another entry, with the same topics. */
export interface Subject {
  readonly entry: MarketBook;
}

/** One kind of event about one book, and those who get it. */
export abstract class Topic implements Followed {
  readonly subscribers = new Set<Recipient>();

  constructor(
    protected readonly book: Subject,
    readonly isStatus: boolean = false,
  ) {}

  abstract current(missed?: number): Buffer | undefined;

  /** Subscribes, and sends the present state. */
  add(subscriber: Recipient): void {
    this.subscribers.add(subscriber);
    subscriber.sendCurrent(this);
  }

  remove(subscriber: Recipient): void {
    this.subscribers.delete(subscriber);
    subscriber.forget(this);
  }

  publish(): void {
    const frame = this.subscribers.size > 0 ? this.current() : undefined;
    if (frame) this.send(frame);
  }

  /** `count` is how many events a subscriber misses with this frame. */
  protected send(frame: Buffer, count: number = 1): void {
    for (const subscriber of this.subscribers) subscriber.deliver(this, frame, count);
  }
}

/** A topic whose every event tells the whole state. */
export class StateTopic extends Topic {
  private cached: Buffer | undefined;
  private cachedRevision = -1;

  /** `describe` gives the event that tells the book's present state, if there is one to tell. */
  constructor(
    book: Subject,
    private readonly describe: (entry: MarketBook) => string | undefined,
  ) {
    super(book, describe === statusEvent);
  }

  current(): Buffer | undefined {
    const { entry } = this.book;
    if (this.cachedRevision !== entry.revision) {
      const json = this.describe(entry);
      this.cached = json === undefined ? undefined : textFrame(json);
      this.cachedRevision = entry.revision;
    }
    return this.cached;
  }

  forget(): void {
    this.cachedRevision = -1;
  }
}

export function statusEvent({ name, status, problem }: MarketBook): string {
  return JSON.stringify({ type: 'status', symbol: name, status, reason: problem?.reason });
}

export function topEvent({ name, live }: MarketBook): string | undefined {
  return live && `{"type":"top",${topMembers(name, live)}}`;
}
