import type { ConnectionLease } from './connection-lease.js';
import { SenderClock } from './sender-clock.js';

/** A backlog grows by less than this from one update to the next. */
const JUMP_MS = 1000;

/** Tells when a venue's updates were sent. A clock that is set back makes them look late, so this looks out for that. */
export class ExchangeClock {
  readonly sender = new SenderClock();
  /** How long the latest update took to arrive. */
  delayMs = 0;
  /** When updates suddenly began to look late, if they still do. */
  private jumpedAt = Infinity;

  /** `previousStamp` is that of the same book's last update. */
  sentAt(stamp: number, previousStamp: number, connection: ConnectionLease, now: number): number {
    const { sender } = this;
    // The first update counts as prompt, so it must not come from a connection that may have a backlog.
    if (!sender.isSet && connection.problemAt(now, true)) return connection.confirmedAt;
    // If a book's times run backwards, the exchange's clock was set back.
    let sentAt = sender.read(stamp, now, stamp < previousStamp ? now - this.delayMs : -Infinity);
    // The same holds if updates suddenly looked late, and still do on a new connection, which has no backlog.
    if (connection.openedAt > this.jumpedAt && sentAt + sender.transitMs < connection.confirmedAt)
      sentAt = sender.read(stamp, now, now);
    const delayMs = now - sentAt;
    if (delayMs - this.delayMs > JUMP_MS) this.jumpedAt = Math.min(this.jumpedAt, now);
    else if (delayMs < sender.transitMs + JUMP_MS) this.jumpedAt = Infinity;
    this.delayMs = delayMs;
    return sentAt;
  }
}
