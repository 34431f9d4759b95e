import type { FreshnessLimits } from '../../core/freshness/limits.js';
import type { Connection } from '../../ingest/transport/connection.js';

export interface RelayListener {
  /** One event, as JSON and without the wrapper of a combined stream. Events come once each, in order, and on time. */
  data(payload: string): void;
  /**
   * The stream was current and no longer is: events may have been missed, or come later than `--max-lag`. The
   * subscription stays, and `data` goes on once the stream is current again.
   */
  lost(): void;
}

export interface RelayedEvent {
  payload: string;
  /** The exchange's time of it. */
  time: number;
  /** Only aggregate trades have one. It is one more than the last. */
  id: number | undefined;
  /** On the monotonic clock. */
  sentAt: number;
}

/** Far more than a handover takes on the busiest stream. */
const MAX_WAITING_BYTES = 8 * 2 ** 20;

/** A connection that has the stream, and since when. */
interface Carrier {
  connection: Connection;
  since: number;
}

/** Makes one sequence of a stream's events from the connections that carry it, and tells when that breaks. */
export class RelayedStream {
  readonly listeners = new Set<RelayListener>();
  private carrier: Carrier | undefined;
  /** The new connection of a handover. Most events have no id to merge them by, so its own wait for the old one to end. */
  private successor: (Carrier & { waiting: RelayedEvent[]; bytes: number }) | undefined;
  private last: RelayedEvent | undefined;
  private mayRepeat = false;
  private isCurrent = false;
  /** When an event last came too late, unless a prompt one has followed. */
  private lateAt = -Infinity;

  constructor(
    readonly name: string,
    private readonly limits: FreshnessLimits,
  ) {}

  /** `connection` has the stream from now on. */
  join(connection: Connection, now: number): void {
    if (!this.carrier) this.carrier = { connection, since: now };
    else if (this.carrier.connection !== connection)
      this.successor = { connection, since: now, waiting: [], bytes: 0 };
  }

  take(connection: Connection, event: RelayedEvent, now: number): void {
    const { carrier, successor } = this;
    if (connection === carrier?.connection) return this.pass(event, now);
    if (connection !== successor?.connection) return;
    successor.waiting.push(event);
    successor.bytes += event.payload.length;
    if (successor.bytes > MAX_WAITING_BYTES) this.handOver(now);
  }

  /** Returns whether it is current. Listeners are told if it has ceased to be. */
  review(now: number): boolean {
    if (this.successor && !this.successor.connection.isOpen) this.successor = undefined;
    if (this.carrier && !this.carrier.connection.isOpen) this.handOver(now);
    const { connectionLeaseMs } = this.limits;
    const isOnTime = this.carrier && !this.carrier.connection.lease.problemAt(now, this.isCurrent);
    if (isOnTime && now - this.lateAt > connectionLeaseMs) this.isCurrent = true;
    else this.lose();
    return this.isCurrent;
  }

  private handOver(now: number): void {
    const { carrier, successor } = this;
    this.carrier = successor && { connection: successor.connection, since: successor.since };
    this.successor = undefined;
    this.mayRepeat = true;
    const isSeamless = carrier && successor && carrier.connection.caughtUpTo >= successor.since;
    if (!isSeamless) return this.lose();
    for (const event of successor.waiting) this.pass(event, now);
  }

  private pass(event: RelayedEvent, now: number): void {
    const { last, limits } = this;
    if (last && this.isRepeat(event, last)) return;
    this.mayRepeat = false;
    if (last?.id !== undefined && event.id !== last.id + 1) this.lose();
    const lagMs = now - event.sentAt;
    if (lagMs > limits.leaseMs * (this.isCurrent ? 1 : 2 / 3)) this.lateAt = now;
    else this.lateAt = -Infinity;
    if (!this.review(now)) return;
    this.last = event;
    for (const listener of this.listeners) listener.data(event.payload);
  }

  private isRepeat(event: RelayedEvent, last: RelayedEvent): boolean {
    if (event.id !== undefined && last.id !== undefined)
      return this.mayRepeat ? event.id <= last.id : event.id === last.id;
    return this.mayRepeat && (event.time < last.time || event.payload === last.payload);
  }

  private lose(): void {
    if (!this.isCurrent) return;
    this.isCurrent = false;
    this.last = undefined;
    for (const listener of [...this.listeners]) listener.lost();
  }
}
