import type { Steps } from '../../util/turns.js';
import { BYTES_PER_EXTRA_MESSAGE, CLOSE, MAX_MESSAGES, MESSAGE_WINDOW_MS } from './protocol.js';
import type { Subscriber } from './subscriber.js';

/** The receiving half of one feed client. It bounds how much the client sends, and how much of that waits. */
export class Inbox {
  private windowEnd = 0;
  private sent = 0;
  private waiting = 0;
  /** It was not read for a while, so its messages come in a bunch through no fault of its own. */
  private wasHeldUp = false;

  constructor(private readonly subscriber: Subscriber) {}

  /** Call for each incoming frame. It closes a client that sends too many. */
  admits(payload: Buffer): boolean {
    const now = performance.now();
    if (now > this.windowEnd) [this.windowEnd, this.sent] = [now + MESSAGE_WINDOW_MS, 0];
    if (!this.wasHeldUp) this.sent += weightOf(payload);
    if (this.sent > MAX_MESSAGES) {
      const reason = `more than ${MAX_MESSAGES} messages or KiB in ${MESSAGE_WINDOW_MS / 1000} s`;
      this.subscriber.close(CLOSE.abuse, reason);
    }
    return this.subscriber.isOpen;
  }

  /** Has a message answered in its turn. While more than a whole window's worth wait, no more are read. */
  take(message: Buffer, answer: Steps): void {
    if (!this.admits(message)) return;
    const weight = weightOf(message);
    this.waiting += weight;
    if (this.waiting > MAX_MESSAGES) {
      this.wasHeldUp = true;
      this.subscriber.webSocket.pause();
    }
    this.subscriber.inTurn(this.counted(answer, weight));
  }

  private *counted(answer: Steps, weight: number): Steps {
    if (this.subscriber.isOpen) yield* answer;
    this.waiting -= weight;
    if (this.wasHeldUp && this.waiting <= MAX_MESSAGES) this.subscriber.webSocket.resume();
    this.wasHeldUp &&= this.waiting > 0;
  }
}

function weightOf(payload: Buffer): number {
  return 1 + Math.floor(payload.length / BYTES_PER_EXTRA_MESSAGE);
}
