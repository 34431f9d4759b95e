import { setTimeout } from 'node:timers/promises';
import type { Outbox } from './outbox.js';
import { CLOSE } from './protocol.js';
import type { Subscriber } from './subscriber.js';

/** How far a client can be sent ahead. It is small, so that the answer to a client's own ping never waits long. */
const WINDOW_BYTES = 32 * 1024;
/** A client may subscribe with several messages, each after the reply to the last. */
const SETTLE_MS = 500;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Lets a source that can wait, as a recording can, go no faster than the feed's clients read. */
export class Lockstep {
  /** By default `ws` drops a socket 30 s after closing it, and with it what a paused client has yet to read. */
  readonly socketOptions = { closeTimeout: LONGEST_TIMER_MS };
  private requests = 0;
  private wake: () => void = () => undefined;

  constructor(
    private readonly subscribers: ReadonlySet<Subscriber>,
    private readonly outbox: Outbox,
    /** Whether as many clients as are awaited follow something. */
    private readonly hasQuorum: () => boolean,
  ) {}

  /** Call when a client may have read more, or has left. */
  readonly notice = (): void => this.wake();

  noteRequest(): void {
    this.requests++;
    this.wake();
  }

  /** Resolves once enough clients have subscribed, and all seem to have asked for what they want. */
  async gathered(): Promise<void> {
    for (;;) {
      await this.until(this.hasQuorum);
      const { requests } = this;
      await setTimeout(SETTLE_MS);
      // An echo comes behind the requests of a client that was slow to send them.
      await this.allRead();
      if (requests === this.requests && this.hasQuorum() && this.everyone(({ isIdle }) => isIdle)) return;
    }
  }

  /** Returns a promise when the source must wait. */
  backpressure(): Promise<void> | undefined {
    for (const { bytesSincePing } of this.subscribers)
      if (bytesSincePing > WINDOW_BYTES) return this.allRead();
    return undefined;
  }

  /** Tells each client that there is no more, once it has read everything. */
  async finish(): Promise<void> {
    await this.allRead();
    const present = [...this.subscribers].filter(({ isOpen }) => isOpen);
    for (const subscriber of present) subscriber.close(CLOSE.ended, 'the replay has ended');
    await this.until(() => !present.some((subscriber) => this.subscribers.has(subscriber)));
  }

  /** Unsent bytes cannot tell, as the kernels' buffers hold minutes of a feed. The echo of a ping can. */
  private allRead(): Promise<void> {
    this.outbox.flush();
    for (const subscriber of this.subscribers) subscriber.ping();
    return this.until(() => this.everyone(({ hasUnread }) => !hasUnread));
  }

  private everyone(test: (subscriber: Subscriber) => boolean): boolean {
    return [...this.subscribers].every(test);
  }

  private async until(condition: () => boolean): Promise<void> {
    while (!condition()) await new Promise<void>((resolve) => (this.wake = resolve));
  }
}
