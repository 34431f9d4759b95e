import type { MarketBook } from '../../core/market/market-book.js';
import { topMembers } from '../../core/market/views.js';
import type { BookTopics } from './book-topics.js';
import type { Subscriber } from './subscriber.js';
import { textFrame } from './text-frame.js';

/** One kind of event about one book, and those who get it. */
export abstract class Topic {
  readonly subscribers = new Set<Subscriber>();

  constructor(readonly book: BookTopics) {}

  get isStatus(): boolean {
    return Object.is(this, this.book.status);
  }

  /** The present state as a frame: all that a new client needs, or one that fell behind. */
  abstract current(): Buffer | undefined;

  publish(): void {
    const frame = this.subscribers.size > 0 ? this.current() : undefined;
    if (frame) this.send(frame);
  }

  protected send(frame: Buffer): void {
    for (const subscriber of this.subscribers) subscriber.deliver(this, frame);
  }
}

/** A topic whose every event tells the whole state. */
export class StateTopic extends Topic {
  private cached: Buffer | undefined;
  private cachedRevision = -1;

  /** `describe` gives the event that tells the book's present state, if there is one to tell. */
  constructor(
    book: BookTopics,
    private readonly describe: (entry: MarketBook) => string | undefined,
  ) {
    super(book);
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
